"""The body of a Python export. The writer puts a header in place of this text, and fills in `FORM`."""

from __future__ import annotations

import argparse
import csv
import hashlib
import heapq
import math
import operator
import sys
import unicodedata
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

FORM: dict[str, Any] = {}

NAN = math.nan
SIDES = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq}
OF_ONE: dict[str, Callable[..., Any]] = {"neg": operator.neg, "abs": abs, "sqrt": math.sqrt}
OF_ONE |= {"exp": math.exp, "log": math.log, "log10": math.log10}
OF_TWO: dict[str, Callable[..., Any]] = {"min": min, "max": max, "^": math.pow, "/": operator.truediv}
OF_TWO |= {"+": operator.add, "-": operator.sub, "*": operator.mul, "==": operator.eq, "!=": operator.ne}
OF_TWO |= SIDES
REMEMBERED_RESULTS = 2000


class Estimate(NamedTuple):
    estimate: float
    status: str
    bias: float
    labs_rejected: int


def number(value: Any) -> float:
    """NaN for anything but a finite number."""
    try:
        found = float(value)
    except (TypeError, ValueError):
        return NAN
    return found if math.isfinite(found) else NAN


def reading(tag: str, value: Any) -> float:
    """A state may come as its word, or as the number that stands for it."""
    found, words = number(value), FORM["words"].get(tag, {})
    word = value if isinstance(value, str) else "" if math.isnan(found) else repr(found).removesuffix(".0")
    word = unicodedata.normalize("NFC", " ".join(word.split()).casefold())
    if word in words:
        return float(words[word])
    is_label = tag in FORM["labels"]
    if found in words.values() or not (tag in FORM["states"] or (is_label and math.isnan(found))):
        return found
    if not is_label or word in ("", "nan"):
        return NAN
    # The name of a new run or grade gets a number of its own.
    return float(2**48 + int(hashlib.sha256(word.encode(errors="replace")).hexdigest()[:12], 16))


def is_new(grade: float) -> bool:
    return bool(FORM["grades"]) and grade not in FORM["grades"]["codes"]


def floored(estimate: float) -> float:
    """`max` keeps a NaN that comes first."""
    return estimate if FORM["floor"] is None else max(estimate, float(FORM["floor"]))


class Input:
    """Holds a tag's last good value. An absent limit is NaN, with which every comparison is false."""

    def __init__(self, limits: Mapping[str, Any]) -> None:
        self.limits = {name: number(limit) for name, limit in limits.items()}
        self.held = self.last = self.accepted = NAN
        self.age = self.still = self.suspect = 0

    def take(self, value: float) -> None:
        verdict = self._judge(value)
        self.age += 1
        if verdict == "good":
            self.held, self.age = value, 0
        elif verdict == "frozen" or (verdict == "missing" and self.age > FORM["max_hold"]):
            self.held = NAN

    def _judge(self, value: float) -> str:
        limits = self.limits
        if math.isnan(value) or value < limits["low"] or value > limits["high"]:
            return "missing"
        self.still = self.still + 1 if value == self.last else 0
        self.last = value
        if self.still >= limits["frozen_rows"] and value not in (limits["rest_low"], limits["rest_high"]):
            return "frozen"
        far = value < limits["spike_low"] or value > limits["spike_high"]
        sudden = not abs(value - self.accepted) <= limits["jump"]
        if far and sudden and self.suspect < FORM["longest_spike"]:
            self.suspect += 1
            return "spike"
        self.accepted, self.suspect = value, 0
        return "good"


class Calculated:
    """As old as its oldest source. After a step with no finite result, it is held as any tag is."""

    def __init__(self, steps: list[Any], inputs: list[Input]) -> None:
        self.steps = [inputs[step] if isinstance(step, int) else step for step in steps]
        self.sources = [step for step in self.steps if isinstance(step, Input)]
        self.held, self.age = NAN, 0

    def advance(self) -> None:
        known = not any(math.isnan(source.held) for source in self.sources)
        value = self._next(iter(self.steps)) if known else NAN
        self.age += 1
        if not math.isnan(value):
            self.held, self.age = value, max((source.age for source in self.sources), default=0)
        elif not known or self.age > FORM["max_hold"]:
            self.held = NAN

    def _next(self, steps: Iterator[Any]) -> float:
        step = next(steps)
        if not isinstance(step, str):
            return step.held if isinstance(step, Input) else float(step)
        if step == "if":
            condition, then, otherwise = (self._next(steps) for _ in range(3))
            return NAN if math.isnan(condition) else then if condition else otherwise
        values = [self._next(steps) for _ in range(1 if step in OF_ONE else 2)]
        try:
            return (
                NAN if any(map(math.isnan, values)) else number((OF_ONE.get(step) or OF_TWO[step])(*values))
            )
        except (ArithmeticError, ValueError):
            return NAN


