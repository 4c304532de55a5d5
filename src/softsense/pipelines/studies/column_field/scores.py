"""What the field study's steps found."""

from softsense.metrics import Metrics, Number
from softsense.pipelines.studies.column.scores import LoopScores
from softsense.pipelines.studies.column.study import Product
from softsense.sim.column.field.history import Handover


class Generated(Metrics):
    rows: int
    lab_samples: int
    handover: Handover


class Accuracy(Metrics):
    """As the fit judged itself: on held-out lab results, whose noise counts as error."""

    verdict: str
    holdout_rmse: Number
    holdout_epv: Number


class Fitted(Metrics):
    sensors: dict[Product, Accuracy]


class Loops(Metrics):
    """`ratios` are of each strategy's median MSE to the baseline's. Without the baseline there are none."""

    strategies: dict[str, LoopScores]
    ratios: dict[str, dict[Product, Number]]
