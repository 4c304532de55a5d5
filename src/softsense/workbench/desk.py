"""One study on the workbench: its file, what has been read for it, and its job."""

import hashlib
from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from softsense.data.origin import hash_files
from softsense.data.plant import PlantData
from softsense.data.sources import Sources
from softsense.errors import InputError
from softsense.models.search.fitting import checked_spec
from softsense.models.search.knowledge import check_options
from softsense.pipelines import project
from softsense.pipelines.inspection.exploring import Exploration
from softsense.pipelines.studies.sensor.study import SensorStudy
from softsense.settings import parse_settings
from softsense.workbench.editing.document import BLANK, Document
from softsense.workbench.editing.settings import Changes, Content, changed, draft
from softsense.workbench.editing.yaml_text import rewritten
from softsense.workbench.folder import inside
from softsense.workbench.jobs import Job

Kept = TypeVar("Kept")


@dataclass(eq=False)
class Desk:
    """`viewed` is the one of several targets that is on show. `behind` says why dvc.yaml is out of date."""

    document: Document
    viewed: str | None = None
    job: Job | None = None
    behind: str | None = None
    _kept: dict[str, tuple[Hashable, Any]] = field(default_factory=dict)

    @property
    def text(self) -> str:
        inside(self.document.path)
        return self.document.text or BLANK

    @property
    def revision(self) -> str:
        return hashlib.sha256(self.text.encode()).hexdigest()[:16]

    @property
    def content(self) -> Content:
        return parse_settings(self.text, self.document.path)

    @property
    def draft(self) -> SensorStudy | None:
        return draft(self.content, self.document.path)

    @property
    def running(self) -> Job | None:
        return self.job if self.job and self.job.running else None

    @property
    def study(self) -> SensorStudy:
        if (study := self.draft) is None:
            raise InputError("There is no data yet. Give an export on the Data screen.")
        return study

    def target(self, study: SensorStudy) -> str | None:
        return self.viewed if self.viewed in study.targets else next(iter(study.targets), None)

    def spelt_target(self, study: SensorStudy) -> str | None:
        """As the data has it, which is how its sensor is named."""
        target = self.target(study)
        with suppress(InputError):
            return target and self.data(study).spelt(target)
        return target

    def sources(self, study: SensorStudy) -> Sources:
        """With what has been pulled in place of each source."""
        study.check_files()
        local = study.data.local(inside(study.pulls(Path())))
        if not all(path.exists() for path in (*local.history, *filter(None, [local.lab]))):
            raise InputError("Nothing has been pulled from the study's sources yet. Pull them first.")
        return local

    def data(self, study: SensorStudy) -> PlantData:
        sources = self.sources(study)
        key = sources, study.targets, stamps(sources.files)
        return self.kept("data", key, lambda: PlantData.read(sources, study.targets))

    def exploration(self, study: SensorStudy) -> Exploration:
        data, target = self.data(study), self.target(study)
        key = data, target, study.model_dump_json(include={"lab_window", "fit"})
        return self.kept("exploration", key, lambda: Exploration(data, study, target))

    def request(self, study: SensorStudy) -> str:
        files = self.sources(study).files
        return study.request(self.kept("hash", stamps(files), lambda: hash_files(files)))

    def kept(self, name: str, key: Hashable, make: Callable[[], Kept]) -> Kept:
        """What was last made under this name, unless its `key` has changed."""
        if name not in self._kept or self._kept[name][0] != key:
            self._kept[name] = key, make()
        found: Kept = self._kept[name][1]
        return found

    def change(self, label: str, changes: Changes, checked: bool = True) -> None:
        self.rewrite(label, changed(self.content, changes), checked)

    def rewrite(self, label: str, content: Content, checked: bool = True) -> None:
        self.write(label, rewritten(self.text, content), checked)

    def write(self, label: str, text: str, checked: bool = True) -> None:
        """If `checked`, a change is refused that would break a study that its data bears now."""
        self.check_free()
        study = draft(parse_settings(text, self.document.path), self.document.path)
        if study and checked and self._is_sound():
            self.check(study)
        self.document.write(label, text)
        self.follow()

    def follow(self) -> None:
        """Bring dvc.yaml up to date."""
        self.behind = None
        try:
            if (study := self.draft) and study.targets:
                for written in ("dvc.yaml", ".dvc/plots", ".dvc/config"):
                    inside(Path(written))
                project.refresh(Path())
        except InputError as error:
            self.behind = f"`dvc repro` will not follow these changes. {error}"

    def check(self, study: SensorStudy) -> None:
        """Raise what a fit would raise before its search."""
        for method in study.methods_tried:
            check_options(study.fit.model_copy(update={"method": method}))
        data = self.data(study)
        for target in study.targets:
            options = study.options_for(target)
            checked_spec(data.observations(target, study.lab_delay, study.lab_window, options.clean), options)
        Exploration(data, study, self.target(study)).check()

    def check_free(self) -> None:
        if (job := self.running) and job.kind == "example":
            raise InputError("The example is being written here. Cancel it first, or wait for it.")

    def start(self, kind: str, work: Callable[[], object]) -> None:
        if self.running:
            raise InputError("Other work is running. Wait for it, or cancel it.")
        self.job = Job(kind, work)

    def _is_sound(self) -> bool:
        try:
            self.check(self.study)
        except InputError:
            return False
        return True


def stamps(files: Iterable[Path]) -> Hashable:
    """What changes when any of the files does."""
    return tuple((file, (facts := file.stat()).st_mtime_ns, facts.st_size) for file in files)