class Channel:
    """A tag through its filter. `past` has this run's values, and whether each is in doubt."""

    def __init__(self, source: Input | Calculated, time_constant: float, settling: int, depth: int) -> None:
        self.source, self.settling, self.unsettled = source, settling, 0
        self.decay = math.exp(-1 / time_constant) if time_constant else 0.0
        self.past: deque[tuple[float, bool]] = deque(maxlen=depth)

    def advance(self) -> None:
        value = self.source.held
        if not self.past:
            self.unsettled = 0  # The warm-up covers it.
        elif math.isnan(before := self.past[-1][0]):
            self.unsettled = self.settling
        else:
            value += (before - value) * self.decay
            self.unsettled = max(self.unsettled - 1, 0)
        self.past.append((value, self.source.age > 0 or self.unsettled > 0))

    def lagged(self, lag: int) -> tuple[float, bool]:
        return self.past[max(len(self.past) - 1 - lag, 0)]


class Bias:
    """One grade's correction. That of a grade which is `new` stands for its offset, and so never fades."""

    def __init__(self, gain: float, fade: float | None, new: bool) -> None:
        self.gain, self.fade, self.new = gain, None if new else fade, new
        self.value, self.sampled = 0.0, -math.inf
        self.since_shift = self.results = 0

    def at(self, row: float) -> float:
        return self.value * math.exp((self.sampled - row) / self.fade) if self.fade else self.value

    def learn(self, sampled: float, error: float, shift: bool) -> None:
        gain = self.gain
        self.results += bool(gain)
        if not gain or sampled < self.sampled:
            return
        # After a shift the bias is the mean error since then, until the gain moves it more.
        if shift or self.since_shift:
            self.since_shift = 1 if shift else self.since_shift + 1
            gain = max(gain, 1 / self.since_shift)
        before = self.at(sampled)
        self.value, self.sampled = before + gain * (error - before), sampled


class Row(NamedTuple):
    row: float
    grade: float
    uncorrected: float
    estimate: float


