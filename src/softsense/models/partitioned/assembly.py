"""From the finalists and their forward errors to an ordinary sensor."""

from dataclasses import dataclass, field, replace

import numpy as np

from softsense.errors import InputError
from softsense.models.design import FEWEST_SAMPLES, Design
from softsense.models.partitioned.blocks import block_of
from softsense.models.partitioned.evidence import Evidence, Trial
from softsense.models.partitioned.selection import Selection
from softsense.models.search.assembly import lab_timing, usual_delay, without_luck
from softsense.models.search.choice import Choice, leaderboard
from softsense.models.search.recipes import Recipe
from softsense.models.search.run import error_curve
from softsense.models.search.table import Rows, Table
from softsense.models.search.trials import as_candidates, correctors
from softsense.models.sensor.blend.ensemble import Correction
from softsense.models.sensor.blend.feedback import Bias, Interval, half_width
from softsense.models.sensor.blend.members import Fixed
from softsense.models.sensor.blend.model import Blend
from softsense.models.sensor.blend.monitor import Monitor
from softsense.models.sensor.blend.solvers import Floats
from softsense.models.sensor.soft_sensor import SoftSensor


@dataclass(frozen=True, eq=False)
class _Tried(Table):
    """Samples that were tested already, so they come without their features."""

    tested: Rows = field(kw_only=True)


@dataclass(frozen=True, eq=False)
class Assembly:
    """`recipes` names the columns of the evidence's errors."""

    selection: Selection
    trial: Trial
    evidence: Evidence
    recipes: list[Recipe]

    def sensor(self, finalists: dict[Recipe, Floats], stop: int) -> SoftSensor:
        """The best finalist, with nothing taken from the block `stop` or a later one."""
        selection, options = self.selection, self.selection.options
        table, errors = self._tried(stop)
        corrections = correctors(table, options.bias_gain)
        # The curves of a log target are not in the target's units.
        curves = [] if options.log_target else list(finalists.values())
        candidates = as_candidates(
            table, list(finalists), [errors[r] for r in finalists], corrections, curves
        )
        choice = Choice.of(candidates)
        mean = Choice.of(as_candidates(table, [selection.mean], [errors[selection.mean]], corrections))
        baselines = {"the mean": errors[selection.mean]}
        if self.trial.every == 1:
            baselines["the last lab value"] = table.y[table.tested] - table.y[table.newest[table.tested]]
        wins = [choice.beats(mean.errors), choice.beats(baselines["the mean"])]
        board = leaderboard(candidates, choice, baselines)
        if options.method == "auto" and not any(wins):
            choice, board = mean, [row | {"weight": float(row["model"] == "the mean")} for row in board]

        recipe = next(iter(choice.members)).recipe
        features, samples = selection.pool.features.having(recipe.structure.features), table.design.samples
        member = selection.member(recipe, stop)
        monitor = self._monitor(member, [feature.tag for feature in features.features], stop)
        member = replace(member, columns=np.arange(len(member.columns)))
        correction = Correction(
            Bias(*corrections[choice.corrector]), Interval.calibrate(without_luck(choice.errors))
        )
        unaided = half_width(without_luck(errors[recipe]))
        timing = lab_timing(table, samples) if table.feedback else None
        model = Blend(
            [member], [1.0], correction, member, correction, unaided, float(table.y.std()), monitor, timing
        )
        about = {
            "samples": selection.blocks.count(stop),
            "method": options.method,
            "found_something": all(wins),
            "cv_rmse": choice.rmse,
            "leaderboard": board,
            "bias_gain": correction.bias.gain,
            **error_curve(candidates, choice),
        }
        delay = usual_delay(samples, features.step)
        return SoftSensor(samples.target, features, model, lab_delay=delay, about=about)

    def _tried(self, stop: int) -> tuple[Table, dict[Recipe, Floats]]:
        selection, evidence = self.selection, self.evidence
        blocks = block_of(evidence.samples, self.trial.edges)
        samples, errors = evidence.samples[blocks < stop], evidence.errors[blocks < stop]
        tested = np.flatnonzero(np.isin(blocks[blocks < stop], selection.blocks.tested(stop)))
        if not len(tested):
            raise InputError(
                f"No validation block starts with usable samples of {samples.target!r}. Leave out the tags "
                "that are often missing with --ignore, or the bad periods with --exclude."
            )
        design = Design(selection.pool.features, np.empty((len(samples), 0)), samples, {})
        table = _Tried(design, log_asked_for=selection.options.log_target, tested=tested)
        return table, dict(zip(self.recipes, errors[tested].T, strict=True))

    def _monitor(self, member: Fixed, tags: list[str], stop: int) -> Monitor:
        early = self.trial.edges.searchsorted(self.evidence.clock) < stop
        rows = self.evidence.rows[np.ix_(early, member.columns)]
        if np.isfinite(rows).sum(axis=0).min() < FEWEST_SAMPLES:
            raise InputError(
                "Too few rows have all the inputs, with the plant running. Leave out the tags that are often "
                "missing with --ignore, or give only the files of the period in which it ran."
            )
        return Monitor.fit(rows, tags)
