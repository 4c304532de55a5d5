"""The study's files, and how they are read."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Self, get_origin

from flask import Blueprint, Response, abort, request

from softsense.data.plant import PlantData
from softsense.data.pull.source import is_source
from softsense.data.reading import FileReport, ReadOptions
from softsense.errors import InputError, suggest
from softsense.pipelines import project
from softsense.pipelines.studies.sensor.study import SensorStudy
from softsense.report.reading import file_lines
from softsense.report.summary import Table
from softsense.settings import validated
from softsense.workbench.bench import the_desk
from softsense.workbench.editing.settings import Content, changed, listed, replaced, without, written
from softsense.workbench.folder import RAW, STUDIES, data_files, inside, stored
from softsense.workbench.jobs import run_steps
from softsense.workbench.pages import done
from softsense.workbench.questions import OPTIONS, Question, question

routes = Blueprint("files", __name__)
SECTIONS = ("read", "read_lab")
MOST_FILES_DETAILED = 6


@dataclass(frozen=True)
class Files:
    """`used` are files with their roles. `options` are those of the study: section, name and value."""

    used: list[tuple[str, str]]
    others: list[str]
    options: list[tuple[str, str, str]]
    can_try_example: bool

    @classmethod
    def of(cls, content: Content) -> Self:
        used = [(name, role) for role in ("history", "lab") for name in listed(content, f"data.{role}")]
        options = [
            (section, name, ", ".join(listed(content, f"data.{section}.{name}")))
            for section in SECTIONS
            if isinstance(given := written(content, f"data.{section}"), dict)
            for name in given
        ]
        is_empty = not any(STUDIES.glob("*.yaml")) and not any(RAW.glob("*"))
        return cls(used, [name for name in data_files() if name not in dict(used)], options, is_empty)


def questions(study: SensorStudy, data: PlantData | None, trouble: str | None) -> list[Question]:
    """The `trouble` is what stopped the reading."""
    if data is None:
        text, _, hint = (trouble or "").partition("\nTo set an option for the lab file alone")
        of_lab = bool(hint) or (study.data.lab is not None and text.startswith(f"Error: {study.data.lab}"))
        return [question(text, of_lab, stops=True)]
    found = []
    for role, reading in data.readings.items():
        columns = list(dict.fromkeys(one.name for file in reading.report.files for one in file.columns))
        found += [question(text, role == "lab", False, columns) for text in reading.report.warnings]
    return found


def readings(data: PlantData) -> list[str | Table]:
    """How each file's columns were taken."""
    found: list[str | Table] = []
    for reading in data.readings.values():
        for file in reading.report.files[:MOST_FILES_DETAILED]:
            found += [
                " ".join(file_lines(file)[: 2 if file.assumed else 1]),
                _columns(file, data, reading.report.missing),
            ]
        if more := reading.report.files[MOST_FILES_DETAILED:]:
            found.append(f"The fit's report has the columns of {len(more)} more files.")
        found += reading.report.assumed
    return [*found, *data.omissions()]


def _columns(file: FileReport, data: PlantData, missing: dict[str, dict[str, int]]) -> Table:
    rows = [
        [
            one.name,
            one.role,
            data.units.get(one.name, ""),
            "; ".join(
                f"{reason} ({count:,})" for reason, count in missing.get(one.name, {}).items() if count
            ),
            one.note,
        ]
        for one in file.columns
    ]
    return Table(f"Columns of {file.name}", ["column", "read as", "unit", "without a value", "note"], rows)


@routes.post("/example")
def example() -> Response:
    desk = the_desk()
    if not Files.of(desk.content).can_try_example:
        raise InputError("This folder has files already. For the example, start the workbench in a new one.")
    inside(RAW)
    desk.start("example", partial(project.init, Path()))
    return done()


@routes.post("/pull")
def pull() -> Response:
    desk = the_desk()
    desk.start("pull", partial(run_steps, desk.study, ["pull"]))
    return done()


@routes.post("/upload/<any(history, lab, spare):role>")
def upload(role: str) -> Response:
    given = [file for file in request.files.getlist("files") if file.filename]
    if not given or (role == "lab" and given[1:]):
        raise InputError("A study takes one lab file. Give that." if given else "Choose a file.")
    the_desk().check_free()
    names = [stored(str(file.filename), file.stream) for file in given]
    if role == "spare":
        return done(f"Stored as {', '.join(names)}.")
    return _used(role, names)


@routes.post("/use/<any(history, lab):role>")
def use(role: str) -> Response:
    if (name := request.form["file"]) not in (known := data_files()):
        raise InputError(f"There is no file {name!r} in the project. {suggest(name, known)}")
    return _used(role, [name])


def _used(role: str, names: list[str]) -> Response:
    desk = the_desk()
    value = (
        names[0] if role == "lab" else list(dict.fromkeys([*listed(desk.content, "data.history"), *names]))
    )
    # A file that cannot be read yet stays, so that the reader's question can be answered.
    desk.change(f"Use {', '.join(names)} as {role}", {f"data.{role}": value}, checked=False)
    return done()


@routes.post("/unuse/<any(history, lab):role>")
def unuse(role: str) -> Response:
    """The file itself stays."""
    desk, name = the_desk(), request.form["file"]
    others = replaced(listed(desk.content, f"data.{role}"), name.__eq__)
    content = changed(desk.content, {f"data.{role}": others if role == "history" else None})
    if not any(is_source(Path(file)) for file, _ in Files.of(content).used):
        content = without(without(content, "data.from"), "data.to")  # Files are read whole.
    desk.rewrite(f"Leave out {name}", content, checked=False)
    return done()


@routes.post("/answer")
def answer() -> Response:
    desk, (section, option), given = the_desk(), _named_option(), request.form["value"]
    if not given:
        raise InputError(f"Give a value. {OPTIONS[option].description}")
    options = validated(ReadOptions, {option: given}, "read")
    value = options.model_dump(mode="json")[option]
    if get_origin(OPTIONS[option].annotation) is tuple:
        value = list(dict.fromkeys([*getattr(getattr(desk.study.data, section), option), *value]))
    label, changes = f"Read with {option} {given}", {f"data.{section}.{option}": value}
    try:
        desk.change(label, changes)
    except InputError as error:
        # One answer may lead to the next question, as a column of times does to their format.
        if {one.option for one in question(str(error), False, True).answers} <= {option}:
            raise
        desk.change(label, changes, checked=False)
    return done()


@routes.post("/unanswer")
def unanswer() -> Response:
    desk, (section, option) = the_desk(), _named_option()
    desk.rewrite(f"Read without {option}", without(desk.content, f"data.{section}.{option}"), checked=False)
    return done()


def _named_option() -> tuple[str, str]:
    section, option = request.form["section"], request.form["option"]
    if section not in SECTIONS or option not in OPTIONS:
        abort(400)
    return section, option
