"""The validation's figures, as the terminal and the report both show them."""

from softsense.pipelines.studies.furnace.scores import Fitted
from softsense.report.summary import Table

NAMES = {
    "physical": "physical",
    "physical_habit": "physical + habit",
    "physical_pls": "physical + PLS",
    "hybrid": "hybrid: physical + PLS + habit",
    "pls": "PLS + habit, no physics",
}
# The thesis's hybrid has no habit.
THESIS = {"physical_pls": "about 0.7; largest error about 20 K"}


def accuracy(fitted: Fitted) -> list[Table | str]:
    rows = []
    for kind, name in NAMES.items():
        if found := fitted.models.get(kind):  # A validation by an earlier release has no parts.
            ratio, largest = found.mse / fitted.models["physical"].mse, found.largest_error_median
            rows.append([name, f"{found.mse:.1f}", f"{ratio:.2f}", f"{largest:.1f}", THESIS.get(kind, "")])
    source = "generated data" if fitted.generated else "against the later readings"
    title = f"Skin temperature on {fitted.unseen_runs} unseen runs, from two readings each ({source})"
    columns = ["model", "MSE, K2", "over physical", "median run's largest error, K", "thesis"]
    parts: list[Table | str] = [Table(title, columns, rows)]
    if held := fitted.interval:
        truth = "" if held.true_skin is None else f", and the true skin on {held.true_skin:.1%} of days"
        parts.append(
            f"The hybrid's 95% interval, typically {held.median_half_width_k:.1f} K each way, held "
            f"{held.readings:.1%} of the later readings, wrong ones included{truth}."
        )
    return parts