class Feedback:
    """Checks each lab result against the estimate at its sample time, and moves the bias of that grade."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.settings = settings
        # Twice what a steady clock needs, as rows may come early.
        self.rows: deque[Row] = deque(maxlen=2 * math.ceil(settings["horizon"] + settings["window"] + 2))
        self.biases: dict[float, Bias] = {}
        self.recent_error, self.newest_sampled, self.rejected = 0.0, -math.inf, 0
        self.accepted = self.doubted_error = NAN

    def bias_of(self, grade: float) -> Bias:
        return self.biases.get(grade) or Bias(self.settings["gain"], self.settings["fade"], is_new(grade))

    def is_stale(self, row: float) -> bool:
        return bool(row - self.newest_sampled > number(self.settings["stale_after"]))

    def learn(self, sampled: float, value: float) -> None:
        rows = self._paired(sampled)
        estimate = sum(row.estimate for row in rows) / len(rows) if rows else NAN
        if not math.isnan(estimate):
            if len({row.grade for row in rows}) > 1:
                return  # A composite sample across a change of grade is of neither.
            bias = self.biases[rows[0].grade] = self.bias_of(rows[0].grade)
            # Nothing is known of a new grade's level, so its first result cannot be doubted.
            verdict = "shift" if bias.new and not bias.results else self._judge(value, estimate)
            if verdict == "rejected":
                self.rejected += 1
                return
            bias.learn(sampled, value - sum(row.uncorrected for row in rows) / len(rows), verdict == "shift")
        self.newest_sampled = max(self.newest_sampled, sampled)

    def _paired(self, sampled: float) -> list[Row]:
        rows = [row for row in self.rows if row.row <= sampled]
        if not rows or self.rows[-1].row - sampled > self.settings["horizon"]:
            return []
        return [row for row in rows if row.row > sampled - self.settings["window"]] or rows[-1:]

    def _judge(self, value: float, estimate: float) -> str:
        error, limit = value - estimate, max(self.settings["limit"], 10 * self.recent_error)
        moved = 0 if math.isnan(self.accepted) else abs(estimate - self.accepted)
        plausible = abs(error) <= limit + moved
        if plausible:
            self.recent_error += 0.1 * (abs(error) - self.recent_error)
        elif not abs(error - self.doubted_error) <= max(limit, abs(self.doubted_error) / 2):
            self.doubted_error = error
            return "rejected"
        self.accepted, self.doubted_error = value, NAN
        return "plausible" if plausible else "shift"


class Sensor:
    """Call `step` once every sample period. `row` numbers the next call, from 0."""

    def __init__(self) -> None:
        self.row: float = 0
        self._run_age = -1
        self._tags = [limits["tag"] for limits in FORM["inputs"]]
        self._inputs = [Input(limits) for limits in FORM["inputs"]]
        self._calculated = [Calculated(made["steps"], self._inputs) for made in FORM["calculated"]]
        self._signals: list[Input | Calculated] = [*self._inputs, *self._calculated]
        self._grade = self._inputs[FORM["grades"]["input"]] if FORM["grades"] else None
        depth = 1 + max(term["lag"] for part in FORM["parts"] for term in part["terms"])
        self._channels = [
            Channel(self._signals[c["input"]], c["time_constant"], c["settling"], depth)
            for c in FORM["channels"]
        ]
        self._down, self._label = [False] * len(FORM["shutdown"]), NAN
        self._feedback = Feedback(FORM["feedback"]) if FORM["feedback"] else None
        self._waiting: list[tuple[float, float, float]] = []
        self._seen: deque[tuple[float, float]] = deque(maxlen=REMEMBERED_RESULTS)

    def add_lab(self, value: Any, sampled: float, known: float | None = None) -> bool:
        """Use a result from row `known` on, by default the lab delay after row `sampled`.

        Rows may have fractions. False means ignored: a blank, a repeat, or a sensor without lab feedback.
        """
        value = number(value)
        if self._feedback is None or math.isnan(value) or (sampled, value) in self._seen:
            return False
        self._seen.append((sampled, value))
        due = sampled + FORM["feedback"]["delay"] if known is None else known
        # No result may inform the estimate of itself.
        heapq.heappush(self._waiting, (max(due, sampled + 1e-6), sampled, value))
        return True

    def step(self, values: Mapping[str, Any], new_run: bool = False) -> Estimate:
        """Take in each tag's value, None if it is missing. A value of the target is a sample taken now."""
        self._take([reading(tag, values[tag]) for tag in self._tags], new_run)
        grade = self._grade.held if self._grade else 0.0
        uncorrected, degraded = self._model(grade)
        bias, rejected, untried = 0.0, 0, is_new(grade)
        if feedback := self._feedback:
            while self._waiting and self._waiting[0][0] <= self.row:
                feedback.learn(*heapq.heappop(self._waiting)[1:])
            own = feedback.bias_of(grade)
            bias, rejected = own.at(self.row), feedback.rejected
            untried = untried and own.results < FORM["grades"]["results_to_trust"]
            degraded = degraded or feedback.is_stale(self.row)
            feedback.rows.append(Row(self.row, grade, uncorrected, floored(uncorrected + bias)))
            self.add_lab(values.get(FORM["target"]), self.row)
        if math.isnan(uncorrected):
            status = "bad"
        elif self._run_age < FORM["warmup"]:
            status = "warmup"
        else:
            status = "outside" if untried else "degraded" if degraded else "ok"
        self.row += 1
        return Estimate(floored(uncorrected + bias), status, bias, rejected)

    def _take(self, values: list[float], new_run: bool) -> None:
        was_down = any(self._down)
        for at, rule in enumerate(FORM["shutdown"]):
            if not math.isnan(value := values[rule["input"]]):
                self._down[at] = SIDES[rule["side"]](value, rule["limit"])
        down = any(self._down)
        if FORM["run_input"] is not None and not math.isnan(label := values[FORM["run_input"]]):
            new_run, self._label = new_run or label != self._label, label
        self._run_age += 1
        if new_run or down or was_down:
            self._run_age = 0
            for channel in self._channels:
                channel.past.clear()
            for signal in self._signals:
                signal.held = NAN
        for source, value in zip(self._inputs, values, strict=True):
            source.take(NAN if down else value)
        for made in self._calculated:
            made.advance()
        for channel in self._channels:
            channel.advance()

    def _model(self, grade: float) -> tuple[float, bool]:
        def own(by_grade: list[float]) -> float:
            return by_grade[FORM["grades"]["codes"].index(grade)] if by_grade and not is_new(grade) else 0.0

        estimate = NAN if math.isnan(grade) else 0.0
        doubt = FORM["grades"]["doubt"] if self._grade and self._grade.age else 0.0
        for part in FORM["parts"]:
            total, knee = part["level"] + own(part["offsets"]), part["knee"]
            for term in part["terms"]:
                value, doubtful = self._channels[term["channel"]].lagged(term["lag"])
                if term["limits"]:
                    value = min(max(value, term["limits"][0]), term["limits"][1])
                total += (term["gain"] + own(term["departures"])) * (value - term["centre"])
                doubt += term["doubt"] if doubtful else 0.0
            if knee is not None:
                total = math.exp(knee) * (1 + total - knee) if total > knee else math.exp(total)
            estimate += part["weight"] * total
        return number(estimate), doubt > 1


