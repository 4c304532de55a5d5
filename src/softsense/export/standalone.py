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
from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

FORM: dict[str, Any] = {}

NAN = math.nan
SIDES = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq}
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
    starts_runs = FORM["run_input"] is not None and tag == FORM["inputs"][FORM["run_input"]]["tag"]
    if found in words.values() or not (tag in FORM["states"] or (starts_runs and math.isnan(found))):
        return found
    if not (starts_runs and word):
        return NAN
    # A new run's name gets a number of its own.
    return float(2**48 + int(hashlib.sha256(word.encode(errors="replace")).hexdigest()[:12], 16))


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


class Channel:
    """An input through its filter. `past` has this run's values, and whether each is in doubt."""

    def __init__(self, source: Input, time_constant: float, settling: int, depth: int) -> None:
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


class Feedback:
    """Checks each lab result against the estimate at its sample time, and moves the bias."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.settings = settings
        self.rows: deque[tuple[int, float, float]] = deque(
            maxlen=math.ceil(settings["horizon"] + settings["window"]) + 2
        )
        self.bias = self.recent_error = 0.0
        self.bias_sampled = self.newest_sampled = -math.inf
        self.accepted = self.doubted_error = NAN
        self.since_shift = self.rejected = 0

    def bias_at(self, row: float) -> float:
        fade = self.settings["fade"]
        return self.bias * math.exp((self.bias_sampled - row) / fade) if fade else self.bias

    def is_stale(self, row: int) -> bool:
        return bool(row - self.newest_sampled > number(self.settings["stale_after"]))

    def learn(self, sampled: float, value: float) -> None:
        uncorrected, estimate = self._paired(sampled)
        verdict = "unpaired" if math.isnan(estimate) else self._judge(value, estimate)
        if verdict == "rejected":
            self.rejected += 1
            return
        self.newest_sampled = max(self.newest_sampled, sampled)
        gain = self.settings["gain"]
        if verdict == "unpaired" or not gain or sampled < self.bias_sampled:
            return
        # After a shift the bias is the mean error since then, until the gain moves it more.
        if verdict == "shift" or self.since_shift:
            self.since_shift = 1 if verdict == "shift" else self.since_shift + 1
            gain = max(gain, 1 / self.since_shift)
        before = self.bias_at(sampled)
        self.bias, self.bias_sampled = before + gain * (value - uncorrected - before), sampled

    def _paired(self, sampled: float) -> tuple[float, float]:
        after = min(sampled - self.settings["window"], math.floor(sampled) - 1)
        rows = [row for row in self.rows if after < row[0] <= sampled]
        if not rows or self.rows[-1][0] - sampled > self.settings["horizon"]:
            return NAN, NAN
        return sum(row[1] for row in rows) / len(rows), sum(row[2] for row in rows) / len(rows)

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
        self.row = self._run_start = 0
        self._tags = [limits["tag"] for limits in FORM["inputs"]]
        self._inputs = [Input(limits) for limits in FORM["inputs"]]
        depth = 1 + max(term["lag"] for part in FORM["parts"] for term in part["terms"])
        self._channels = [
            Channel(self._inputs[c["input"]], c["time_constant"], c["settling"], depth)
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
        uncorrected, degraded = self._model()
        bias, rejected = 0.0, 0
        if feedback := self._feedback:
            while self._waiting and self._waiting[0][0] <= self.row:
                feedback.learn(*heapq.heappop(self._waiting)[1:])
            bias, rejected = feedback.bias_at(self.row), feedback.rejected
            degraded = degraded or feedback.is_stale(self.row)
            feedback.rows.append((self.row, uncorrected, uncorrected + bias))
            self.add_lab(values.get(FORM["target"]), self.row)
        if math.isnan(uncorrected):
            status = "bad"
        elif self.row - self._run_start < FORM["warmup"]:
            status = "warmup"
        else:
            status = "degraded" if degraded else "ok"
        self.row += 1
        return Estimate(uncorrected + bias, status, bias, rejected)

    def _take(self, values: list[float], new_run: bool) -> None:
        was_down = any(self._down)
        for at, rule in enumerate(FORM["shutdown"]):
            if not math.isnan(value := values[rule["input"]]):
                self._down[at] = SIDES[rule["side"]](value, rule["limit"])
        down = any(self._down)
        if FORM["run_input"] is not None and not math.isnan(label := values[FORM["run_input"]]):
            new_run, self._label = new_run or label != self._label, label
        if new_run or down or was_down:
            self._run_start = self.row
            for channel in self._channels:
                channel.past.clear()
                channel.source.held = NAN
        for source, value in zip(self._inputs, values, strict=True):
            source.take(NAN if down else value)
        for channel in self._channels:
            channel.advance()

    def _model(self) -> tuple[float, bool]:
        estimate = doubt = 0.0
        for part in FORM["parts"]:
            total, knee = part["level"], part["knee"]
            for term in part["terms"]:
                value, doubtful = self._channels[term["channel"]].lagged(term["lag"])
                total += term["gain"] * (value - term["centre"])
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
        skipped = periods(stamp, first) - sensor.row
        if skipped < 0 or not skipped.is_integer():
            raise ValueError(f"{stamp} is not whole sample periods after the row before. Sort or resample.")
        for _ in range(int(skipped)):
            sensor.step(dict.fromkeys(tags))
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
