"""The child of `looks`: one search gives every alias, and versions that are new are copied out.

softsense's models would add 100 MB to this process, so they are imported only where they are needed.
"""

import shutil
import sys
import tempfile
from collections.abc import Mapping
from contextlib import redirect_stdout
from pathlib import Path

import mlflow
from mlflow import MlflowClient
from mlflow.entities.model_registry import RegisteredModel
from mlflow.exceptions import MlflowException

from softsense.atomic import replacing
from softsense.errors import InputError, suggest
from softsense.registry.ledger import AGREED, Ledger
from softsense.registry.location import champions_folder, is_own, registry_uri
from softsense.registry.looks import Found, Missing, Question, Reference, Reply, absence
from softsense.registry.store import every, open_store


def answer(question: Question) -> Reply:
    try:
        # It may have gone while this process started.
        if reason := absence(question.root):
            raise InputError(reason)
        with open_store(question.root) as client:
            models = _models(client, question.root)
            answers = {
                key: _fetch(client, models, reference, question)
                for key, reference in question.references.items()
            }
    except InputError as error:
        return Reply(answers=dict.fromkeys(question.references, Missing(reason=str(error), down=True)))
    wanted = {found.folder for found in answers.values() if isinstance(found, Found)}
    for folder in set(question.copies.glob("*")) - wanted:
        shutil.rmtree(folder, ignore_errors=True)
    return Reply(answers=answers)


def _models(client: MlflowClient, root: Path) -> dict[str, RegisteredModel]:
    models = {model.name: model for model in every(client.search_registered_models)}
    filed = champions_folder(root).glob("*") if is_own(registry_uri(root), root) else ()
    if any(_is_ahead(folder, models.get(folder.name)) for folder in filed if folder.is_dir()):
        from softsense.registry.sharing import synchronise
        from softsense.registry.versions import Registry

        synchronise(Registry(client, root))
        return {model.name: model for model in every(client.search_registered_models)}
    return models


def _is_ahead(folder: Path, model: RegisteredModel | None) -> bool:
    """Whether git has brought champions that the registry has yet to take in."""
    try:
        ledger = Ledger.read(folder)
    except InputError:
        return False
    return ledger is not None and not (model and model.tags.get(AGREED, "").startswith(ledger.digest))


def _fetch(
    client: MlflowClient, models: Mapping[str, RegisteredModel], reference: Reference, question: Question
) -> Found | Missing:
    model = next((models[name] for name in reference.names if name in models), None)
    if model is None:
        name = reference.names[0]
        hint = suggest(name, models) if models else "Make one with `softsense fit`."
        reason = f"There is no folder {name!r}, and the registry has no model of that name. {hint}"
        return Missing(reason=reason, down=False)
    try:
        version = model.aliases.get(reference.which) or _resolve(
            client, question.root, model, reference.which
        )
    except InputError as error:
        return Missing(reason=str(error), down=False)
    label = f"{model.name} version {version}"
    # A model that is deleted and made again counts its versions afresh.
    folder = question.copies / f"{model.name}-{version}-{model.creation_timestamp}"
    try:
        if not folder.exists():
            with tempfile.TemporaryDirectory() as whole, replacing(folder) as copy:
                mlflow.artifacts.download_artifacts(f"models:/{model.name}/{version}", dst_path=whole)
                shutil.copytree(Path(whole) / "data" / "sensor", copy)
    except (MlflowException, InputError):
        return Missing(reason=f"The files of {label} cannot be copied to {question.copies}.", down=True)
    return Found(label=label, folder=folder)


def _resolve(client: MlflowClient, root: Path, model: RegisteredModel, which: str) -> str:
    from softsense.registry.versions import Registry

    return Registry(client, root).resolve(model.name, which)


if __name__ == "__main__":
    with redirect_stdout(sys.stderr):
        reply = answer(Question.model_validate_json(sys.stdin.buffer.read()))
    sys.stdout.buffer.write(reply.model_dump_json().encode())
