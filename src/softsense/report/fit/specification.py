"""The section on the specification: what an alarm would have caught on the held-out time."""

import pandas as pd

from softsense.models.evaluation.holdout import ANSWERS, Holdout
from softsense.models.evaluation.result import FitResult
from softsense.models.figures import Catches
from softsense.models.spec import Spec
from softsense.report.blocks import Chart, Section
from softsense.report.charts import DOTTED, axis, dots, figure, line
from softsense.report.fit.accuracy import MOST_DOTS, time_axis
from softsense.report.fit.off_spec import lead_over, off_spec_line
from softsense.report.plots import BLUE, GREY, RED, SKY
from softsense.report.summary import Table
from softsense.report.thinning import extremes

TITLE = "Off specification"


def specification(fit: FitResult) -> Section:
    spec, held, words = fit.sensor.specification(), fit.held, off_spec_line(fit.assessment)
    if spec is None or held is None or (seen := held.off_spec) is None:
        return Section(TITLE, [*words])
    rows = [
        ["off specification", f"{seen.caught} caught", f"{seen.off_spec - seen.caught} missed"],
        ["within it", f"{seen.false_alarms} false", f"{seen.in_spec - seen.false_alarms}"],
    ]
    delay = " The lab's own delay comes on top; --lab-delay counts it." if seen.lead_over == "sample" else ""
    rule = (
        f"The alarm stands while the chance of being off specification is over {seen.alarm_chance:.0%}. Each "
        "sample is judged by whether it stood when the sample was taken. The time gained is the median over "
        "those caught. It runs from when the alarm began, or from the sample before if that is later, until "
        f"{lead_over(seen)}.{delay}"
    )
    table = Table("Held-out samples", ["the lab found it", "alarm", "no alarm"], rows)
    return Section(TITLE, [*words, table, rule, _chances(spec, held, seen)])


def _chances(spec: Spec, held: Holdout, seen: Catches) -> Chart:
    def chance(answers: pd.DataFrame) -> pd.Series:
        return pd.Series(100 * spec.chance(answers[ANSWERS].to_numpy()), answers.index)

    rows = chance(held.estimates.loc[held.table.index[0] :])
    samples = held.table.iloc[:: -(-len(held.table) // MOST_DOTS)]
    rows, at_samples = rows.iloc[extremes(rows)], chance(samples)
    off = spec.is_off(samples["lab"].to_numpy())
    traces = [
        line("chance", rows.index, rows, SKY, width=1),
        dots("sample within it", at_samples.index[~off], at_samples[~off], BLUE),
        dots("sample off it", at_samples.index[off], at_samples[off], RED, size=7, symbol="diamond"),
        line("alarm", held.table.index[[0, -1]], [100 * seen.alarm_chance] * 2, GREY, **DOTTED),
    ]
    y = axis("chance of being off (%)", range=[-5, 105], zeroline=False)
    caption = "A red diamond under the dotted line was missed, and a blue dot above it is a false alarm."
    return Chart("", figure(traces, time_axis(held.table.index), y, 260), caption)
