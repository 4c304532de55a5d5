"""A new version, which learns from the journal and writes nothing until it is ready to take over."""

from softsense.models.sensor.protocol import STATUSES
from softsense.service.memory import Memory, Model
from softsense.service.state import WARM_UP_ROWS, DurableSensor

# `outside` is the version's own opinion of the plant, which no warming up would change.
_WARM = ("ok", "outside")


class Shadow:
    def __init__(self, model: Model, state: DurableSensor) -> None:
        model.check_target(state.term)
        self.model, self.after = model, state.journal.row_time(back=WARM_UP_ROWS)
        self.memory = Memory(model.sensor, self.after)

    def hindrance(self, state: DurableSensor) -> str | None:
        """Why it would serve worse than the version in service, once it has seen the last row."""
        own, other = self.memory.last, state.journal.last_answer()
        # Rows at another step cannot warm it up.
        if own is None or other is None or self.model.sensor.features.step != state.sensor.features.step:
            return None
        if own.status in _WARM or STATUSES.index(own.status) <= STATUSES.index(other.status):
            return None
        return f"Its status is {own.status}: {own.diagnostics['reason']}."
