"""``softsense init``: a project folder with a study file, example data and its own ``dvc.yaml``."""

import shutil
import subprocess
from pathlib import Path

from softsense.atomic import write_text
from softsense.errors import InputError
from softsense.pipelines.dvc_file import is_ours, write_dvc_file
from softsense.progress import advance, part
from softsense.report.summary import Summary, command_line

STUDY = """\
# A soft sensor from a plant's own files. The files named here are a simulated example: put your
# exports in raw/, name them below, and run `softsense init .` to bring dvc.yaml up to date.
format: 1
kind: sensor

data:
  history: [raw/history.csv]
  lab: raw/lab.csv            # leave out if the targets are columns of the history
  read: {}                    # the options of `softsense ingest`: {every: 1min, day_first: true}
  read_lab: {}

targets: [top]
lab_delay: null               # how long a result takes: rows (8) or a duration (90min)
lab_window: null              # how long a composite sample collects
methods: [static-pls, dynamic-pls]
holdout: 0.3                  # the last share of the time, kept for scoring

fit:
  ignore: []
  manipulated: [reflux, duty] # set by a controller, so their current value is left out
  log_target: false
  shapes: {}                  # fix a tag's features: {T9: {lags: [0, 5min], filters: [10min]}}
  clean: {}                   # {shutdown: [feed < 20], range: [T9=300..400]}
"""
IGNORED = """\
/dvc_plots/
/tracking/
/data/*/*
/features/*/*
/models/*/*
/sim/*/*
!/*/*/metrics.json
"""
# Git for Windows rewrites line ends, and DVC would take that for a change.
ATTRIBUTES = """\
/raw/** -text
/champions/** -text
/data/** -text
/features/** -text
/models/** -text
/sim/** -text
"""
FOR_GIT = {
    ".gitignore": IGNORED,
    ".gitattributes": ATTRIBUTES,
    ".dvc/.gitignore": "/config.local\n/tmp\n/cache\n",
}
DVC_CONFIG = "[core]\n    analytics = false\n    check_update = false\n"


def init(folder: Path) -> Summary:
    """Add what is missing and refresh ``dvc.yaml``. Nothing of the user's is overwritten."""
    _check_dvc_file(folder)
    fresh = not any((folder / "pipelines").glob("*.yaml"))
    if fresh:
        if not any((folder / "raw").glob("*")):
            with part(0.85, "Making example data"):
                _write_example(folder / "raw")
        write_text(folder / "pipelines" / "plant.yaml", STUDY)
    with part(0.15 if fresh else 1.0, "Writing dvc.yaml"):
        refresh(folder)
    if not fresh:
        return Summary([f"Brought {folder / 'dvc.yaml'} up to date."], {"folder": folder})
    return Summary(
        [
            f"Set up {folder}. Its study is pipelines/plant.yaml. Next:",
            command_line("cd", folder),
            command_line("dvc", "repro"),
            command_line("softsense", "results", "plant"),
            "Or, in that folder, `softsense run plant` runs it as a Prefect flow.",
        ],
        {"folder": folder},
    )


def refresh(folder: Path) -> None:
    """Write what DVC and git need to reproduce the folder's studies."""
    _check_dvc_file(folder)
    if not (folder / ".dvc" / "config").exists():
        write_text(
            folder / ".dvc" / "config", DVC_CONFIG + ("" if _start_git(folder) else "    no_scm = true\n")
        )
    for name, text in FOR_GIT.items():
        if not (folder / name).exists():
            write_text(folder / name, text)
    write_dvc_file(folder)


def _check_dvc_file(folder: Path) -> None:
    if (folder / "dvc.yaml").exists() and not is_ours(folder / "dvc.yaml"):
        raise InputError(f"{folder} has a dvc.yaml that softsense did not write. Choose another folder.")


def _start_git(folder: Path) -> bool:
    if (folder / ".git").exists():
        return True
    return bool(shutil.which("git")) and subprocess.run(["git", "init", "-q"], cwd=folder).returncode == 0


def _write_example(raw: Path) -> None:
    import numpy as np
    import pandas as pd

    from softsense.data.write import write_table
    from softsense.sim.column.trials import history_run
    from softsense.sim.plants.column.plant import Column
    from softsense.sim.protocols import Signals

    hours = 96

    class Watched(Column):
        def advance(self, inputs: Signals, seconds: float) -> Signals:
            advance(seconds / 3600 / hours)
            return super().advance(inputs, seconds)

    with part(0.3, "preparing the simulator, slow the first time"):
        column = Column()
        column.advance(column.inputs, 60)
    with part(0.7, "simulating four days of a column"):
        run = history_run(np.random.default_rng(0), hours, column=Watched())
    run.index = pd.date_range("2025-01-06", periods=len(run), freq="min")
    tags = ["T4", "T9", "T18", "T22", "T27", "reflux", "duty", "pressure", "feed"]
    for prefix, rows in {"": run.iloc[: 72 * 60], "later-": run.iloc[72 * 60 :]}.items():
        write_table(rows[tags].round(3), raw / f"{prefix}history.csv")
        write_table(rows[["top", "bottom"]].iloc[::20].round(6), raw / f"{prefix}lab.csv")
