"""The Fit screen: running the study, and its last sensor."""

import io
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Self
from urllib.parse import quote

from flask import Blueprint, Response, request, send_file

from softsense.errors import InputError
from softsense.export.command import export
from softsense.metrics import METRICS
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.sensor.scores import Candidate, Fits
from softsense.pipelines.studies.sensor.study import SensorStudy
from softsense.registry.candidate import safe_name
from softsense.report import REPORT
from softsense.report.page import parts_of
from softsense.workbench.bench import the_desk
from softsense.workbench.desk import Desk
from softsense.workbench.folder import STORE, inside
from softsense.workbench.jobs import run_steps
from softsense.workbench.pages import done, in_words, noting, screen_page
from softsense.workbench.screens.data import possible_targets
from softsense.workbench.screens.options import Settings

routes = Blueprint("fit", __name__)
OF_EQUATION = ("The equation", "How the model was chosen", "What moves the estimate")
ENDINGS = {"st": ".st", "xlsx": ".xlsx", "python": ".py"}


@dataclass(frozen=True)
class Fitted:
    """The chosen candidate in the study's folder, however it was fitted. `name` is the registry's."""

    name: str
    best: Candidate
    request: str

    @classmethod
    def of(cls, desk: Desk, study: SensorStudy) -> Self | None:
        models, target = inside(Workspace(Path(), study.name).models), desk.spelt_target(study)
        if target is None or not (models / METRICS).exists():
            return None
        fits = Fits.read(models)
        if target in fits.failed:
            raise InputError(f"There is no sensor for {target}. {fits.failed[target]}")
        # A clone has the metrics before it has the models.
        if (
            target not in fits.targets
            or not (inside(Path(fits.targets[target].best.model)) / REPORT).exists()
        ):
            return None
        return cls(study.model_name(target), fits.targets[target].best, fits.request)

    @classmethod
    def needed(cls, desk: Desk) -> Self:
        if (found := cls.of(desk, desk.study)) is None:
            raise InputError("There is no sensor yet. Fit one first.")
        return found

    @property
    def folder(self) -> Path:
        return Path(self.best.model)

    @property
    def report(self) -> Path:
        return self.folder / REPORT

    def html(self, view: str) -> str:
        """The report's own sections, so that nothing is worked out twice."""
        parts = parts_of(self.report)
        titles = OF_EQUATION if view == "equation" else [title for title in parts if title not in OF_EQUATION]
        return "".join(parts.get(title, "") for title in titles)

    def standing(self, study: SensorStudy) -> str:
        from softsense.pipelines.publishing import registered, standings  # MLflow is slow to load.

        inside(STORE)
        return standings([self.name], registered(Workspace(Path(), study.name), {self.name: self.folder}))[0]


@routes.get("/fit")
def screen() -> str:
    desk, study, data, settings, fitted, standing, is_stale = the_desk(), None, None, None, None, "", False
    with noting() as trouble:
        study = desk.draft
        data = desk.data(study) if study else None
        if study and study.targets:
            settings = Settings.of(study, desk.exploration(study))
            desk.check(study)
    with noting() as lack:
        if study and (fitted := Fitted.of(desk, study)):
            is_stale = data is None or fitted.request != desk.request(study)
            # The job may hold the registry for long.
            standing = "" if desk.running else fitted.standing(study)
    return screen_page(
        "fit",
        target=desk.target(study) if study else None,
        targets=possible_targets(data),
        settings=settings,
        shared_by=study.targets if study else (),
        fitted=fitted,
        view=request.args.get("view", "result"),
        running=bool(desk.running),
        standing=standing,
        is_stale=is_stale,
        troubles=[*filter(None, [trouble.message, lack.message])],
    )


@routes.post("/fit")
def start() -> Response:
    desk = the_desk()
    if not (study := desk.study).targets:
        raise InputError("Choose what the sensor is to estimate.")
    desk.check(study)
    desk.follow()
    for output in (output for step in study.steps() for output in step.outputs):
        inside(Path(output))
    desk.start("fit", partial(run_steps, study, [step.name for step in study.steps()]))
    return done()


@routes.post("/report")
def report() -> Response:
    fitted = Fitted.needed(the_desk())
    return _download(fitted.report.read_bytes(), f"{fitted.name}.html", "")


@routes.post("/export/<any(st, xlsx, python):kind>")
def exported(kind: str) -> Response:
    fitted, asked = Fitted.needed(the_desk()), request.form
    name = safe_name(fitted.name).replace("-", "_") + ENDINGS[kind]
    with tempfile.TemporaryDirectory() as scratch:
        out, sensor = Path(scratch, name), SoftSensor.load(fitted.folder)
        said = export(sensor, kind, out, linear="linear" in asked, plain="plain" in asked)
        return _download(out.read_bytes(), name, in_words(said).replace(str(out), name))


def _download(content: bytes, name: str, said: str) -> Response:
    response = send_file(
        io.BytesIO(content), "application/octet-stream", as_attachment=True, download_name=name
    )
    response.headers["X-Name"], response.headers["X-Said"] = quote(name), quote(said)
    return response
