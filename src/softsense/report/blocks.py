"""What a report is made of. All text in these is plain, and is escaped when the page is written."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

from softsense.report.summary import Table

Tone = Literal["good", "fair", "poor", "neutral"]


class KeyFigure(NamedTuple):
    value: str
    label: str


@dataclass(frozen=True)
class Verdict:
    tone: Tone
    headline: str
    detail: str = ""
    figures: list[KeyFigure] = field(default_factory=list)


@dataclass(frozen=True)
class Chart:
    """`figure` is Plotly's JSON. Two charts that are not `wide` share a row."""

    title: str
    figure: dict[str, Any]
    caption: str = ""
    wide: bool = True


@dataclass(frozen=True)
class Picture:
    path: Path


@dataclass(frozen=True)
class Bullets:
    lines: list[str]


@dataclass(frozen=True)
class Folded:
    """Long lines of `text`, shown as they are after a click on the `title`."""

    title: str
    text: str


Block = str | Table | Chart | Picture | Bullets | Folded


@dataclass(frozen=True)
class Section:
    title: str
    blocks: list[Block]


@dataclass(frozen=True)
class Page:
    """`appended` are reports already written, whose content follows this page's own."""

    title: str
    subtitle: str
    verdict: Verdict
    sections: list[Section]
    appended: list[Path] = field(default_factory=list)
