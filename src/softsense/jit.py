"""Numba's compiler with this project's settings, keeping each function's type signature."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime.nrt import rtsys
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., object])

# The releases whose cache is known to work as `_QuickCache` takes it to.
_KNOWN = numba.version_info.short <= (0, 68)


class _QuickCache(FunctionCache):
    """Numba loads its whole compiler to read a function that is compiled already. That takes longer than a
    day's estimates do, and all that such a function needs is the memory manager.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)  # type: ignore[no-untyped-call]


def jit(function: Function) -> Function:
    """Compile on first use and keep the result on disk. Division by zero gives inf or NaN, as in NumPy.

    Code that `predict` runs avoids reductions such as `any`, since loading those imports much of SciPy.
    """
    njit: Any = numba.njit
    compiled = njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    if _KNOWN and isinstance(getattr(compiled, "_cache", None), FunctionCache):
        compiled._cache.__class__ = _QuickCache
    return cast(Function, compiled)


def jit_part(function: Function) -> Function:
    """For a function that only compiled ones call. It compiles sooner, having no way in from Python."""
    register: Any = register_jitable
    return cast(Function, register(error_model="numpy")(function))
