"""The code that a logged model carries, so that it loads where softsense is not installed.

A model must not require softsense by name: on a public index that name may be anyone's.
"""

import io
import zipfile
from functools import cache
from importlib.metadata import version
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
# Imports run one way, so the loader needs nothing from the other layers.
_CARRIED = [
    "*.py",
    "data/**/*.py",
    "features/**/*.py",
    "models/**/*.py",
    "registry/carried.py",
    "registry/pyfunc.py",
    "pipelines/tracking/*.py",
]
# Only a pull loads these, and their clients are no business of a model's.
_CONNECTORS = ["data/opcua/*.py", "data/pull/*/*.py"]
_LEFT_EMPTY = ["registry/__init__.py", "pipelines/__init__.py"]
# What that code imports, and the time zones that Windows lacks. MLflow adds itself.
_REQUIRED = [
    "charset-normalizer",
    "daqp",
    "filelock",
    "joblib",
    "numba",
    "numpy",
    "pandas",
    "psutil",
    "pyarrow",
    "pydantic",
    "python-calamine",
    "pyyaml",
    "rich",
    "scikit-learn",
    "scipy",
    "threadpoolctl",
    "tzdata",
]
# MLflow puts a model's code first on the path for good, where a plain copy would hide a newer softsense.
_STAND_IN = '''\
"""Gives way to an installed softsense, or else to the one in softsense.zip."""

import importlib
import os
import sys

for folder in list(sys.path):
    stem = os.path.abspath(os.path.join(folder, "softsense"))
    if os.path.isfile(f"{stem}.py") and os.path.isfile(f"{stem}.zip"):
        sys.path.remove(folder)
        sys.path.append(f"{stem}.zip")
del sys.modules["softsense"]
importlib.import_module("softsense")
'''


def write_code(folder: Path) -> list[str]:
    """The files for MLflow's `code_paths`."""
    files = {folder / "softsense.py": _STAND_IN.encode(), folder / "softsense.zip": _archive()}
    for file, content in files.items():
        file.write_bytes(content)
    return [str(file) for file in files]


@cache
def requirements() -> tuple[str, ...]:
    """The releases that made the sensor. No index has a local build's ``+label``."""
    return tuple(f"{name}=={version(name).partition('+')[0]}" for name in _REQUIRED)


@cache
def _archive() -> bytes:
    """One file, since a server takes a request for each. Its bytes depend on the source alone."""
    found = _files(_CARRIED) - _files(_CONNECTORS)
    sources = {file.relative_to(_PACKAGE).as_posix(): file.read_bytes() for file in found}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, source in sorted((sources | dict.fromkeys(_LEFT_EMPTY, b"")).items()):
            archive.writestr(zipfile.ZipInfo(f"softsense/{name}"), source, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _files(patterns: list[str]) -> set[Path]:
    return {file for pattern in patterns for file in _PACKAGE.glob(pattern)}
