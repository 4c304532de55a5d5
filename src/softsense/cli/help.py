"""A command's help, with its options in panels and the common ones first."""

from typing import Any

from typer.core import TyperCommand

# By the parameter's name. What is not listed is common.
PANELS = {
    "What you know of the plant": "manipulated instant calc gain grade spec log_target run_tag continuous",
    "Lab results": "lab_window lab_tolerance lab_options real_samples keep_outliers bias_gain past_labs",
    "Limits of the search": "max_lag max_components most_tags max_gap max_hold",
    "Cleaning": "shutdown exclude exclude_sample range frozen spike",
    "Reading: values": "rename every aggregate max_age sampled missing quality bad_quality uncertain",
    "Reading: times": "timezone day_first day_starts time_format duplicates stray_times",
    "Reading: the file's form, if it is not found by itself": (
        "encoding delimiter decimal thousands sheet skip_rows header_rows layout time_column "
        "time_of_day_column tag_column point_column key_column unused_column value_column quality_column "
        "result_time_column"
    ),
    "Large data": "stream cluster",
}
FEWEST_FOR_PANELS = 15
FLAG_WIDTH = 26


class Command(TyperCommand):
    """Typer's own panels load Rich's Markdown, and cut long flags short at 80 columns."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        parameters = self.get_params(ctx)
        many = len(parameters) >= FEWEST_FOR_PANELS
        homes = {name: title for title, names in PANELS.items() for name in names.split()} if many else {}
        common, order = "Common options" if many else "Options", [*homes]
        panels: dict[str, list[tuple[str, str]]] = {title: [] for title in ("Arguments", common, *PANELS)}
        for one in sorted(parameters, key=lambda one: order.index(one.name) if one.name in order else -1):
            if record := one.get_help_record(ctx):
                if one.param_type_name == "argument":
                    panels["Arguments"].append((one.metavar or str(one.name).upper(), record[1]))
                else:
                    panels[homes.get(str(one.name), common)].append(record)
        for title, records in panels.items():
            if records:
                with formatter.section(title):
                    formatter.write("".join(_entry(*record, formatter.width) for record in records))

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = (one for one in self.get_params(ctx) if one.param_type_name == "argument")
        return ["[OPTIONS]", *(one.metavar or str(one.name).upper() for one in arguments)]


def _entry(flag: str, words: str, width: int) -> str:
    """Click would break a line at the hyphen of a flag."""
    from softsense.report.wrapping import wrapped

    if len(flag) + 2 > width:
        flag, choices = flag.split(" ", 1)
        flag, words = f"{flag} CHOICE", f"{words} One of {choices.replace('|', ', ')}."
    indent = " " * (FLAG_WIDTH + 2)
    text = f"\n{indent}".join(wrapped(" ".join(words.split()), width - len(indent)))
    start = f"  {flag:{FLAG_WIDTH}}" if len(flag) + 2 <= FLAG_WIDTH else f"  {flag}\n{indent}"
    return f"{start}{text}".rstrip() + "\n"
