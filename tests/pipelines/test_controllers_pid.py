import numpy as np

from softsense.pipelines.studies.controllers.pid import Settings, run
from softsense.report import plots


def test_both_plants_reach_their_set_points_and_every_plot_draws(tmp_path):
    outcome = run(Settings())
    np.testing.assert_allclose(
        outcome.metrics["pid_integral_gains"], [[-1.37, 1.87], [0.58, -0.23]], atol=0.05
    )
    last = outcome.trajectories.groupby("case").last()
    np.testing.assert_allclose(last.loc["paper", ["y1", "y2"]], 1, atol=0.01)
    np.testing.assert_allclose(last.loc["wood_berry", ["top", "bottom"]], 1, atol=0.01)
    assert outcome.figures.keys() >= {"bode", "nyquist", "gershgorin"}
    for name, figure in outcome.figures.items():
        plots.save(figure, tmp_path / f"{name}.png")
