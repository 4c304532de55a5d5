"""What the step `sweep` found."""

from softsense.metrics import Metrics, Number
from softsense.pipelines.studies.column.study import Product


class BestLag(Metrics):
    drum_m3: float
    reboiler_m3: float
    product: Product
    lag_min: float
    shortest: int
    longest: int


class Swept(Metrics):
    """`mse` is by inputs, lags and product, as in ``["B4e"]["C21"]["top"]``."""

    seeds: int
    mse: dict[str, dict[str, dict[Product, Number]]]
    best_lags: list[BestLag]
