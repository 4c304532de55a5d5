"""The sweeps' report."""

from softsense.pipelines.graph import Workspace
from softsense.pipelines.publishing import Report
from softsense.pipelines.studies.column.study import PRODUCTS
from softsense.pipelines.studies.sweeps.cases import DYNAMIC, STATIC, USUAL_INPUTS
from softsense.pipelines.studies.sweeps.scores import Swept
from softsense.pipelines.studies.sweeps.study import SweepsStudy
from softsense.report.blocks import KeyFigure, Verdict


def report(study: SweepsStudy, workspace: Workspace) -> Report:
    mse = Swept.read(workspace.models).mse[USUAL_INPUTS]
    changes = {product: mse[DYNAMIC][product] / mse[STATIC][product] - 1 for product in PRODUCTS}
    helped = sum(change < 0 for change in changes.values())
    verdict = Verdict(
        "neutral",
        f"Past values lower the error for {('neither product', 'one product', 'both products')[helped]}.",
        f"This compares the lags {DYNAMIC} with current values alone, {STATIC}, "
        f"on the inputs {USUAL_INPUTS}.",
        [KeyFigure(f"{change:+.0%}", f"{product} MSE with lags") for product, change in changes.items()],
    )
    subtitle = "Which trays, inputs and lags a simulated column's sensor should read"
    return Report(subtitle, verdict, pictures=sorted(workspace.models.glob("plots/*.png")))
