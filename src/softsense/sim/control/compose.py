"""Controllers made of other controllers."""

from softsense.errors import InputError, some
from softsense.sim.protocols import Controller, Signals


class Parallel:
    """Independent loops that see the same signals. With no loops at all, the plant runs open loop.

    Args:
        *loops: Controllers, of which no two move the same signal.

    Example:
        >>> from softsense.sim import PI, Parallel
        >>> level = PI("level", "level_target", "valve", gain=1, integral_time_s=1)
        >>> both = Parallel(level, PI("outlet", "outlet_target", "steam", gain=1, integral_time_s=1))
        >>> signals = dict(level=4, level_target=5, valve=50, outlet=80, outlet_target=80, steam=3)
        >>> both.reset(signals, period_s=1)
        >>> both.step(signals)
        {'valve': 52.0, 'steam': 3.0}
    """

    def __init__(self, *loops: Controller) -> None:
        self.loops = loops

    def reset(self, signals: Signals, period_s: float) -> None:
        for loop in self.loops:
            loop.reset(signals, period_s)

    def step(self, signals: Signals) -> Signals:
        moves: dict[str, float] = {}
        for loop in self.loops:
            _merge(moves, loop.step(signals))
        return moves


class Cascade:
    """The outer controller's outputs replace the signals of the same name before the inner one acts.

    List the inner set point among the run's set points: that gives the outer loop its starting value.

    Args:
        outer: The controller that moves the inner one's set points.
        inner: The controller that moves the plant's inputs.

    Example:
        >>> from softsense.sim import PI, Cascade
        >>> outer = PI("level", "level_target", "flow_target", gain=1, integral_time_s=1)
        >>> cascade = Cascade(outer, PI("flow", "flow_target", "valve", gain=1, integral_time_s=1))
        >>> signals = dict(level=4, level_target=5, flow=10, flow_target=10, valve=50)
        >>> cascade.reset(signals, period_s=1)
        >>> cascade.step(signals)
        {'flow_target': 12.0, 'valve': 54.0}
    """

    def __init__(self, outer: Controller, inner: Controller) -> None:
        self.outer = outer
        self.inner = inner

    def reset(self, signals: Signals, period_s: float) -> None:
        self.outer.reset(signals, period_s)
        self.inner.reset(signals, period_s)

    def step(self, signals: Signals) -> Signals:
        moves = dict(self.outer.step(signals))
        _merge(moves, self.inner.step({**signals, **moves}))
        return moves


def _merge(moves: dict[str, float], more: Signals) -> None:
    if shared := moves.keys() & more.keys():
        raise InputError(f"Two loops both move {some(sorted(shared))}. Give each signal to one loop.")
    moves.update(more)
