import shutil
import subprocess

import pytest


@pytest.fixture(scope="session")
def recalculate(tmp_path_factory):
    """Has LibreOffice compute workbooks, and gives the paths of its copies."""
    if not shutil.which("soffice"):
        pytest.skip("LibreOffice is absent; install libreoffice-calc-nogui")
    folder = tmp_path_factory.mktemp("office")

    def run(*paths):
        profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
        command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", folder, *paths]
        subprocess.run(command, check=True, capture_output=True, timeout=300)
        return [folder / path.name for path in paths]

    return run
