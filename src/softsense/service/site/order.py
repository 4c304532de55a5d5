"""The model that the file asks for, and what is known of it."""

from pathlib import Path

from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.registry.candidate import spellings
from softsense.registry.locate import reference_in
from softsense.registry.looks import Found, Missing, Reference
from softsense.service.memory import Model


class Order:
    """A folder is its own `answer`. For a registered model, `champions` keeps that up to date."""

    def __init__(self, model: str) -> None:
        self.reference: Reference | None = None
        self.answer: Found | Missing = Found(label=model, folder=Path(model))
        if named := reference_in(model):
            self.reference = Reference(names=spellings(named[0]), which=named[1])
            self.answer = Missing(reason="The registry has not answered yet.", down=True)

    def may_resume(self, label: str) -> bool:
        """Whether that version may serve from its checkpoint, until the one that is asked for can."""
        name, _, version = label.rpartition(" version ")
        if self.reference is None or name not in self.reference.names:
            return False
        if self.reference.which.isdigit() and self.reference.which != version:
            return False
        return isinstance(self.answer, Found) or self.answer.down


def load(found: Found) -> Model:
    return Model.of(SoftSensor.load(found.folder), found.label)
