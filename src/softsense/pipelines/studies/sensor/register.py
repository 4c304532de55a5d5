"""Step `register`: a run and a version for each candidate, and an alias for the chosen one."""

from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.sensor.scores import Fits
from softsense.pipelines.studies.sensor.study import SensorStudy
from softsense.registry.versions import CHALLENGER, Registry


def register(study: SensorStudy, workspace: Workspace, registry: Registry) -> object:
    receipt = {}
    for target, found in Fits.read(workspace.models).targets.items():
        name = study.model_name(target)
        versions = {
            method: registry.register(study.name, name, workspace.root / candidate.model)
            for method, candidate in found.candidates.items()
        }
        version = versions[found.chosen]
        registry.set_alias(name, CHALLENGER, version)
        alias = CHALLENGER if study.is_gated(target) else registry.propose(name, version)
        receipt[target] = {"name": name, "version": version, "alias": alias}
    return receipt
