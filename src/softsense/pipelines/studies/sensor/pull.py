"""Step `pull`: the sources that a study names, brought up to date in folders that DVC keeps."""

from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.sensor.study import SensorStudy


def pull(study: SensorStudy, workspace: Workspace) -> None:
    """Whoever cannot reach the sources works with what a colleague has pulled."""
    study.data.pulled(study.pulls(workspace.root), targets=study.targets, offline=True)
