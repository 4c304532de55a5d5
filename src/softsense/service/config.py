"""The YAML files that tell ``softsense watch`` what to run: a site's, and that of one sensor."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Any, Self

import pandas as pd
from pydantic import Field, PlainValidator, PrivateAttr, field_validator, model_validator

from softsense.data.opcua.settings import Addresses, Server
from softsense.data.reading import ReadOptions
from softsense.data.spans import parse_span
from softsense.errors import InputError, some
from softsense.registry.candidate import safe_name
from softsense.registry.location import store_exists
from softsense.settings import File, FormatOne, Section, read_settings, read_unambiguous, validated


def _timed(span: object) -> object:
    if not isinstance(span, pd.Timedelta):
        raise ValueError("give a length of time with its unit, such as 12h or 7d.")
    return span


Duration = Annotated[pd.Timedelta, PlainValidator(lambda given: _timed(parse_span(given)))]


class SharedLab(Section):
    file: File | None = None
    read: ReadOptions = ReadOptions()
    source: File | None = None
    poll_s: float = Field(default=30.0, gt=0)
    look_back: Duration = pd.Timedelta(days=7)


class Lab(SharedLab):
    node: str | None = None
    sampled_node: str | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.sampled_node and not self.node:
            raise ValueError("`sampled_node` gives the time of a result. Name the result's `node` too.")
        return self


class Outputs(Section):
    estimate: str | None = None
    low: str | None = None
    high: str | None = None
    status: str | None = None
    quality: bool = True

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.nodes and not (self.quality or self.status):
            raise ValueError(
                "without quality codes, nothing would mark a bad estimate. Name a `status` node."
            )
        return self

    @property
    def nodes(self) -> dict[str, str]:
        return {name: node for name, node in self if isinstance(node, str)}


class Health(Section):
    port: int = Field(ge=1, le=65535)
    host: str = "127.0.0.1"


class Upkeep(Section):
    reach: Duration = pd.Timedelta(days=365)


class Service(Server):
    """The keys that both files have."""

    format: FormatOne = 1
    state: File
    clock: str = "local"
    poll_s: float = Field(default=1.0, gt=0, le=20)
    checkpoint_rows: int = Field(default=60, ge=1)
    fill_rows: int = Field(default=1440, ge=0, le=10_000)
    handover_rows: int = Field(default=20, ge=1)
    registry_poll_s: float | None = Field(default=None, gt=0)
    keep: Duration | None = None
    heartbeat: str | None = None
    health: Health | None = None


class Config(Service):
    lab: Lab = Lab()
    write: Outputs = Outputs()


class Entry(Addresses):
    """One sensor of a site. Its `template`, `tags` and `rename` go before the site's."""

    model: str = Field(min_length=1)
    lab: Lab = Lab()
    write: Outputs = Outputs()
    _state: Path = PrivateAttr()

    @property
    def state(self) -> Path:
        return self._state


class Site(Service):
    lab: SharedLab = SharedLab()
    sensors: dict[str, Entry]
    upkeep: Upkeep = Upkeep()
    _project: Path = PrivateAttr(default=Path())

    @property
    def project(self) -> Path:
        """The folder whose registry has the models."""
        return self._project

    def lab_options(self, entry: Entry) -> ReadOptions:
        """As with the flag, `rename` holds for the lab's file too."""
        rules = (f"{old}={new}" for old, new in (self.rename | entry.rename).items())
        return entry.lab.read.model_copy(update={"rename": (*rules, *entry.lab.read.rename)})

    @field_validator("sensors")
    @classmethod
    def _check_sensors(cls, sensors: dict[str, Entry]) -> dict[str, Entry]:
        if not sensors:
            raise ValueError("name a sensor, as in `purity: {model: purity@champion}`.")
        # Windows and macOS ignore case, and the site's own files lie beside the sensors' folders.
        folders = {name: safe_name(name).casefold() for name in sensors}
        uses = Counter(folders.values())
        if unfit := [n for n, own in folders.items() if uses[own] > 1 or own.endswith((".json", ".lock"))]:
            raise ValueError(f"{some(unfit)} would have no state folder of its own. Choose another name.")
        written = Counter(node for entry in sensors.values() for node in entry.write.nodes.values())
        if shared := [node for node, count in written.items() if count > 1]:
            raise ValueError(
                f"{some(shared)} is under `write` more than once. Give each output its own node."
            )
        return sensors


def read_config(path: Path) -> Config:
    content = _with_state(read_settings(path), path)
    if "sensors" in content:
        raise InputError(f"{path} names its own sensors. Give it alone: `softsense watch {path}`.")
    return validated(Config, content, str(path), context={"folder": path.parent})


def read_site(path: Path) -> Site:
    content, folder = _with_state(read_unambiguous(path), path), path.parent
    if "sensors" not in content:
        raise InputError(
            f"{path} has no `sensors`. Add them, or name one sensor's model: `softsense watch MODEL {path}`."
        )
    site = validated(Site, content, str(path), context={"folder": folder})
    site._project = folder if store_exists(folder) or not store_exists(Path()) else Path()
    for name, entry in site.sensors.items():
        own = {key: getattr(entry.lab, key) for key in entry.lab.model_fields_set}
        model = str(folder / entry.model) if (folder / entry.model).exists() else entry.model
        site.sensors[name] = entry.model_copy(
            update={"model": model, "lab": Lab(**dict(site.lab)).model_copy(update=own)}
        )
        site.sensors[name]._state = site.state / safe_name(name)
    return site


def site_of_one(model: str, config: Config) -> Site:
    """Its sensor has no name, and keeps its state in the site's own folder."""
    entry = Entry(model=model, tags=config.tags).model_copy(update={"lab": config.lab, "write": config.write})
    entry._state = config.state
    shared = {key: getattr(config, key) for key in Service.model_fields}
    return Site.model_construct(None, **shared | {"tags": {}, "sensors": {"": entry}})


def _with_state(content: dict[str, Any], path: Path) -> dict[str, Any]:
    return {"state": f"{path.stem}.state"} | content
