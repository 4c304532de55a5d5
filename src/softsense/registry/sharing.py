"""Keeping the project's own registry and its ``champions`` folder alike, so that a clone has the same.

Each registered model has a tag that says how both stood when they last agreed. Whichever has changed since
then is copied to the other; and the folder wins if both have, since git has then had its say.
"""

import logging
import re
import shutil
from contextlib import ExitStack
from dataclasses import asdict
from itertools import zip_longest
from pathlib import Path

from mlflow.entities.model_registry import RegisteredModel

from softsense.atomic import replacing, write_json
from softsense.errors import InputError
from softsense.metrics import plain
from softsense.models.sensor import store
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.registry.candidate import Record, spellings
from softsense.registry.champion import follow, keep_withdrawn
from softsense.registry.failures import ignoring
from softsense.registry.git import ask_git
from softsense.registry.ledger import AGREED, Ledger, Reign
from softsense.registry.location import CHAMPIONS, LEDGER, champions_folder, filed_names, is_own, registry_uri
from softsense.registry.runs import read_record
from softsense.registry.store import every
from softsense.registry.version import CHAMPION, Version
from softsense.registry.versions import Registry

# These hold version numbers, which may differ from one registry to the next.
_LOCAL_TAGS = ("replaced", "displaced", "fingerprint")


def is_wanted(root: Path) -> bool:
    """In a git repository that does not ignore the folder. A server needs no such help."""
    if not is_own(registry_uri(root), root):
        return False
    return bool(filed_names(root)) or ask_git(root, "check-ignore", "-q", f"{CHAMPIONS}/").returncode == 1


def synchronise(registry: Registry, only: str | None = None) -> None:
    """Trouble with one name's files stops the use of that name alone."""
    if only is None:
        models = {model.name: model for model in every(registry.client.search_registered_models)}
        names = {*models, *filed_names(registry.root)}
    else:
        models, names = {}, set(spellings(only))
    for name in sorted(names - registry.refusals.keys()):
        if re.fullmatch(r"\w[\w.-]*", name):
            try:
                _synchronise(registry, name, models.get(name) or registry.model(name))
            except InputError as error:
                registry.refusals[name] = error


def _synchronise(registry: Registry, name: str, model: RegisteredModel | None) -> None:
    folder = champions_folder(registry.root) / name
    ledger, agreed = Ledger.read(folder), model.tags.get(AGREED, "") if model else ""
    if ledger and not agreed.startswith(ledger.digest):
        _take_in(registry, name, ledger, folder)
    elif model and CHAMPION in model.aliases and _is_behind(ledger, model, registry.root):
        ledger = _write_out(registry, name, folder)
    else:
        return
    if ledger:
        stamp = f"{ledger.digest} {_standing(registry.client.get_registered_model(name))}"
        registry.client.set_registered_model_tag(name, AGREED, stamp)


def _standing(model: RegisteredModel) -> str:
    return f"{model.aliases.get(CHAMPION)} {model.tags.get('trial', '')}".strip()


def _is_behind(ledger: Ledger | None, model: RegisteredModel, root: Path) -> bool:
    if model.tags.get(AGREED, "").partition(" ")[2] != _standing(model):
        return True
    # If another commit has the folder, writing it here would stop git from going back there.
    return (
        ledger is None and not ask_git(root, "log", "--all", "-1", "--", f"{CHAMPIONS}/{model.name}").stdout
    )


def _write_out(registry: Registry, name: str, folder: Path) -> Ledger | None:
    versions = {found.number: found for found in registry.versions(name)}
    reigns: dict[str, Reign] = {}
    version = versions.get(registry.version(name, CHAMPION) or "")
    while version and version.fingerprint not in reigns and (reign := _saved(registry, version, folder)):
        reigns[version.fingerprint], version = reign, versions.get(version.tags.get("replaced", ""))
    if not (line := list(reigns.values())):
        return None
    withdrawn = {one.fingerprint: one for one in versions.values() if one.withdrawn}
    others = (_saved(registry, one, folder) for key, one in withdrawn.items() if key not in reigns)
    ledger = Ledger(trial=registry.trial_study(name), line=line, rolled_back=list(filter(None, others)))
    ledger.write(folder)
    return ledger


def _saved(registry: Registry, version: Version, folder: Path) -> Reign | None:
    """None for a version that softsense did not register, or whose files are gone."""
    if "fingerprint" not in version.tags:
        return None
    tags = {key: value for key, value in sorted(version.tags.items()) if key not in _LOCAL_TAGS}
    tags |= {"withdrawn": "true"} if version.withdrawn else {}
    reign = Reign(version=int(version.number), fingerprint=version.fingerprint, tags=tags)
    if (folder / reign.folder).exists():
        return reign
    record = Record(tags.get("candidate", version.name), "")
    with ignoring("RESOURCE_DOES_NOT_EXIST"):
        run_id = registry.client.get_model_version(version.name, version.number).run_id
        record = read_record(registry.client, str(run_id), record.name)
    with ExitStack() as stack:
        try:
            files = stack.enter_context(registry.files(version.name, version.number))
        except InputError:
            return None
        with replacing(folder / reign.folder) as scratch:
            shutil.copytree(files, scratch)
            write_json(scratch / store.RECORD, plain(asdict(record)))
    return reign


def _take_in(registry: Registry, name: str, ledger: Ledger, folder: Path) -> None:
    held = {found.fingerprint: found.number for found in registry.versions(name)}
    before = registry.version(name, CHAMPION)
    if before:
        held[registry.read(name, before).fingerprint] = before
    for reign in sorted(ledger.reigns, key=lambda one: one.version):
        if reign.fingerprint not in held:
            held[reign.fingerprint] = _registered(registry, name, reign, folder / reign.folder)
        registry.tag(name, held[reign.fingerprint], **reign.tags, fingerprint=reign.fingerprint)
    line = [held[reign.fingerprint] for reign in ledger.line]
    for version, earlier in zip_longest(line, line[1:], fillvalue=""):
        registry.tag(name, version, replaced=earlier)
    if ledger.trial:
        registry.require_trial(name, ledger.trial)
    if before != line[0]:
        follow(registry, name, line[0], f"{CHAMPIONS}/{name}")
        if ledger.rolled_back:
            keep_withdrawn(
                registry, name, held[max(ledger.rolled_back, key=lambda one: one.version).fingerprint]
            )
        if before:
            said = "The champion of %s is now version %s, in place of %s, because %s has changed."
            logging.getLogger(__name__).warning(said, name, line[0], before, (folder / LEDGER).as_posix())


def _registered(registry: Registry, name: str, reign: Reign, model: Path) -> str:
    if not (model / store.MANIFEST).is_file() or not (model / store.RECORD).is_file():
        raise InputError(
            f"{model.as_posix()} is missing or incomplete. Whoever promoted that model must commit all of "
            f"{model.parent.as_posix()}."
        )
    sensor = SoftSensor.load(model)
    registry.create(name, sensor.target)
    # MLflow counts versions itself, so the numbers before this one are used up.
    last = max((int(found.number) for found in registry.versions(name)), default=0)
    while last < reign.version - 1:
        last = int(registry.client.create_model_version(name, "unused").version)
        registry.client.delete_model_version(name, str(last))
    return registry.register(sensor.provenance.study or name, name, model)
