import io
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import softsense
from softsense.errors import InputError
from softsense.export.reduction import linear_form
from softsense.models import FitOptions, SoftSensor, fit_sensor
from softsense.models.hybrid.model import HybridModel
from softsense.models.sensor.blend.mixture import Mixture
from support.exported.cases import blended, case, timed_log
from support.exported.knowing import graded, jittery_fit
from support.exported.running import clean_python
from support.plants import delayed_plant

PYTHON = ("export", "model", "--format", "python", "--out", "sensor.py")


def fit_and_save(**options):
    history = delayed_plant(300)
    fit_sensor(history, history["purity"], FitOptions(max_lag=4, **options), lab_delay="5min").save("model")


def assert_matches(model, history):
    history.to_csv("history.csv")
    found = pd.read_csv(io.StringIO(clean_python("sensor.py", "history.csv").stdout))
    np.testing.assert_allclose(
        found["estimate"], SoftSensor.load(model).predict(history)["estimate"], atol=1e-6
    )


def test_a_fitted_sensor_is_exported_and_restarts_after_a_gap(cli):
    fit_and_save(method="dynamic-pls", bias_gain=0.3)
    facts = json.loads(cli(*PYTHON, "--json").out)
    assert {"flow", "temperature"} <= set(facts["tags"])
    history = delayed_plant(120, seed=1)
    assert_matches("model", history.drop(history.index[50:75]))


def test_the_held_out_errors_have_their_unit(cli):
    history = delayed_plant(300).rename(columns={"purity": "purity [ppm]"})
    softsense.fit(history, "purity [ppm]", method="static-pls").save("model")
    assert "RMSE (ppm)" in cli(*PYTHON).out


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"method": "local-pls"}, "local model"),
        ({"method": "recursive-pls"}, "refits itself"),
        ({"method": "ridge", "past_labs": 1}, "past lab values"),
    ],
)
def test_a_nonlinear_sensor_is_refused_and_its_linear_model_offered(cli, options, reason):
    fit_and_save(**options)
    said = " ".join(cli(*PYTHON, code=2).err.split())
    errors = SoftSensor.load("model")._model.linear_correction.interval.usual_error
    assert all(words in said for words in (reason, "--linear", f"{errors:.3g} for its best linear"))
    assert not Path("sensor.py").exists()
    cli(*PYTHON, "--linear", "--save-model", "linear")
    assert_matches("linear", delayed_plant(80, seed=1))


@pytest.mark.parametrize("flags", [(), ("--plain",)])
def test_the_saved_linear_model_keeps_its_grades_and_calculated_tags(cli, flags):
    case(jittery_fit).sensor.save("model")
    assert "Sample period: 60 s." in " ".join(
        cli(*PYTHON, "--linear", "--save-model", "linear", *flags).out.split()
    )
    assert_matches("linear", case(jittery_fit).history.replace({"HD55": "unheard of"}))


def test_a_plain_export_needs_one_equation_and_prefers_a_short_one(cli):
    case(blended).sensor.save("blend")
    said = " ".join(cli("export", "blend", "--format", "st", "--out", "a.st", "--plain", code=2).err.split())
    assert all(words in said for words in ("not one equation", "--linear", "--terms"))
    assert not Path("a.st").exists()
    fit_and_save(method="ridge", shapes={"flow": {"lags": list(range(11))}})
    assert "--terms" in cli(*PYTHON, "--plain").out
    assert_matches("model", delayed_plant(80, seed=1))
    graded().save("model")
    assert "--terms" not in cli(*PYTHON, "--plain").out


def test_a_hybrid_sensor_is_refused():
    sensor = case(timed_log).sensor
    hybrid = SoftSensor(sensor.target, sensor.features, sensor._model)
    hybrid._model = object.__new__(HybridModel)
    with pytest.raises(InputError, match="physical model"):
        linear_form(hybrid)


def test_flags_reach_the_writers(cli):
    case(timed_log).sensor.save("model")
    cli("export", "model", "--format", "st", "--out", "block.st", "--single")
    assert "Estimate : REAL;" in Path("block.st").read_text()
    cli("export", "model", "--format", "xlsx", "--out", "book.xlsx", "--rows", 5)
    assert "up to 5 rows" in pd.read_excel("book.xlsx", engine="calamine").iloc[2, 0]


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        ("python --out a.py --single", "--format st"),
        ("st --out a.st --rows 5", "--format xlsx"),
        ("xlsx --out a.csv", ".xlsx"),
        ("xlsx --out a.xlsx --rows 900000", "or fewer"),
        ("st --out a.st --save-model model", "new folder"),
    ],
)
def test_mistaken_flags_write_nothing(cli, flags, remedy):
    case(timed_log).sensor.save("model")
    assert remedy in " ".join(cli("export", "model", "--format", *flags.split(), code=2).err.split())
    assert [path.name for path in Path().iterdir()] == ["model"]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (["time,flow,feed,batch"], "temperature"),
        (["HEAD", "=1+1,50,50,50,1"], "Cannot read the time"),
        (["HEAD", "2024-03-01 00:00,50,5,50,50,1"], "too many cells"),
        (["HEAD", "2024-03-01 00:00,50,50,50,1", "2024-03-01 00:03,50,50,50,1"], "resample"),
        (["HEAD", "2024-03-01 00:02,50,50,50,1", "2024-03-01 00:00,50,50,50,1"], "Sort"),
    ],
)
def test_the_python_file_explains_a_bad_table(cli, rows, cause):
    case(timed_log).sensor.save("model")
    cli(*PYTHON)
    Path("history.csv").write_text("\n".join(rows).replace("HEAD", "time,flow,temperature,feed,batch"))
    done = clean_python("sensor.py", "history.csv")
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr


def test_a_blend_of_linear_models_is_exported_without_what_adapts(cli):
    fit_and_save(method="ridge", bias_gain=0.3)
    sensor = SoftSensor.load("model")
    mixture = Mixture.of(np.ones(1), np.ones((1, 2, 9)), [(0.3, None), (1.0, None)], awaited=1.0)
    model = replace(sensor._model, mixture=mixture)
    SoftSensor(sensor.target, sensor.features, model, lab_delay=sensor.lab_delay).save("model")
    assert "The export does neither" in " ".join(cli(*PYTHON, "--save-model", "steady").out.split())
    assert_matches("steady", delayed_plant(80, seed=1))
