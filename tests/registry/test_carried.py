"""A logged model stands on its own files. `.ci/wheel` also builds a new environment from them."""

import ast
import json
import re
import sys
import sysconfig
import zipfile
from importlib.metadata import packages_distributions

import mlflow
import pandas as pd
import pytest

import softsense
from softsense.models import SoftSensor
from softsense.registry.pyfunc import packaging
from support.programs import REPOSITORY, run

pytestmark = pytest.mark.integration

SAMPLES = REPOSITORY / "tests" / "samples"
KINDS = {"blend": SAMPLES / "model-2" / "auto", "hybrid": SAMPLES / "model-1" / "hybrid"}


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    """Saved from a folder with a uv project, whose lock MLflow would copy and install from."""
    folder = tmp_path_factory.mktemp("models")
    (folder / "pyproject.toml").write_text('[project]\nname = "site"\ndependencies = ["softsense"]\n')
    (folder / "uv.lock").write_text('version = 1\n[[package]]\nname = "softsense"\n')
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for kind, sample in KINDS.items():
            with packaging(SoftSensor.load(sample)) as package:
                mlflow.pyfunc.save_model(kind, **package)
    return folder


def test_no_file_of_a_model_requires_softsense(models):
    files = {file.name: file.read_text() for file in (models / "blend").iterdir() if file.is_file()}
    assert "numba==" in files["requirements.txt"]
    assert [name for name, text in files.items() if "softsense" in text] == ["MLmodel"]


def test_nothing_tells_a_user_to_get_softsense_from_an_index():
    files = [REPOSITORY / "README.md", *REPOSITORY.glob("docs/**/*.md"), *REPOSITORY.glob("src/**/*.py")]
    by_name = re.compile(r"softsense(\[\w|==)|(pipx?|tool) install\s+(-\S+\s+)*['\"]?softsense|uvx softsense")
    assert [file for file in files if by_name.search(file.read_text(encoding="utf-8"))] == []


def test_a_model_requires_what_its_code_imports_and_stays_small(models):
    archive = models / "blend" / "code" / "softsense.zip"
    with zipfile.ZipFile(archive) as code:
        nodes = [node for name in code.namelist() for node in ast.walk(ast.parse(code.read(name)))]
    imported = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    imported |= {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    outside = {name.split(".")[0] for name in imported} - {*sys.stdlib_module_names, "softsense", "mlflow"}
    owners = packages_distributions()
    needed = {owners[name][0].lower().replace("_", "-") for name in outside} - {"pydantic-core"}
    required = set(re.findall(r"^[\w-]+", (models / "blend" / "requirements.txt").read_text(), re.M))
    assert required == needed | {"mlflow", "tzdata"}
    assert archive.stat().st_size < 700_000


@pytest.mark.slow
def test_models_give_the_same_estimates_where_softsense_is_not_installed(models, tmp_path):
    expected = {}
    for kind, sample in KINDS.items():
        rows = pd.read_csv(sample.with_suffix(".csv"))
        served = mlflow.pyfunc.load_model(str(models / kind))
        rows = rows[[name for name in served.metadata.get_input_schema().input_names() if name in rows]]
        rows = rows.astype(dict.fromkeys(rows.select_dtypes("number"), float))
        rows.to_parquet(tmp_path / f"{kind}.parquet")
        expected[kind] = served.predict(rows)["estimate"]
        assert expected[kind].notna().any()
    code = f"""if True:
        import mlflow, pandas
        for kind in {list(KINDS)}:
            model = mlflow.pyfunc.load_model({str(models)!r} + "/" + kind)
            model.predict(pandas.read_parquet(kind + ".parquet")).to_parquet(kind + "-found.parquet")
        import softsense
        print(softsense.__file__)"""
    # Without `site`, the link to an editable install is not followed. `.ci/wheel` pays for compiling.
    places = {"PYTHONPATH": sysconfig.get_path("purelib"), "NUMBA_DISABLE_JIT": "1"}
    assert "softsense.zip" in run("python", "-S", "-c", code, cwd=tmp_path, **places).stdout
    for kind in KINDS:
        found = pd.read_parquet(tmp_path / f"{kind}-found.parquet")["estimate"]
        pd.testing.assert_series_equal(found, expected[kind], rtol=1e-9)


@pytest.mark.slow
def test_an_installed_softsense_is_not_hidden_by_a_model_here_or_in_a_worker(models, tmp_path):
    code = f"""if True:
        import json, mlflow, multiprocessing, sys
        for kind in {list(KINDS)}:
            mlflow.pyfunc.load_model({str(models)!r} + "/" + kind)
        import softsense.cli
        files = [module.__file__ for name, module in sys.modules.items() if name.startswith("softsense")]
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            files.append(pool.apply(eval, ["__import__('softsense').__file__"]))
        print(json.dumps(files))"""
    files = json.loads(run("python", "-c", code, cwd=tmp_path).stdout)
    assert all(file.startswith(softsense.__path__[0]) for file in files)
