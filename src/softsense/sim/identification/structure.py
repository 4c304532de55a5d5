"""An output's paths: a start from a model of high order, then only the detail that the data earn."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from softsense.arrays import Floats
from softsense.sim.identification import memory
from softsense.sim.identification.path import SHORTEST_LAG, Path
from softsense.sim.identification.prediction import Fitted, Paths, Predictor

# Falls in the misfit that earn a path, a second lag and a lead. The best useless path gains about 10.
A_PATH, A_LAG, A_LEAD = 20.0, 4.0, 12.0
INPUT_ROWS = 12


def find_paths(predictor: Predictor) -> Fitted:
    names = [name for name, changes in predictor.inputs.items() if changes.any()]
    free = {
        name: memory.past(predictor.records, predictor.inputs[name], 1 if predictor.sampled else INPUT_ROWS)[
            predictor.rows
        ]
        for name in names
    }
    weights = _high_order_weights(predictor, list(free.values()))
    start = {
        name: _first_order(
            predictor, name, predictor.measured, weights, [free[other] for other in names if other != name]
        )
        for name in names
    }
    best = predictor.polished(start)
    for name in names:
        # With the upset's own model, and the other paths in place, another dead time may show.
        others = {other: path for other, path in best.paths.items() if other != name}
        again = _first_order(
            predictor, name, predictor.measured - predictor.simulated(others), best.weights, []
        )
        if abs(again.dead_time - best.paths[name].dead_time) > 1.5:
            best = min(best, predictor.polished(best.paths | {name: again}), key=lambda found: found.misfit)
    for name in names:
        best = _in_detail(predictor, best, name)
    for name in names:
        fewer = predictor.polished({other: path for other, path in best.paths.items() if other != name}, 8)
        best = fewer if fewer.misfit < best.misfit + A_PATH else best
    return predictor.polished(best.paths)


def _high_order_weights(predictor: Predictor, inputs: list[Floats]) -> Floats:
    earlier, now = predictor.past(predictor.measured), predictor.measured[predictor.rows]
    basis = memory.basis_of(np.hstack([predictor.known, *inputs]))
    if 2 * basis.shape[1] > len(now):
        return np.zeros(earlier.shape[1])
    return np.asarray(np.linalg.lstsq(memory.without(basis, earlier), now, 1e-7)[0])


def _first_order(
    predictor: Predictor, name: str, left: Floats, weights: Floats, others: list[Floats]
) -> Path:
    """The best lag and dead time on a grid, for what is `left` of the output, beside the `others`."""
    records, best = predictor.records, (-1.0, Path(0.0, 0.0, (1.0,)))
    basis = memory.basis_of(np.hstack([predictor.known, *others])) if others else predictor.known
    basis = basis if 2 * basis.shape[1] < len(basis) else predictor.known
    target = memory.without(basis, predictor.whitened(left[:, None], weights))[:, 0]
    delays = np.unique(
        np.append(np.arange(10), np.geomspace(10, max(min(records.longest / 10, 400), 10), 22)).round()
    ).astype(int)
    for lag in np.geomspace(0.5, max(records.longest / 6, 2), 11).tolist():
        lagged = predictor.simulated({name: Path(1.0, 0.0, (lag,))})
        # A filter and a delay commute, so all the delays share one whitening.
        if not predictor.sampled and weights.size:
            lagged = memory.whitened(records, lagged, weights)
        tried = records.by_stretch(
            lambda own: np.column_stack([memory.late(own, rows) for rows in delays]), lagged
        )
        tried = predictor.whitened(tried, weights) if predictor.sampled else tried[predictor.rows]
        sizes = (
            np.einsum("ij,ij->j", tried, tried) * (1 + 1e-9)
            - ((basis.T @ tried) ** 2).sum(axis=0)
            + np.finfo(float).tiny
        )
        agreement = target @ tried
        at = int(np.argmax(agreement**2 / sizes))
        if (explained := float(agreement[at] ** 2 / sizes[at])) > best[0]:
            best = explained, Path(float(agreement[at] / sizes[at]), float(delays[at]), (lag,))
    return best[1]


def _in_detail(predictor: Predictor, best: Fitted, name: str) -> Fitted:
    """Lab values seldom show more than a gain, a lag and a dead time."""
    if best.paths[name].lags[0] > predictor.records.longest / 4:
        path = best.paths[name]
        level = Path(path.gain / path.lags[0], path.dead_time, (1.0,), integrates=True)
        tried = predictor.polished(best.paths | {name: level})
        if tried.misfit < best.misfit + A_LAG:
            return tried
    first = best
    for price, paths in () if predictor.sampled else _richer(first.paths, name):
        tried = predictor.polished(paths, 15)
        if tried.misfit + price < best.misfit + _price(best.paths[name]):
            best = tried
    return best


def _richer(paths: Paths, name: str) -> Iterator[tuple[float, Paths]]:
    path = paths[name]
    [lag], second = path.lags, max(min(path.dead_time / 2, path.lags[0] / 2), 0.5)
    sooner = max(path.dead_time - second / 2, 0.0)
    for richer in (
        replace(path, lags=(max(lag - second / 2, 2 * SHORTEST_LAG), second), dead_time=sooner),
        # A quick part before a slow one, and an inverse response that passed for dead time.
        replace(path, gain=1.3 * path.gain, lags=(5 * lag, lag / 2), lead=2.5 * lag),
        replace(path, lags=(lag, second), lead=-path.dead_time / 2, dead_time=path.dead_time / 4),
    ):
        yield _price(richer), paths | {name: richer}


def _price(path: Path) -> float:
    return A_LAG * (len(path.lags) - 1) + A_LEAD * (path.lead is not None)
