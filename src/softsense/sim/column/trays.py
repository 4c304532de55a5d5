"""The two PI loops on tray temperatures, which plain and compensated temperature control share."""

from softsense.sim.control import PI, Parallel
from softsense.sim.protocols import Controller

LIMITS = {"reflux": (40.0, 200.0), "duty": (3.0, 11.0)}  # kmol/h and GJ/h


def tray_loops(
    top: tuple[float, float], bottom: tuple[float, float], *, scheduled: bool = False
) -> Controller:
    """Reflux holds `T9` and duty `T22`. Each end gives its gain and its integral time in minutes."""

    def loop(tray: str, manipulated: str, gain: float, integral_time_min: float) -> PI:
        return PI(
            tray,
            f"{tray}_setpoint",
            manipulated,
            gain=gain,
            integral_time_s=integral_time_min * 60,
            limits=LIMITS[manipulated],
            gain_factor=f"{manipulated}_gain_factor" if scheduled else None,
        )

    return Parallel(loop("T9", "reflux", -top[0], top[1]), loop("T22", "duty", *bottom))
