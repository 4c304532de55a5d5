"""An ensemble as a sensor's model: started, stored and restored."""

from typing import Any, Self

from softsense.models.sensor.blend.edge import Edge, Fence, Retreat
from softsense.models.sensor.blend.ensemble import Correction, Ensemble, LabTiming
from softsense.models.sensor.blend.feedback import Bias, Interval
from softsense.models.sensor.blend.grading import Grading
from softsense.models.sensor.blend.kernel import Kernel
from softsense.models.sensor.blend.local import Local
from softsense.models.sensor.blend.members import Fixed, Graded, Recursive, Window
from softsense.models.sensor.blend.mixture import Mixture
from softsense.models.sensor.blend.monitor import Monitor
from softsense.models.sensor.blend.parts import put_together, take_apart
from softsense.models.sensor.blend.runner import BlendRunner
from softsense.models.sensor.blend.trees import Trees
from softsense.models.sensor.blend.width import Width
from softsense.models.sensor.store import Arrays, Content

MEMBERS = {kind.__name__: kind for kind in (Fixed, Graded, Recursive, Window, Local, Kernel, Trees)}
# Those that a model may lack are then left out, so that an older one keeps its checksum.
PARTS = {
    "linear": Fixed,
    "monitor": Monitor,
    "timing": LabTiming,
    "edge": Edge,
    "fence": Fence,
    "retreat": Retreat,
    "mixture": Mixture,
    "grading": Grading,
}
CORRECTIONS = {"correction": "", "linear_correction": "linear_"}
CORRECTION_PARTS = {"bias": Bias, "interval": Interval, "width": Width}
VALUES = ("weights", "unaided_half", "spread", "floor", "bounded")


class Blend(Ensemble):
    def start(self, snapshot: Arrays | None = None) -> BlendRunner:
        return BlendRunner(self, snapshot or {})

    def stored(self) -> tuple[Content, Arrays]:
        parts: dict[str, Any] = {f"member{at}": member for at, member in enumerate(self.members)}
        parts |= {name: getattr(self, name) for name in PARTS}
        for field, prefix in CORRECTIONS.items():
            parts |= {prefix + name: getattr(getattr(self, field), name) for name in CORRECTION_PARTS}
        content, arrays = take_apart({name: part for name, part in parts.items() if part is not None})
        if self.hold_variances is not None:
            arrays["hold_variances"] = self.hold_variances
        if isinstance(self.linear, Graded):
            content["linear_kind"] = Graded.__name__
        content |= {name: value for name in VALUES if (value := getattr(self, name)) is not None}
        return content | {"kind": "blend", "members": [type(one).__name__ for one in self.members]}, arrays

    @classmethod
    def restored(cls, content: Content, arrays: Arrays) -> Self:
        def found(kinds: dict[str, Any], prefix: str = "") -> dict[str, Any]:
            return {
                name: put_together(kind, prefix + name, content, arrays)
                for name, kind in kinds.items()
                if prefix + name in content
            }

        members = found({f"member{at}": MEMBERS[kind] for at, kind in enumerate(content["members"])})
        fields = {name: Correction(**found(CORRECTION_PARTS, prefix)) for name, prefix in CORRECTIONS.items()}
        linear = MEMBERS[content.get("linear_kind", Fixed.__name__)]
        values: dict[str, Any] = (
            found(PARTS | {"linear": linear})
            | fields
            | {name: content[name] for name in VALUES if name in content}
        )
        return cls(list(members.values()), hold_variances=arrays.get("hold_variances"), **values)
