"""Asking git about a folder."""

import subprocess
from pathlib import Path


def ask_git(folder: Path, *arguments: str) -> subprocess.CompletedProcess[bytes]:
    """Without git, the answer is a failure too."""
    try:
        return subprocess.run(["git", *arguments], cwd=folder, capture_output=True)
    except OSError:
        return subprocess.CompletedProcess(arguments, 127, b"")
