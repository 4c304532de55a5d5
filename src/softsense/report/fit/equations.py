"""Which equation is the saved sensor, and the shortest one that would do."""

from softsense.models.evaluation.assessment import Assessment
from softsense.models.evaluation.result import FitResult
from softsense.models.sensor.about import Verdict
from softsense.report.blocks import Block, Chart, Folded, Section
from softsense.report.charts import DOTTED, axis, dots, figure, line
from softsense.report.plots import BLUE, GREY, ORANGE
from softsense.report.summary import Table, Verbatim

MOST_TERMS_UNFOLDED = 12


def equation_parts(found: Assessment, in_full: bool) -> list[str]:
    """For the terminal, which has room for one equation. A useless sensor's would only mislead."""
    short = found.shortest
    if found.terms_asked:
        return _own(found)
    if short is None or (found.verdict == Verdict.USELESS and not in_full):
        return []
    # With `auto`, even a linear sensor departs from its equation far from the data. The report says how.
    if found.equation and found.method != "auto" and (found.terms or 0) <= MOST_TERMS_UNFOLDED:
        shorter = (
            f"--terms {short.terms} fits a shorter one, with an RMSE of about {found.amount(short.rmse)}."
        )
        return [*_own(found), *([shorter] if short.terms < (found.terms or 0) else [])]
    where = " Its own equation is in the report." if found.equation else ""
    return [
        f"{_kind(found)}{where} Here is a short equation. It is not the saved sensor: its RMSE in forward "
        f"validation is {found.amount(short.rmse)}, against the sensor's {found.amount(found.cv_rmse)}. "
        f"--terms {short.terms} fits it as the sensor.",
        Verbatim(short.equation),
    ]


def errors_by_terms(found: Assessment) -> list[Table]:
    shared = ", with gains that all grades share" if found.grade else ""
    rows = [[one.terms, f"{one.rmse:.3g}"] for one in found.by_terms]
    return [Table(f"Short equations{shared}", ["terms", found.in_unit("forward RMSE")], rows)] if rows else []


def equations(fit: FitResult) -> Section:
    found = fit.assessment
    blocks: list[Block] = [_kind(found)]
    if found.equation:
        words, text = _own(found)
        long = (found.terms or 0) > MOST_TERMS_UNFOLDED
        blocks = [words, Folded("Show the saved sensor's equation", text) if long else text, *_beyond(fit)]
    if not found.terms_asked:
        blocks += _shortest(found)
    if calculated := fit.sensor.features.calculated:
        rows = [[one.name, one.formula] for one in calculated]
        blocks.append(Table("The saved sensor's calculated tags", ["tag", "formula"], rows))
    return Section("The equation", [*blocks, *([_curve(found)] if found.by_terms else [])])


def _own(found: Assessment) -> list[str]:
    if found.equation is None:
        return [_kind(found)]
    return [
        f"The saved sensor is this equation of {_terms(found.terms or 0)}, with a forward RMSE of "
        f"{found.amount(found.cv_rmse)}:",
        Verbatim(found.equation),
    ]


def _shortest(found: Assessment) -> list[str]:
    if (short := found.shortest) is None:
        return []
    return [
        f"The shortest equation that is nearly as good as any of up to {_terms(found.by_terms[-1].terms)} "
        f"has {short.terms}. It is not the saved sensor: its forward RMSE is {found.amount(short.rmse)}, "
        f"against the sensor's {found.amount(found.cv_rmse)}.",
        Verbatim(short.equation),
        f"--terms {short.terms} fits it as the sensor, and also tunes its dead times to the row.",
    ]


def _kind(found: Assessment) -> str:
    if found.terms is None:
        return "The saved sensor is no single equation: it bends, or learns from lab results."
    return f"The saved sensor is linear, with {_terms(found.terms)}."


def _beyond(fit: FitResult) -> list[str]:
    model = fit.model
    applies = {
        "is more cautious far from its fitting data": model.edge or model.retreat,
        "shifts the weights of its models as lab results come": model.mixture and len(model.members) > 1,
        f"never goes below {model.floor or 0:g}": model.floor is not None,
    }
    ways = [words for words, true in applies.items() if true]
    return [f"Unlike the equation, the sensor {', and '.join(ways)}."] if ways else []


def _curve(found: Assessment) -> Chart:
    counts, errors = [one.terms for one in found.by_terms], [one.rmse for one in found.by_terms]
    traces = [line("the best equation", counts, errors, BLUE) | {"mode": "lines+markers"}]
    if found.terms_asked:
        traces.append(dots("the saved sensor", [found.terms or 0], [found.cv_rmse], ORANGE, size=12))
    elif short := found.shortest:
        ends = [counts[0] - 0.3, counts[-1] + 0.3]
        traces.append(
            dots("the shortest that is nearly as good", [short.terms], [short.rmse], ORANGE, size=12)
        )
        traces.append(line("the saved sensor", ends, [found.cv_rmse] * 2, GREY, **DOTTED))
    x = axis("terms", dtick=max(len(counts) // 15, 1), zeroline=False)
    y = axis(found.in_unit("forward RMSE"), rangemode="tozero")
    caption = "A term is one tag, with one dead time and at most one filter. Grade offsets do not count."
    return Chart("Error against the number of terms", figure(traces, x, y, 280), caption)


def _terms(count: int) -> str:
    return f"{count} term{'' if count == 1 else 's'}"
