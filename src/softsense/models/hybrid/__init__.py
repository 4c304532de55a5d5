"""A physical model, plus PLS on its error. Bring your own physics."""

from typing import TYPE_CHECKING

from softsense.lazy import on_first_use
from softsense.models.hybrid.physics import Physics, register_physics

if TYPE_CHECKING:
    from softsense.models.hybrid.fitting import fit_hybrid

__all__ = ["Physics", "fit_hybrid", "register_physics"]
__getattr__ = on_first_use(__name__, {"fitting": __all__})
