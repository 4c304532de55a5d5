"""An ensemble as a sensor's model: started, stored and restored."""

from typing import Any, Self

from softsense.models.sensor.blend.ensemble import Correction, Ensemble, LabTiming
from softsense.models.sensor.blend.feedback import Bias, Interval
from softsense.models.sensor.blend.kernel import Kernel
from softsense.models.sensor.blend.members import Fixed, Local, Recursive, Window
from softsense.models.sensor.blend.monitor import Monitor
from softsense.models.sensor.blend.parts import put_together, take_apart
from softsense.models.sensor.blend.runner import BlendRunner
from softsense.models.sensor.store import Arrays, Content

MEMBERS: dict[str, type[Fixed]] = {kind.__name__: kind for kind in (Fixed, Recursive, Window, Local, Kernel)}


class Blend(Ensemble):
    def start(self, snapshot: Arrays | None = None) -> BlendRunner:
        return BlendRunner(self, snapshot or {})

    def stored(self) -> tuple[Content, Arrays]:
        parts: dict[str, Any] = {f"member{at}": member for at, member in enumerate(self.members)}
        parts |= {"linear": self.linear, "monitor": self.monitor} | (
            {"timing": self.timing} if self.timing else {}
        )
        for name, correction in (("", self.correction), ("linear_", self.linear_correction)):
            parts |= {f"{name}bias": correction.bias, f"{name}interval": correction.interval}
        content, arrays = take_apart(parts)
        if self.hold_variances is not None:
            arrays["hold_variances"] = self.hold_variances
        own = {"kind": "blend", "members": [type(member).__name__ for member in self.members]}
        return own | content | {
            name: getattr(self, name) for name in ("weights", "unaided_half", "spread")
        }, arrays

    @classmethod
    def restored(cls, content: Content, arrays: Arrays) -> Self:
        def correction(name: str) -> Correction:
            return Correction(Bias(**content[f"{name}bias"]), Interval(**content[f"{name}interval"]))

        return cls(
            [
                put_together(MEMBERS[kind], f"member{at}", content, arrays)
                for at, kind in enumerate(content["members"])
            ],
            content["weights"],
            correction(""),
            put_together(Fixed, "linear", content, arrays),
            correction("linear_"),
            content["unaided_half"],
            content["spread"],
            put_together(Monitor, "monitor", content, arrays),
            put_together(LabTiming, "timing", content, arrays) if "timing" in content else None,
            arrays.get("hold_variances"),
        )
