"""What the design sheet says about one type of furnace."""

import math
from dataclasses import asdict, dataclass

from softsense.errors import InputError


@dataclass(frozen=True)
class Geometry:
    """The radiant coils and what flows in them.

    An error in the length or the share does no harm: the fitted C2 takes it up.

    Attributes:
        inner_diameter_m, outer_diameter_m: Of a clean tube.
        coils: How many run in parallel.
        coil_length_m: The length of each.
        radiant_share: The share of the absorbed duty that the coils take, at most 1.
        stack_c: The flue gas's temperature at the stack, in Celsius.
        coke_conductivity, wall_conductivity, gas_conductivity: Thermal conductivities, in W/m/K.
        gas_viscosity_pa_s, gas_heat_capacity_j_kg_k: Of the gas in the coils.

    Example:
        >>> from softsense.models.furnace import Geometry
        >>> tube = Geometry(inner_diameter_m=0.1, outer_diameter_m=0.12, wall_conductivity=30)
        >>> round(tube.wall_factor, 4)  # 6 / 30 * ln(1.2)
        0.0365
    """

    inner_diameter_m: float = 0.100
    outer_diameter_m: float = 0.116
    coils: float = 6.0
    coil_length_m: float = 100.0
    radiant_share: float = 0.42
    stack_c: float = 150.0
    coke_conductivity: float = 6.0
    wall_conductivity: float = 28.0
    gas_conductivity: float = 0.15
    gas_viscosity_pa_s: float = 3.5e-5
    gas_heat_capacity_j_kg_k: float = 3200.0

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if not 0 < value < math.inf:
                raise InputError(f"The geometry's {name} is {value}. Give a number above 0.")
        if not self.inner_diameter_m < self.outer_diameter_m < 1:
            raise InputError(
                f"A tube cannot be {self.inner_diameter_m} m inside and {self.outer_diameter_m} m outside. "
                "Give both diameters in metres, the inner one the smaller."
            )
        if self.radiant_share > 1:
            raise InputError(f"The radiant_share is {self.radiant_share}. Give a fraction, at most 1.")

    @property
    def film_factor(self) -> float:
        """The thesis's alpha: the gas film's resistance beside the coke's, per (bore / flow)^0.8."""
        gas = (self.gas_viscosity_pa_s / self.gas_heat_capacity_j_kg_k) ** 0.4 / self.gas_conductivity**0.6
        return float(2 * math.pi * self.coke_conductivity / 0.0877 * gas)

    @property
    def wall_factor(self) -> float:
        """The thesis's beta: the metal's resistance beside the coke's."""
        thickness = math.log(self.outer_diameter_m / self.inner_diameter_m)
        return self.coke_conductivity / self.wall_conductivity * thickness
