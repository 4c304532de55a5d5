import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from softsense import InputError
from softsense.models import FitOptions, SoftSensor, fit_sensor
from support.plants import delayed_plant


def sensor_on(seed):
    table = delayed_plant(seed=seed)
    return fit_sensor(table, table["purity"], FitOptions(method="dynamic-pls"))


@pytest.fixture
def saved(tmp_path):
    sensor_on(0).save(tmp_path / "model")
    return tmp_path / "model"


def estimates(sensor):
    return sensor.predict(delayed_plant(30, seed=9))["estimate"].to_numpy()


def test_a_model_is_json_and_plain_arrays(saved):
    (arrays,) = saved.glob("*.npz")
    assert {path.name for path in saved.iterdir()} == {"sensor.json", arrays.name}
    assert all(array.dtype.kind in "fib" for array in np.load(arrays, allow_pickle=False).values())
    np.testing.assert_array_equal(estimates(SoftSensor.load(saved)), estimates(sensor_on(0)))


@pytest.mark.parametrize("fatal_rename", [0, 1])
def test_an_interrupted_save_leaves_the_old_model(saved, monkeypatch, fatal_rename):
    renames, rename = iter(range(9)), Path.replace

    def failing(self, target):
        if next(renames) == fatal_rename:
            raise KeyboardInterrupt
        return rename(self, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(KeyboardInterrupt):
        sensor_on(1).save(saved)
    np.testing.assert_array_equal(estimates(SoftSensor.load(saved)), estimates(sensor_on(0)))


@pytest.mark.parametrize("pattern", ["*.json", "*.npz"])
@pytest.mark.parametrize(
    "harm", [lambda data: data[:-40], lambda data: data.replace(b"l", b"k", 9), lambda data: b"[]"]
)
def test_a_cut_or_altered_model_is_refused(saved, pattern, harm):
    (file,) = saved.glob(pattern)
    file.write_bytes(harm(file.read_bytes()))
    with pytest.raises(InputError, match="cut short or altered"):
        SoftSensor.load(saved)


def test_a_newer_format_is_refused(saved):
    manifest = json.loads((saved / "sensor.json").read_text())
    (saved / "sensor.json").write_text(json.dumps(manifest | {"format": 99}))
    with pytest.raises(InputError, match="Upgrade softsense"):
        SoftSensor.load(saved)


def test_a_folder_of_other_things_is_left_alone(tmp_path):
    (tmp_path / "thesis.txt").write_text("mine")
    with pytest.raises(InputError, match="is not a model"):
        sensor_on(0).save(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.txt"]


@pytest.mark.slow
def test_a_kill_during_a_save_leaves_a_whole_model(saved, tmp_path):
    sensor_on(1).save(tmp_path / "other")
    either = [estimates(sensor_on(seed)).tolist() for seed in (0, 1)]
    code = """if True:
        import sys
        from softsense.models import SoftSensor
        sensors = [SoftSensor.load(folder) for folder in sys.argv[1:]]
        for count in range(100_000):
            sensors[count % 2].save(sys.argv[1])
            print(flush=True)
    """
    for pause_s in (0.0005, 0.002, 0.005):
        with subprocess.Popen(
            [sys.executable, "-c", code, saved, tmp_path / "other"], stdout=subprocess.PIPE
        ) as saver:
            assert saver.stdout.readline()
            time.sleep(pause_s)
            saver.kill()
        assert estimates(SoftSensor.load(saved)).tolist() in either
