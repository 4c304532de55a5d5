"""One run of one furnace. It shares no equation with the estimator, and has effects which that lacks."""

import math

import numpy as np

from softsense.arrays import Floats
from softsense.sim.plants.furnace.hardware import Furnace
from softsense.sim.plants.furnace.operation import GTE_PER_FEED, Operation, Site

KELVIN = 273.15
T_H = 3.6  # t/h in one kg/s
COKING_ACTIVATION_K = 11_000.0
REFERENCE_SURFACE_C = 890.0
FLUE_KJ_KG_K = 1.15
AIR_PER_FUEL = 17.2
AIR_WORTH_OF_GTE = 0.62


def simulate_run(furnace: Furnace, run: Operation, site: Site) -> tuple[dict[str, Floats], Floats]:
    """The true value of each tag, and the skin temperature in Celsius, by day."""
    design, coil = furnace.design, furnace.design.geometry
    feed = run.naphtha + run.ethane
    design_feed = design.naphtha_t_h + furnace.ethane_t_h
    gte = run.gte * (1 - 0.003 * (site.ambient_c - 15))  # A turbine swallows less of warm air.
    gte_c = 510 + 0.7 * site.ambient_c - 40 * run.gte_trip
    gte_lost = 1 - gte / (GTE_PER_FEED * design_feed)
    extra_air = run.excess_air - 1.12

    # Less flue gas means a hotter flame: more heat stays in the firebox, and less of it preheats the feed.
    radiant_share = coil.radiant_share * (1 + 0.07 * gte_lost - 0.25 * extra_air)
    crossover_c = 600 - 22 * gte_lost + 70 * extra_air - 30 * (feed / design_feed - 1)
    crossover_c += 0.2 * (run.inlet_c - 115)
    gas_c = run.outlet_c + furnace.outlet_bias_k
    severity = 1 + 0.004 * (gas_c - design.outlet_c)
    cracking_kw = (1450 * run.naphtha + 2600 * run.ethane) * severity / T_H
    radiant_kw = cracking_kw + (feed + run.steam) / T_H * 2.9 * (gas_c - crossover_c)
    fuel, air = _firing(radiant_kw / radiant_share, gte, gte_c, coil.stack_c, run.excess_air, site)

    # Short flames, from fresh air or from hydrogen, heap the flux on the hottest spot.
    flame = 1 + 0.07 * gte_lost - 0.2 * extra_air - 0.008 * (site.fuel_molecular_weight - 15.5)
    peak = furnace.flux_peak * run.burner_balance * flame
    heat_w_m = 1e3 * radiant_kw / (coil.coils * coil.coil_length_m) * peak
    tags = {
        "naphtha_flow": run.naphtha,
        "steam_flow": run.steam,
        "fuel_flow": fuel,
        "gte_flow": gte,
        "air_flow": air,
        "ethane_flow": run.ethane,
        "outlet_temperature": run.outlet_c,
        "inlet_temperature": run.inlet_c,
        "gte_temperature": gte_c,
        "crossover_temperature": crossover_c,
        "ambient_temperature": site.ambient_c,
        "fuel_molecular_weight": site.fuel_molecular_weight,
    }
    return tags, _skin(furnace, run, gas_c, heat_w_m)


def _firing(
    absorbed_kw: Floats, gte: Floats, gte_c: Floats, stack_c: float, excess_air: Floats, site: Site
) -> tuple[Floats, Floats]:
    """The fuel and fresh air, in t/h, that close the heat and oxygen balances."""
    heating_kj_kg = 39_500 + 166_000 / site.fuel_molecular_weight
    stack_kj_kg = FLUE_KJ_KG_K * (stack_c - site.ambient_c)
    gte_kj_kg = FLUE_KJ_KG_K * (gte_c - stack_c) + AIR_WORTH_OF_GTE * stack_kj_kg
    air_per_fuel = AIR_PER_FUEL * excess_air
    casing_loss = 0.02
    net_kj_kg = (1 - casing_loss) * heating_kj_kg - (1 + air_per_fuel) * stack_kj_kg
    fuel = (T_H * absorbed_kw - gte * gte_kj_kg) / net_kj_kg
    return fuel, np.maximum(air_per_fuel * fuel - AIR_WORTH_OF_GTE * gte, 0.1 * air_per_fuel * fuel)


def _skin(furnace: Furnace, run: Operation, gas_c: Floats, heat_w_m: Floats) -> Floats:
    coil = furnace.design.geometry
    total = run.naphtha + run.steam + run.ethane
    flow_kg_s = total / T_H / coil.coils
    # Ethane's hydrogen-rich gas conducts better, and it lays less coke than naphtha does.
    gas_conductivity = coil.gas_conductivity * (1 + 0.9 * run.ethane / total)
    precursors = 1.5 * (run.naphtha + 0.5 * run.ethane) / total
    growth_m = 1e-3 * furnace.design.coking_mm_day * furnace.coking * run.feed_coking * precursors
    growth_m *= 1 + 0.8 * np.exp(-np.arange(len(total)) / 3)  # Bare metal catalyses the first coke.
    prandtl = coil.gas_heat_capacity_j_kg_k * coil.gas_viscosity_pa_s / gas_conductivity
    wall = math.log(coil.outer_diameter_m / coil.inner_diameter_m) / (2 * math.pi * coil.wall_conductivity)

    skin = np.empty(len(total))
    coke_m = run.leftover_coke_m
    for day in range(len(skin)):
        bore = coil.inner_diameter_m - 2 * coke_m
        reynolds = 4 * flow_kg_s[day] / (math.pi * bore * coil.gas_viscosity_pa_s)
        nusselt = 0.023 * reynolds**0.8 * prandtl[day] ** 0.4
        surface_c = gas_c[day] + heat_w_m[day] / (math.pi * nusselt * gas_conductivity[day])
        coke = math.log(coil.inner_diameter_m / bore) / (2 * math.pi * coil.coke_conductivity)
        skin[day] = surface_c + heat_w_m[day] * (coke + wall)
        coldness = 1 / (surface_c + KELVIN) - 1 / (REFERENCE_SURFACE_C + KELVIN)
        transport = (coil.inner_diameter_m / bore) ** 1.2
        coke_m += growth_m[day] * transport * math.exp(-COKING_ACTIVATION_K * coldness)
    return skin
