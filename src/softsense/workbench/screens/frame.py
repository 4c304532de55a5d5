"""What every screen has: the study's text, undo, the target, and the running job."""

from flask import Blueprint, Response, jsonify, request

from softsense.data.tags import has_tag
from softsense.errors import InputError
from softsense.models.spec import parse_spec
from softsense.workbench.bench import the_desk
from softsense.workbench.editing.settings import Changes, replaced
from softsense.workbench.editing.yaml_text import line_ending
from softsense.workbench.pages import done

routes = Blueprint("frame", __name__)


@routes.post("/<any(undo, redo):way>")
def retrace(way: str) -> Response:
    desk = the_desk()
    if way == "undo":
        desk.document.undo()
    else:
        desk.document.redo()
    desk.follow()
    return done()


@routes.post("/text")
def save_text() -> Response:
    desk = the_desk()
    if request.form["revision"] != desk.revision:
        raise InputError(
            "The file has changed since you began to type. Copy your text, and discard the typing."
        )
    text = request.form["text"].replace("\r\n", "\n")
    desk.write("Edited by hand", text.replace("\n", line_ending(desk.text)))
    return done()


@routes.post("/target")
def choose_target() -> Response:
    """One of the study's own is only shown. Another takes the place of the one on show."""
    desk, target = the_desk(), request.form["value"]
    study = desk.study
    if not target:
        raise InputError("Choose what the sensor is to estimate.")
    if target not in study.targets:
        old = desk.target(study)
        changes: Changes = {"targets": replaced(study.targets, lambda one: one == old, target)}
        # What was said of the old target does not hold for the new one.
        own = [*study.targets, ""] if len(study.targets) == 1 else [*filter(None, [old])]
        if any(has_tag(parse_spec(text)[0], own) for text in study.fit.spec):
            changes["fit.spec"] = replaced(study.fit.spec, lambda text: has_tag(parse_spec(text)[0], own))
        if len(study.targets) == 1 and study.fit.gain:
            changes["fit.gain"] = []
        desk.change(f"Estimate {target}", changes)
    desk.viewed = target
    return done()


@routes.get("/job")
def progress() -> Response:
    job = the_desk().job
    return jsonify(running=job.running, share=job.share, doing=job.doing) if job else jsonify(running=False)


@routes.post("/cancel")
def cancel() -> Response:
    if job := the_desk().job:
        job.cancel()
    return done()
