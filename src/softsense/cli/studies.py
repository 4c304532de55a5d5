"""Commands on studies and projects."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from softsense.cli.output import Cluster, Json, show
from softsense.cli.streams import say

StudyName = Annotated[str, Argument(metavar="STUDY", help="A study file, or the name of a study.")]
Overrides = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Override a setting, such as seed=7. Repeatable."),
]
Workdir = Annotated[Path, Option(metavar="DIR", help="Where the outputs and the MLflow store are.")]


def init(folder: Annotated[Path, Argument(metavar="DIR")], as_json: Json = False) -> None:
    """Set up a project for your own files, or refresh its dvc.yaml."""
    from softsense.progress import part, working

    with working(f"Setting up {folder}"):
        with part(0.1, "Starting"):
            from softsense.pipelines import project
        with part(0.9):
            done = project.init(folder)
    show(done, as_json=as_json)


def run(
    name: StudyName,
    overrides: Overrides = None,
    workdir: Workdir = Path(),
    cluster: Cluster = None,
    as_json: Json = False,
) -> None:
    """Run a whole study as a Prefect flow."""
    from softsense.pipelines.study_file import find_study, load_study

    study = load_study(find_study(name), overrides or [])
    study.check_files()

    from softsense.pipelines.flow import run_study

    show(run_study(study, workdir, cluster), as_json=as_json)


def step(
    name: StudyName,
    step: Annotated[str, Argument(help="The step's name.")],
    overrides: Overrides = None,
    workdir: Workdir = Path(),
    cluster: Cluster = None,
) -> None:
    """Run one step of a study. This is what a DVC stage calls."""
    from softsense.parallel import on_cores
    from softsense.pipelines.cluster import on_cluster
    from softsense.pipelines.dvc_file import is_stale
    from softsense.pipelines.study_file import find_study, load_study

    path = find_study(name)
    study = load_study(path, overrides or [])
    with on_cores(), on_cluster(cluster):
        study.run_step(step, workdir)
    if not overrides and is_stale(
        Path(), path, study, next(own for own in study.steps() if own.name == step)
    ):
        say("Warning: dvc.yaml is behind the study files. Run `softsense init .`.", sys.stderr)


def results(
    names: Annotated[list[str], Argument(metavar="STUDY...")],
    workdir: Workdir = Path(),
    as_json: Json = False,
) -> None:
    """Print the results of studies that have run."""
    from softsense.pipelines.study_file import find_study, load_study

    for name in names:
        show(load_study(find_study(name)).summary(workdir), as_json=as_json)


def ui(
    workdir: Workdir = Path(),
    port: Annotated[
        int, Option(metavar="N", min=1, max=65535, help="The port, on this machine only.")
    ] = 5000,
    browser: Annotated[bool, Option(help="Open the page in a browser.")] = True,
) -> None:
    """Compare the runs and models in MLflow's web page."""
    from softsense.registry.ui import show_runs

    show_runs(workdir, port, browser, say=say)


def workbench(
    folder: Annotated[Path, Argument(metavar="[DIR]", help="The project's folder, or a new one.")] = Path(),
    port: Annotated[
        int, Option(metavar="N", min=0, max=65535, help="The port, on this machine only. 0 is any free one.")
    ] = 0,
    browser: Annotated[bool, Option(help="Open the page in a browser.")] = True,
) -> None:
    """See the data, steer the fit and compare sensors, on a local page."""
    from softsense.workbench.server import serve

    serve(folder, port, browser, say)
