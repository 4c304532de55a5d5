"""``dvc.yaml``, written from the steps that the studies declare."""

import ast
import os
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from softsense.atomic import write_json, write_text
from softsense.metrics import EXACT, METRICS
from softsense.pipelines.dvc_templates import templates
from softsense.pipelines.graph import Plot, Step, Study, Workspace
from softsense.pipelines.study_file import load_study
from softsense.settings import read_settings

HEADER = "# Written from the studies in pipelines/ by `softsense init .`. Edit those, not this file.\n"
COMPUTING = ("data", "features", "models", "sim")
PACKAGE = Path(__file__).resolve().parents[1]
SOURCE = "src/softsense"
# By a plot's kind: its x and y, for viewers that draw the rows in their own way.
AXES = {
    "trend": ("time", "estimate"),
    "loop": ("time", "actual"),
    "parity": ("actual", "estimate"),
    "components": ("components", "rmse"),
}


def dvc_text(project: Path) -> str:
    stages, plots = {}, []
    for path in sorted((project / "pipelines").glob("*.yaml")):
        study = load_study(path)
        for step in study.steps():
            code = _code(study.modules(step)) if (project / SOURCE).resolve() == PACKAGE else []
            stages[f"{study.name}-{step.name}"] = _stage(project, path, study, step, code)
            plots += [_plot(study, plot) for plot in step.plots]
    content = {"stages": stages, "plots": plots} if plots else {"stages": stages}
    return HEADER + yaml.safe_dump(content, sort_keys=False, allow_unicode=True)


def write_dvc_file(project: Path) -> None:
    write_text(project / "dvc.yaml", dvc_text(project))
    for kind, template in templates().items():
        write_json(project / ".dvc" / "plots" / f"softsense-{kind}.json", template)


def is_ours(dvc_file: Path) -> bool:
    return dvc_file.is_file() and dvc_file.read_bytes().startswith(HEADER.strip().encode())


def is_stale(project: Path, path: Path, study: Study, step: Step) -> bool:
    """Whether the project's ``dvc.yaml`` has this step with other files or settings than its study file."""
    if not is_ours(project / "dvc.yaml") or path.resolve().parent != (project / "pipelines").resolve():
        return False
    stages = yaml.safe_load((project / "dvc.yaml").read_bytes())["stages"]
    names = {f"{study.name}-{other.name}" for other in study.steps()}
    if not names <= set(stages):
        return True
    # No study file changes which code a step runs, and tracing that would hold up every step.
    written = stages[f"{study.name}-{step.name}"]
    code = [file for file in written.get("deps", []) if file.startswith(f"{SOURCE}/")]
    return bool(written != _stage(project, path, study, step, code))


def _stage(project: Path, path: Path, study: Study, step: Step, code: list[str]) -> dict[str, Any]:
    def relative(file: Path) -> str:
        return Path(os.path.relpath(file.resolve(), project.resolve())).as_posix()

    earlier = [output for other in study.steps() if other.name in step.needs for output in other.outputs]
    # DVC cannot watch a key that is absent. It then watches the whole file, or an added key would go unseen.
    settings = list(step.settings) if set(step.settings) <= set(read_settings(path)) else None
    workspace = Workspace(Path(), study.name)
    exact = [Path(output).with_name(EXACT) for output in step.outputs if Path(output).name == METRICS]
    scores = [workspace.scores(step.scores).as_posix()] if step.scores else []
    stage = {
        "cmd": f"softsense step {_quoted(relative(path))} {step.name}",
        "deps": [*map(relative, step.files), *earlier, *code],
        "params": [{relative(path): settings}] if step.settings else [],
        "outs": [
            *(_output(output, step) for output in step.outputs),
            *(file.as_posix() for file in (*exact, *map(workspace.plot, step.plots))),
        ],
        "metrics": [{file: {"cache": False}} for file in scores],
        "always_changed": step.always,
    }
    return {key: value for key, value in stage.items() if value}


def _output(path: str, step: Step) -> object:
    if step.grows:
        return {path: {"persist": True}}
    return {path: {"cache": False}} if path.endswith(".json") else path


def _plot(study: Study, plot: Plot) -> dict[str, Any]:
    (x, y), rows = AXES[plot.kind], Workspace(Path(), study.name).plot(plot).as_posix()
    labels = {"title": f"{study.name}: {plot.title}", "x_label": plot.x_label, "y_label": plot.y_label}
    # The name becomes an id in DVC's page, where it must not begin with a digit.
    name = f"{plot.kind}-{study.name}"
    return {name: {"template": f"softsense-{plot.kind}", "x": x, "y": {rows: y}, **labels}}


def _quoted(path: str) -> str:
    return f'"{path}"' if " " in path else path


def _code(modules: list[str]) -> list[str]:
    """The source that a step can reach by imports: whole packages that compute, and else single files."""
    reached: set[Path] = set()
    waiting = list(modules)
    while waiting:
        base = PACKAGE.parent.joinpath(*waiting.pop().split("."))
        file = base / "__init__.py" if base.is_dir() else base.with_suffix(".py")
        if file in reached or not file.is_file():
            continue
        reached.add(file)
        waiting += _imported(file.read_bytes())
    layers = {file: PACKAGE / file.relative_to(PACKAGE).parts[0] for file in reached}
    paths = {layer if layer.name in COMPUTING else file for file, layer in layers.items()}
    return sorted(f"{SOURCE}/{path.relative_to(PACKAGE).as_posix()}" for path in paths)


@cache
def _imported(source: bytes) -> list[str]:
    """What may be modules of softsense. Most steps reach the same files, and parsing them is slow."""
    found = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("softsense."):
            found += [str(node.module), *(f"{node.module}.{alias.name}" for alias in node.names)]
    return found
