"""The YAML file that tells ``softsense watch`` where a sensor's tags are."""

from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from softsense.data.opcua.settings import Server
from softsense.data.reading import ReadOptions
from softsense.settings import File, FormatOne, Section, read_settings, validated


class Lab(Section):
    node: str | None = None
    sampled_node: str | None = None
    file: File | None = None
    read: ReadOptions = ReadOptions()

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


class Config(Server):
    format: FormatOne = 1
    state: File
    clock: str = "local"
    poll_s: float = Field(default=1.0, gt=0, le=20)
    checkpoint_rows: int = Field(default=60, ge=1)
    lab: Lab = Lab()
    write: Outputs = Outputs()

    def lab_options(self) -> ReadOptions:
        """As with the flag, `rename` holds for the lab's file too."""
        rules = (f"{old}={new}" for old, new in self.rename.items())
        return self.lab.read.model_copy(update={"rename": (*rules, *self.lab.read.rename)})


def read_config(path: Path) -> Config:
    content = {"state": f"{path.stem}.state"} | read_settings(path)
    return validated(Config, content, str(path), context={"folder": path.parent})
