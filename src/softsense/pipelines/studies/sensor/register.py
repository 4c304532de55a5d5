"""Step `register`: a run and a version for each candidate, and an alias for the chosen one."""

from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.sensor.scores import Fits
from softsense.pipelines.studies.sensor.study import SensorStudy
from softsense.registry.champion import Entrant, decide
from softsense.registry.version import CHALLENGER
from softsense.registry.versions import Registry


def register(study: SensorStudy, workspace: Workspace, registry: Registry) -> object:
    receipt = {}
    for target, found in Fits.read(workspace.models).targets.items():
        name = study.model_name(target)
        versions = {
            method: registry.register(study.name, name, workspace.root / candidate.model)
            for method, candidate in found.candidates.items()
        }
        version = versions[found.chosen]
        if study.is_gated(target):
            registry.require_trial(name, study.name)
            registry.set_alias(name, CHALLENGER, version)
        else:
            # It was fitted on all the data, so no sample is left to compare it with a champion on.
            decide(registry, Entrant(name, version))
        # Not its number or alias: those differ among colleagues, who would rerun this step by turns.
        receipt[name] = registry.read(name, version).fingerprint
    return receipt
