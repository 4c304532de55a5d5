"""The whole `fit` and `predict` commands on twenty plants, beside another checkout's. Exits with 1 on a miss.

    python benchmarks/commands.py [OTHER_CHECKOUT [FLAG...]]

The other is by default the first release, taken from git. The flags go to `fit`. Each fit starts a new MLflow
store, and each side predicts with its own model. A run of each comes first, to compile the code.
"""

import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np

from speed_cases.suite import ABSENT, PLANTS, Case, cases

HERE, RELEASE, GOAL = Path(__file__).resolve().parents[1], "7ad97ff", 0.6


def seconds(checkout: Path, case: Case, folder: Path, flags: tuple[str, ...]) -> list[float]:
    history, lab = case.read()
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    history.assign(y=lab).to_csv(folder / "all.csv")
    history.assign(y=lab)[: case.fit_rows].to_csv(folder / "first.csv")
    delay = [] if case.lab_delay is None else ["--lab-delay", str(case.lab_delay)]
    found = []
    for words in (
        ["fit", "first.csv", "--target", "y", "--out", "model", *delay, *flags],
        ["predict", "model", "all.csv", "--out", "estimates.csv"],
    ):
        started, settings = (
            time.perf_counter(),
            os.environ | {"PYTHONPATH": str(checkout / "src"), "PYTHONDONTWRITEBYTECODE": ""},
        )
        command = [sys.executable, "-m", "softsense", *words]
        subprocess.run(command, cwd=folder, env=settings, check=True, capture_output=True)
        found.append(time.perf_counter() - started)
    return found


def release_in(folder: Path) -> Path:
    subprocess.run(["git", "archive", "--output", folder / "release.tar", RELEASE], cwd=HERE, check=True)
    with tarfile.open(folder / "release.tar") as archive:
        archive.extractall(folder / "release", filter="data")
    return folder / "release"


def main(other: str | None = None, *flags: str) -> int:
    if not PLANTS.is_dir():
        print(ABSENT)
        return 0
    ratios = []
    with tempfile.TemporaryDirectory() as scratch:
        sides, work = (
            (HERE, Path(other).resolve() if other else release_in(Path(scratch))),
            Path(scratch) / "work",
        )
        for side in sides:
            seconds(side, next(case for case in cases() if case.name == "tower"), work, flags)
        print(f"{'seconds, here and there':<24}{'fit':>14}{'predict':>14}")
        for case in cases():
            here, there = np.array([seconds(side, case, work, flags) for side in sides])
            ratios.append(here / there)
            print(f"{case.name:<24}{here[0]:7.1f}{there[0]:7.1f}{here[1]:7.1f}{there[1]:7.1f}", flush=True)
    fit, predict = np.exp(np.mean(np.log(ratios), axis=0))
    print(f"Geometric means: fit {fit:.2f}, predict {predict:.2f} (goal: at most {GOAL}).")
    return int(max(fit, predict) > GOAL)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
