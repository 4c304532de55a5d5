"""``dvc.yaml``, written from the steps that the studies declare."""

import ast
import os
from pathlib import Path
from typing import Any

import yaml

from softsense.atomic import write_text
from softsense.pipelines.graph import Step, Study
from softsense.pipelines.study_file import load_study
from softsense.settings import read_settings

HEADER = "# Written from the studies in pipelines/ by `softsense init .`. Edit those, not this file.\n"
COMPUTING = ("data", "features", "models", "sim")
PACKAGE = Path(__file__).resolve().parents[1]


def dvc_text(project: Path) -> str:
    stages = {}
    for path in sorted((project / "pipelines").glob("*.yaml")):
        study = load_study(path)
        for step in study.steps():
            stages[f"{study.name}-{step.name}"] = _stage(project, path, study, step)
    return HEADER + yaml.safe_dump({"stages": stages}, sort_keys=False, allow_unicode=True)


def write_dvc_file(project: Path) -> None:
    write_text(project / "dvc.yaml", dvc_text(project))


def is_ours(dvc_file: Path) -> bool:
    return dvc_file.is_file() and dvc_file.read_bytes().startswith(HEADER.strip().encode())


def is_stale(project: Path, path: Path, study: Study, step: Step) -> bool:
    """Whether the project's ``dvc.yaml`` has this step with other files or settings than its study file."""
    if not is_ours(project / "dvc.yaml") or path.resolve().parent != (project / "pipelines").resolve():
        return False
    stages = yaml.safe_load((project / "dvc.yaml").read_bytes())["stages"]
    names = {f"{study.name}-{other.name}" for other in study.steps()}
    return not names <= set(stages) or stages[f"{study.name}-{step.name}"] != _stage(
        project, path, study, step
    )


def _stage(project: Path, path: Path, study: Study, step: Step) -> dict[str, Any]:
    def relative(file: Path) -> str:
        return Path(os.path.relpath(file.resolve(), project.resolve())).as_posix()

    earlier = [output for other in study.steps() if other.name in step.needs for output in other.outputs]
    in_project = (project / "src" / "softsense").resolve() == PACKAGE
    code = sorted(map(relative, _code(study.modules(step)))) if in_project else []
    present = read_settings(path)
    settings = [key for key in step.settings if key in present]
    uncached = [output for output in step.outputs if output.endswith(".json")]
    stage = {
        "cmd": f"softsense step {_quoted(relative(path))} {step.name}",
        "deps": [*map(relative, step.files), *earlier, *code],
        "params": [{relative(path): settings}] if settings else [],
        "outs": [
            {output: {"cache": False}} if output in uncached else output
            for output in step.outputs
            if not output.endswith("/metrics.json")
        ],
        "metrics": [{output: {"cache": False}} for output in uncached if output.endswith("/metrics.json")],
    }
    return {key: value for key, value in stage.items() if value}


def _quoted(path: str) -> str:
    return f'"{path}"' if " " in path else path


def _code(modules: list[str]) -> set[Path]:
    """The source that a step can reach by imports: whole packages that compute, and else single files."""
    reached: set[Path] = set()
    waiting = list(modules)
    while waiting:
        base = PACKAGE.parent.joinpath(*waiting.pop().split("."))
        file = base / "__init__.py" if base.is_dir() else base.with_suffix(".py")
        if file in reached or not file.is_file():
            continue
        reached.add(file)
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("softsense."):
                waiting += [str(node.module), *(f"{node.module}.{alias.name}" for alias in node.names)]
    layers = {file: PACKAGE / file.relative_to(PACKAGE).parts[0] for file in reached}
    return {layer if layer.name in COMPUTING else file for file, layer in layers.items()}
