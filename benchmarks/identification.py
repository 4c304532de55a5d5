"""`identify` on random loops whose truth is known, and on real plants beside ARX and subspace fits."""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from nfoursid.nfoursid import NFourSID
from scipy import signal

from softsense.arrays import Floats
from softsense.sim.identification.holdout import simulations
from softsense.sim.identification.model import Estimate, PlantModel
from softsense.sim.identification.records import Records
from speed_cases.suite import ABSENT, DATASETS

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from support.loops import closed_loop_history, random_truth

PLANTS, HELD_OUT, REST_ROWS, PAUSE_ROWS = 100, 0.3, 30, 3000
ORDERS = (1, 2, 3, 4, 6, 8, 12, 20)


def model_of(table: pd.DataFrame, moves: list[str]) -> PlantModel:
    outputs = [tag for tag in table if tag not in moves]
    return PlantModel.of(Records.of(table, moves, moves, {}), moves, [], outputs)


def random_loops(moves: int) -> Iterator[tuple[float, Estimate | None]]:
    """Each true gain, and the estimate unless it is refused."""
    for seed in range(PLANTS):
        random = np.random.default_rng(seed)
        truth = random_truth(random)
        found = model_of(closed_loop_history(truth, random, moves), ["valve"]).estimates()
        yield truth.gain, next((one for one in found if one.grade != "D"), None)


def arx(u: Floats, y: Floats, rows: int, order: int) -> Floats:
    """Fitted by least squares on the first `rows`, and simulated on all."""
    lagged = [own[order - back : rows - back] for own in (y, u) for back in range(1, order + 1)]
    weights = np.linalg.lstsq(np.hstack(lagged), y[order:rows])[0]
    simulated = y.copy()
    for row in range(order, len(y)):
        before = slice(row - order, row)
        simulated[row] = np.append(simulated[before][::-1], u[before][::-1]) @ weights
    return simulated


def subspace(u: Floats, y: Floats, rows: int, order: int) -> Floats:
    names = [[f"{kind}{at}" for at in range(own.shape[1])] for kind, own in (("y", y), ("u", u))]
    fit = NFourSID(pd.DataFrame(np.hstack([y, u])[:rows], columns=[*names[0], *names[1]]), *names, 21)
    fit.subspace_identification()
    space, _ = fit.system_identification(rank=order)
    return np.asarray(signal.dlsim((space.a, space.b, space.c, space.d, 1), u)[1])


def rival_errors(
    table: pd.DataFrame, moves: list[str], rows: int, scored: int, centred: bool = True
) -> dict[str, Floats]:
    """Each rival's order is the one that simulates the last third of the fitting rows best."""
    centre, size = centred * table.iloc[:rows].mean(), table.iloc[:rows].std()
    scaled = (table - centre) / size
    u, y, found = scaled[moves].to_numpy(), scaled.drop(columns=moves).to_numpy(), {}
    for rival in (arx, subspace):
        early = 2 * rows // 3
        with np.errstate(all="ignore"):
            tried = [(rival(u[:rows], y[:rows], early, order) - y[:rows])[early:] for order in ORDERS]
            order = ORDERS[int(np.nanargmin([own.var(axis=0).sum() for own in tried]))]
        found[rival.__name__] = (rival(u, y, rows, order) - y)[-scored:].std(axis=0) * size.drop(
            moves
        ).to_numpy()
    return found


def real_plants() -> Iterator[tuple[str, pd.DataFrame, list[str]]]:
    folder = DATASETS / "dynamics"
    for name in ("evaporator", "dryer"):
        values = np.loadtxt(folder / f"{name}.dat")[:, -6:]
        yield name, pd.DataFrame(values, columns=["u1", "u2", "u3", "y1", "y2", "y3"]), ["u1", "u2", "u3"]
    table = pd.read_csv(folder / "two-heaters.txt").iloc[:, 1:5].set_axis(["Q1", "Q2", "T1", "T2"], axis=1)
    yield "two-heaters", table, ["Q1", "Q2"]


def heater_errors() -> pd.DataFrame:
    """Fitted on the sine test, and scored on the step test. Both start at rest, which the files leave out."""
    sine, step = (
        pd.concat([own.iloc[[0] * REST_ROWS].assign(Q1=0.0), own], ignore_index=True)[["Q1", "T1", "T2"]]
        for own in (pd.read_csv(DATASETS / "dynamics" / f"heater-{kind}.csv") for kind in ("sine", "step"))
    )
    sine, step = sine - sine.iloc[0], step - step.iloc[0]
    paths = {name: own.paths["Q1"] for name, own in model_of(sine, ["Q1"]).outputs.items()}
    ours = [np.std(path.response(step["Q1"].to_numpy()) - step[name]) for name, path in paths.items()]
    # A long pause lets the rivals' models come back to rest.
    both = pd.concat([sine, step.iloc[[0] * PAUSE_ROWS], step], ignore_index=True)
    rivals = rival_errors(both, ["Q1"], len(sine), len(step), centred=False)
    return pd.DataFrame({"flat": step[list(paths)].std(), "identify": ours} | rivals)


def real_errors() -> pd.DataFrame:
    found = {}
    for name, table, moves in real_plants():
        held = simulations(model_of(table, moves), HELD_OUT)
        start = next(iter(held.values())).start
        ours = {
            "flat": [own.spread for own in held.values()],
            "identify": [own.rmse for own in held.values()],
        }
        found[name] = pd.DataFrame(ours | rival_errors(table, moves, start, len(table) - start), list(held))
    return pd.concat(found | {"heater": heater_errors()})


def main() -> int:
    print("RMSE of a simulation of held-out time, at the measured level")
    print(real_errors().to_string(float_format="{:.3g}".format) if DATASETS.exists() else ABSENT, flush=True)
    excited, idle = list(random_loops(20)), list(random_loops(0))
    close = sum(one is not None and abs(one.path.gain / gain - 1) <= 0.15 for gain, one in excited)
    held = sum(one is not None and one.gain[0] <= gain <= one.gain[1] for gain, one in excited)
    wrong = sum(one is not None and not one.gain[0] <= gain <= one.gain[1] for gain, one in idle)
    print(f"Of {PLANTS} loops with set-point moves, gains within 15%: {close}; within their bounds: {held}")
    print(f"Without moves, answered: {sum(one is not None for _, one in idle)}; wrongly: {wrong}")
    return int(close < 90 or held < 80 or wrong > 5)


if __name__ == "__main__":
    sys.exit(main())
