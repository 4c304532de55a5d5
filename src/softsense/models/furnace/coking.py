"""Coke on the inside of a cracking coil, and the skin temperature that it takes to push heat through."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from softsense.arrays import Floats
from softsense.models.furnace.geometry import Geometry
from softsense.models.furnace.tags import PLAUSIBLE_C
from softsense.models.hybrid.physics import Physics, Tags

KG_S_PER_T_H = 1 / 3.6
FLUE_GAS_J_KG_K = 1100.0
# Pressure drop stops a furnace long before its bore shrinks to this share.
NARROWEST_BORE = 0.3


def absorbed_duty_w(tags: Tags, stack_c: float) -> Floats:
    """Heat from the fuel and the turbine exhaust, less what leaves by the stack."""
    # Per kilomole, the heating value of hydrogen and light alkanes is nearly linear in molecular weight.
    heating_j_kg = 40.0e6 + 161.0e6 / tags["fuel_molecular_weight"]
    ambient = tags["ambient_temperature"]
    exhaust = tags["gte_flow"] * FLUE_GAS_J_KG_K * (tags["gte_temperature"] - ambient)
    flue_gas = tags["fuel_flow"] + tags["gte_flow"] + tags["air_flow"]
    stack = flue_gas * FLUE_GAS_J_KG_K * (stack_c - ambient)
    return (tags["fuel_flow"] * heating_j_kg + exhaust - stack) * KG_S_PER_T_H


def skin_rise_k(geometry: Geometry, c2: float, coke_m: Floats, flow_kg_s: Floats, heat_w_m: Floats) -> Floats:
    """From the gas to the skin of one coil: across the film, the coke and the wall."""
    bore = geometry.inner_diameter_m - 2 * coke_m
    # The thesis prints this ratio upside down in Eq. 3.31, 3.33 and 3.35. Faster gas thins the film.
    film = geometry.film_factor * (bore / flow_kg_s) ** 0.8
    return heat_w_m * c2 * (film + np.log(geometry.inner_diameter_m / bore) + geometry.wall_factor)


@dataclass(frozen=True)
class TubeCoking(Physics):
    """The state is the coke's thickness in metres, and a row is a day.

    Coke grows by ``c1 * flow^0.8 / bore^1.8 * naphtha share`` a day, with one coil's flow in kg/s.
    `c2` is in m K/W, and would be 1 / (2 pi coke conductivity) if the geometry told all.
    """

    name = "tube-coking"
    tags = (
        "naphtha_flow",
        "steam_flow",
        "ethane_flow",
        "fuel_flow",
        "gte_flow",
        "air_flow",
        "fuel_molecular_weight",
        *PLAUSIBLE_C,
    )
    fitted = ("c1", "c2")

    geometry: Geometry
    c1: float
    c2: float

    @classmethod
    def first_guess(cls, geometry: Geometry) -> Self:
        """Slow coking, so that no run starts the fit with its tube full."""
        return cls(geometry, 2e-4 * geometry.inner_diameter_m**2.8, 0.5 / np.pi / geometry.coke_conductivity)

    @classmethod
    def from_parameters(cls, parameters: Mapping[str, Any]) -> Self:
        return cls(Geometry(**parameters["geometry"]), parameters["c1"], parameters["c2"])

    @property
    def start_range(self) -> tuple[float, float]:
        # The start also takes up what sets a furnace apart from its type, so it can fall below 0.
        return -0.04 * self.geometry.inner_diameter_m, 0.12 * self.geometry.inner_diameter_m

    @property
    def usual_start(self) -> tuple[float, float]:
        """More starting coke looks much like a greater C2. A decoke leaves little, which settles it."""
        return 0.01 * self.geometry.inner_diameter_m, 0.002 * self.geometry.inner_diameter_m

    def advance(self, state: Floats, tags: Tags) -> Floats:
        return self._coked(state, self._exposure(tags))

    def states(self, starts: Floats, tags: Tags, rows: int) -> Floats:
        exposure = np.cumsum(self._exposure(tags), axis=0)
        return self._coked(starts, np.vstack([[0.0], exposure[:-1]]))

    def output(self, state: Floats, tags: Tags) -> Floats:
        geometry = self.geometry
        duty = absorbed_duty_w(tags, geometry.stack_c)
        heat_w_m = duty * geometry.radiant_share / (geometry.coils * geometry.coil_length_m)
        holds = (duty > 0) & (tags["fuel_flow"] > 0) & (tags["naphtha_flow"] + tags["ethane_flow"] > 0)
        for tag, (lowest, highest) in PLAUSIBLE_C.items():
            holds &= (tags[tag] >= lowest) & (tags[tag] <= highest)
        is_open = 1 - 2 * state / geometry.inner_diameter_m > NARROWEST_BORE
        rise = skin_rise_k(geometry, self.c2, state, self._flow_kg_s(tags), heat_w_m)
        return np.where(holds & is_open, tags["outlet_temperature"] + rise, np.nan)

    def _flow_kg_s(self, tags: Tags) -> Floats:
        total = tags["naphtha_flow"] + tags["steam_flow"] + tags["ethane_flow"]
        return total * KG_S_PER_T_H / self.geometry.coils

    def _exposure(self, tags: Tags) -> Floats:
        """The part of the coking law that the tags set; 0 on a day without flow."""
        naphtha_kg_s = tags["naphtha_flow"] * KG_S_PER_T_H / self.geometry.coils
        exposure = naphtha_kg_s / self._flow_kg_s(tags) ** 0.2
        return np.where(np.isfinite(exposure) & (exposure > 0), exposure, 0.0)

    def _coked(self, coke_m: Floats, exposure: Floats) -> Floats:
        """The coking law integrated: bore^2.8 falls in step with the exposure, until the tube is full."""
        diameter = self.geometry.inner_diameter_m
        opening = np.maximum(diameter - 2 * coke_m, 0) ** 2.8 - 2 * 2.8 * self.c1 * exposure
        return np.asarray((diameter - np.maximum(opening, 0) ** (1 / 2.8)) / 2)
