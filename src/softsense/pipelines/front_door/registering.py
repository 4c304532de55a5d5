"""What `softsense fit` does in the registry."""

from pathlib import Path

from softsense.errors import InputError
from softsense.report.summary import Summary


def track(folder: Path, name: str | None) -> Summary:
    from softsense.registry.champion import Entrant, decide
    from softsense.registry.opening import open_registry

    try:
        with open_registry(Path()) as registry:
            name = registry.spelt(name or folder.resolve().name)
            (version,) = decide(registry, Entrant(name, registry.register(name, name, folder)))
    except InputError as error:
        raise InputError(f"{error} The model is saved in {folder}; --no-track skips MLflow.") from error
    return Summary([f"{version.sentence} `softsense ui` shows it."], {"registered": version.facts})