def read(path: Path, needed: list[str]) -> Iterator[dict[str, str]]:
    with path.open(newline="", encoding="utf-8-sig") as file:
        rows = csv.DictReader(file, restval="")
        if unclear := [name for name in needed if list(rows.fieldnames or ()).count(name) != 1]:
            raise ValueError(f"{path} needs one column named each of {unclear}, with commas between columns.")
        for row in rows:
            if None in row:
                raise ValueError(f"Line {rows.line_num} of {path} has too many cells. Use decimal points.")
            yield row


def periods(time: str, first: str) -> float:
    """How many sample periods `time` is after `first`."""
    try:
        if FORM["timed"]:
            apart = (datetime.fromisoformat(time) - datetime.fromisoformat(first)).total_seconds()
        else:
            apart = int(time) - int(first)
    except (TypeError, ValueError):
        form = "like 2025-01-31 14:05:00, all with a zone or none" if FORM["timed"] else "as row numbers"
        raise ValueError(f"Cannot read the time {time!r}. Write times {form}.") from None
    return float(round(apart / FORM["period"], 9))


def replay(history: Path, lab: Path | None, time: str) -> Iterator[tuple[str, Estimate]]:
    sensor, first, tags = Sensor(), "", [limits["tag"] for limits in FORM["inputs"]]
    skipped_before = True
    for count, row in enumerate(read(history, [*tags, time] if FORM["timed"] else tags)):
        stamp = row.get(time, str(count * int(FORM["period"]))).strip()
        if not count:
            first = stamp
            for result in read(lab, ["sampled", "value"]) if lab else ():
                known = periods(result["known"], first) if result.get("known") else None
                sensor.add_lab(result["value"], periods(result["sampled"], first), known)
        now = periods(stamp, first)
        skipped = round(now - sensor.row)
        if skipped < 0 or abs(now - sensor.row - skipped) > FORM["jitter"]:
            raise ValueError(f"{stamp} is not whole sample periods after the row before. Sort or resample.")
        for _ in range(skipped):
            sensor.step(dict.fromkeys(tags))
        sensor.row = now  # Lab results go by the clock, jitter and all.
        values = {tag: row[tag] for tag in tags} if lab else row
        answer = sensor.step(values, new_run=skipped + 1 > FORM["max_gap"])
        # Two gaps in a row, or a first one, are a coarser step than the fit's.
        coarse, skipped_before = skipped > 0 and skipped_before, skipped > 0 or not count
        yield stamp, answer._replace(status="degraded") if coarse and answer.status == "ok" else answer


def main() -> None:
    parser = argparse.ArgumentParser(description="Print an estimate and a status for each row of a CSV file.")
    parser.add_argument("history", type=Path, help="a column for each tag, and the times")
    parser.add_argument("--lab", type=Path, help="results, in the columns sampled, value and optional known")
    parser.add_argument("--time", default="time", help="the name of the time column (time)")
    given = parser.parse_args()
    try:
        answers = list(replay(given.history, given.lab, given.time))
    except (OSError, ValueError, csv.Error) as error:
        parser.exit(2, f"Error: {error}\n")
    out = csv.writer(sys.stdout, lineterminator="\n")
    out.writerow(["time", *Estimate._fields])
    for stamp, (estimate, *rest) in answers:
        out.writerow([stamp, "" if math.isnan(estimate) else estimate, *rest])


if __name__ == "__main__":
    main()
