"""Commands that keep a sensor honest in service."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from softsense.cli.exits import Alarm
from softsense.cli.output import Json, show
from softsense.cli.sensors import History, Lab, LabOptions, Model, Reading
from softsense.errors import InputError

Name = Annotated[str, Argument(help="A registered model.")]
Cron = Annotated[
    str | None, Option(metavar="SCHEDULE", help="Keep running, on this schedule of a Prefect server.")
]
NewFiles = Annotated[
    list[Path] | None,
    Argument(metavar="[HISTORY]...", help="Exports up to now, or folders; by default its study's files."),
]


def monitor(
    *,
    model: Model,
    files: History,
    lab: Lab = None,
    lab_options: LabOptions = None,
    report: Annotated[
        Path | None, Option(metavar="FILE", help="Also write a page with charts: .html.")
    ] = None,
    as_json: Json = False,
    reading: Reading,
) -> None:
    """Check a sensor against new history and lab results. Exit code 1 is an alarm."""
    from softsense.cli.targets import check_file
    from softsense.data.sources import Sources
    from softsense.pipelines.upkeep import monitoring
    from softsense.report.health import health_page, health_summary
    from softsense.report.page import write_page

    if report:
        if report.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"{report}: a report is a web page. End its name with .html.")
        check_file(report, [*files, lab], model)
    found = monitoring.monitor(model, Sources.from_flags(files, lab, reading, lab_options))
    show(health_summary(found), as_json=as_json)
    if report:
        write_page(health_page(found), report)
    if found.alarms:
        raise Alarm


def retrain(
    *,
    name: Name,
    files: NewFiles = None,
    lab: Lab = None,
    lab_options: LabOptions = None,
    holdout: Annotated[
        float,
        Option(metavar="SHARE", min=0.05, max=0.9, help="The last share of the new time, to compare on."),
    ] = 0.3,
    cron: Cron = None,
    as_json: Json = False,
    reading: Reading,
) -> None:
    """Fit a challenger, and promote it if it clearly beats the champion and passes the gate."""
    from softsense.data.sources import Sources
    from softsense.pipelines.upkeep import flow

    sources = Sources.from_flags(files, lab, reading, lab_options) if files else None
    if cron is None:
        show(flow.run_retraining(name, sources, holdout), as_json=as_json)
    else:
        flow.schedule_retraining(name, sources, holdout, cron)


def promote(
    *,
    name: Name,
    files: NewFiles = None,
    lab: Lab = None,
    lab_options: LabOptions = None,
    rollback: Annotated[bool, Option("--rollback", help="Bring back the champion before this one.")] = False,
    force: Annotated[
        str | None, Option(metavar="REASON", help="Skip the comparison, but not the gate, and record why.")
    ] = None,
    as_json: Json = False,
    reading: Reading,
) -> None:
    """Make the challenger champion if it is clearly better on time that neither has seen; or roll back."""
    from softsense.data.sources import Sources
    from softsense.pipelines.upkeep import promotion

    sources = Sources.from_flags(files, lab, reading, lab_options) if files else None
    show(promotion.roll_back(name) if rollback else promotion.promote(name, sources, force), as_json=as_json)


def upkeep(
    site: Annotated[Path, Argument(metavar="SITE", help="The site's YAML file, as for `watch`.")],
    cron: Cron = None,
    as_json: Json = False,
) -> None:
    """Monitor a site's sensors, retrain those in alarm, roll back what does worse, and say why."""
    from softsense.pipelines.upkeep.site import flow

    if cron is None:
        show(summary := flow.run_upkeep(site), as_json=as_json)
        flow.check_any_done(summary)
    else:
        flow.schedule_upkeep(site, cron)
