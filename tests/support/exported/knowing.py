"""Sensors with calculated tags and grades, and clean histories for the plain exports."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from sklearn.linear_model import Ridge

from softsense.data.cleaning.guards import Guard
from softsense.data.cleaning.rules import Condition
from softsense.features import Feature, FeatureSet
from softsense.features.calculator import Calculation
from softsense.features.definition import Grades
from softsense.features.formula import quoted
from softsense.models import FitOptions, SoftSensor, fit_sensor
from softsense.models.sensor.blend.edge import Fence
from softsense.models.sensor.blend.grading import Grading
from softsense.models.sensor.blend.members import Graded
from support.exported.cases import AWKWARD, ROWS, Case, case, plant, timed_log, with_feedback
from support.known_plant import OFFSETS, known_plant

FORMULAS = [
    "a / b",
    "log(a) + log10(b) - sqrt(c)",
    "1 / (1 + exp(4 * a * b)) + abs(a) ^ 1.5",
    "a ^ b",
    "-a ^ 2 + (-b) ^ 3 - c ^ -1 + a ^ 0.5 * 2 ^ -b + b ^ (1 / 3)",
    "min(a, b, c) - max(a, -b) * abs(c - 1) - (a - (b - c)) / (2 / -4)",
    "(a < b) + 2 * (a <= b) - (b > c) * 3 + (b >= c) / 2 + (a == c) - 5 * (b != 1)",
    "if(b != 0, a / b, log(c)) + if(a, 1, 2) + if(a > 9, c / 0, 0)",
    "if(1 / a > 0, if(b > 0, sqrt(b), 3), c) + min(log(b), 1) + (sqrt(c) > 1)",
    "pct(a, b, 0.16, 2) + (a ^ 0) ^ (b ^ c) + (1 / b) ^ 0",
]
GRADES = Grades(tag="grade", codes={"A *) =1": 0.0, "Б": 1.0, "C": 2.0})
UNITS = {"purity": "%", "flow": "t/h", "feed": "t/h", "temperature": "°C"}


def with_formulas(formulas, history, **rules):
    made = [Calculation(name=f"*) f{at}", formula=text) for at, text in enumerate(formulas)]
    features = FeatureSet(features=[Feature(tag=one.name) for one in made], calculated=made, **rules)
    lab = pd.Series(np.random.default_rng(0).normal(size=len(history)), name="y")
    sensor = SoftSensor.fit(history, lab, features, Ridge())
    line = replace(sensor._model.linear, gains=np.linspace(1, 2, len(made)) / 7)
    return SoftSensor("y", sensor.features, replace(sensor._model, members=[line]))


def mild(rows):
    return pd.DataFrame(np.random.default_rng(0).uniform(0.2, 1.2, (rows, 3)), columns=list("abc"))


def every_step(formulas=FORMULAS):
    """Each formula meets every mix of signs and zeros, and is held through those that give no number."""
    values = [-2, -0.5, 0, 1, 2]
    mixes = np.array([(a, b, c) for a in values for b in values for c in values], float)
    history = mild(2 * len(mixes))
    history.iloc[1::2] = mixes
    history.iloc[4, 0], history.iloc[8, 1] = np.nan, 500
    sensor = with_formulas(formulas, mild(60), max_hold=3, guards={"b": Guard(high=100)})
    return Case(sensor, history, [])


def vast_steps():
    return every_step(
        ["1 / (1 + exp(400 * a * b))", "min(exp(200 * a) * exp(200 * c), 2)", "min(9 ^ (200 * c), 1)"]
    )


def plain_steps():
    history = mild(40)
    history.iloc[::4, 2] = history.iloc[::4, 0]
    return Case(with_formulas(FORMULAS, mild(60)), history, [], plain=True)


def awkward_formulas():
    history = plant(AWKWARD, timed=False, seed=2)[0].reset_index(drop=True)
    formulas = [f"{quoted(tag)} / {quoted(AWKWARD[at - 1])}" for at, tag in enumerate(AWKWARD)]
    return Case(with_formulas(formulas, history), history[:12], [])


def graded_plant(seed, grades):
    tags = ["flow", "temperature", "feed", "steam", "level", "pressure"]
    history, _ = plant(tags, timed=True, seed=seed)
    history["grade"] = np.array(grades, object)[np.arange(ROWS) // 22 % len(grades)]
    levels = history["grade"].map(dict(zip(GRADES.codes, (0, 2, -1), strict=True))).fillna(9.0)
    truth = 20 * history["flow"] / history["feed"] + 0.3 * history["temperature"] + levels
    return history, truth.rename("purity")


@cache
def graded(log=False):
    """Five terms, each with a dead time and a filter, of which one is a ratio. The slopes differ by grade."""
    tags = ["ratio", "temperature", "steam", "level", "pressure"]
    rules = FeatureSet(
        features=[Feature(tag=tag, lag=1 + at % 3, filter=1 + at // 2) for at, tag in enumerate(tags)],
        step="2min",
        max_hold=2,
        calculated=[Calculation(name="ratio", formula="flow / feed")],
        grades=GRADES,
        shutdown=[Condition.parse("level<20")],
    )
    rules = rules.having(rules.features)
    history, lab = graded_plant(0, list(GRADES.codes))
    history["grade"] = history["grade"].map(GRADES.codes)
    blend = SoftSensor.fit(history, lab, rules, Ridge(0.01), log_target=log)._model
    line = vars(blend.linear) | {
        name: getattr(blend.linear, name)[:-1] for name in ("columns", "centre", "factors", "gains")
    }
    scale = 0.01 if log else 0.2
    departures = scale * np.random.default_rng(0).normal(size=(3, 5)) * [1, 1, 0, 1, 1]
    member = Graded(**line, departures=departures, shifts=scale * np.array([0.5, -1, 0.2]))
    grading = Grading(rules.grade_columns[-1], list(GRADES.codes.values()), 4.0)
    about = {"states": {"grade": {word: int(code) for word, code in GRADES.codes.items()}}, "units": UNITS}
    return SoftSensor("purity", rules, replace(blend, members=[member], grading=grading), about=about)


def fed_back(sensor, gain, **changes):
    changed = with_feedback(sensor, gain, **changes)
    changed.about = sensor.about
    return changed


def results(sensor, history, seed=0):
    """Each grade is off by its own amount. One result is overtaken, and the samples are off the grid."""
    model = sensor.predict(history)["estimate"].ffill().bfill().to_numpy()
    errors = history["grade"].map({"Б": 0.5, "C": -0.4, "new": 9, "newer": -7}).fillna(0.2).to_numpy()
    values = model + errors + np.random.default_rng(seed).normal(0, 0.1, len(history))
    return [(row + 0.25, values[row], row + (13 if row == 50 else 4)) for row in range(5, ROWS - 5, 5)]


def eventful(sensor):
    history, _ = graded_plant(1, [*GRADES.codes, "new", "Б", "newer", "new"])
    labs = results(sensor, history) if sensor.lab_delay else []
    # Held, then lost; held; a shutdown; and a wild result.
    history.iloc[28:37, -1], history.iloc[70:72, 2], history.iloc[160:163, 4] = None, 0, 5
    return Case(sensor, history, [(s, value + 40 * (s == 100.25), known) for s, value, known in labs])


def grades_alone():
    return eventful(graded())


def grades_fading():
    return eventful(fed_back(graded(), 0.3, fade=25))


def grades_without_gain():
    return eventful(fed_back(graded(), 0.0))


def grades_blended():
    (line,), (log,) = graded()._model.members, graded(log=True)._model.members
    other = replace(line, centre=line.centre + np.r_[np.full(5, 0.1), np.zeros(3)], gains=line.gains / 2)
    return eventful(fed_back(graded(), 0.3, window=4, members=[line, log, other], weights=[0.5, 0.3, 0.2]))


def clean(sensor):
    history, _ = graded_plant(1, list(GRADES.codes))
    labs = results(sensor, history)
    history.iloc[160:163, 4] = 5
    return Case(sensor, history, labs, plain=True)


def plain_grades():
    return clean(fed_back(graded(), 0.3, fade=25))


def plain_composite():
    return clean(fed_back(graded(log=True), 0.3, window=4))


def fenced(sensor):
    """Each term but one often meets its limits, and a third of the estimates meet the floor."""
    blend = sensor._model
    give = np.where(np.isin(np.arange(9), [0, 1, 3, 4]), blend.monitor.spreads / 2, np.inf)
    floor = round(sensor.predict(graded_plant(1, list(GRADES.codes))[0])["estimate"].quantile(0.33), 1)
    fence = Fence(*np.round(blend.monitor.centre + np.array([-give, give]), 3), float(floor))
    return SoftSensor(sensor.target, sensor.features, replace(blend, fence=fence), about=sensor.about)


def fence_alone():
    return eventful(fenced(graded(log=True)))


def fence_fed_back():
    return eventful(fed_back(fenced(graded()), 0.3, fade=25))


def plain_fence():
    return clean(fed_back(fenced(graded()), 0.3, fade=25))


def plain_fence_alone():
    history = graded_plant(1, list(GRADES.codes))[0][:70]
    history.iloc[30:50, 1] *= 10
    return Case(fenced(graded(log=True)), history, [], plain=True)


def plain_new_grade():
    return Case(graded(), graded_plant(1, ["C", "new"])[0][:70], [], plain=True)


def plain_runs():
    sensor = case(timed_log).sensor
    history = plant(["flow", "temperature", "feed"], timed=True, seed=1)[0].assign(
        batch=np.arange(ROWS) // 90
    )
    values = sensor.predict(history)["estimate"].to_numpy() + 0.4
    return Case(sensor, history, [(row, values[row], row + 4) for row in range(0, 200, 7)], plain=True)


def plain_names():
    return replace(case(awkward_formulas), plain=True)


def jittered(history, seed):
    jitter = np.random.default_rng(seed).integers(-900, 900, len(history))
    return history.set_axis(history.index + pd.to_timedelta(jitter, "ms")).rename_axis("time")


def jittery_fit():
    """A real fit, on stamps that are never quite a minute apart."""
    history, _, lab = known_plant(rows=1500)
    history = jittered(history, 0)
    options = FitOptions(calc="ratio = reflux / feed", grade="Grade", terms=5, bias_gain=0.3)
    sensor = fit_sensor(history, lab.set_axis(history.index[::12]), options, lab_delay="30min")
    later, _, lab = known_plant(seed=1, rows=500, grades=OFFSETS)
    labs = [(12 * at, value + 0.1, 12 * at + 30) for at, value in enumerate(lab[:39])]
    return Case(sensor, jittered(later, 1), labs[3:])


def plain_fit():
    return replace(case(jittery_fit), plain=True)


GRADED = [grades_alone, grades_fading, grades_without_gain, grades_blended, fence_alone, fence_fed_back]
KNOWING = [every_step, vast_steps, awkward_formulas, *GRADED, jittery_fit]
PLAIN_CASES = [
    plain_steps,
    plain_names,
    plain_grades,
    plain_composite,
    plain_fence,
    plain_fence_alone,
    plain_new_grade,
    plain_runs,
    plain_fit,
]
