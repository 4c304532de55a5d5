"""Lab results from PostgreSQL, for two sensors at once."""

from pathlib import Path

import pytest
import sqlalchemy
import yaml

from softsense.service.tables import Tables
from support.live import last_hour, linear_sensor
from support.programs import running, wait_until
from support.servers import postgresql

pytestmark = [pytest.mark.integration, pytest.mark.slow]


def test_late_corrected_and_withdrawn_results_through_a_kill(cli, plant, journal, tmp_path):
    for target in ("purity", "density"):
        sensor = linear_sensor(90, flow=2)
        sensor.target = target
        sensor.save(target)
    lab = {"source": "lims.yaml", "poll_s": 0.1, "look_back": "12h"}
    config = plant.config(sensors={name: {"model": name} for name in ("purity", "density")}, lab=lab)

    def execute(sql, **values):
        with engine.begin() as connection:
            connection.execute(sqlalchemy.text(sql), values)

    def report(test, hour, value):
        times = {"sampled": plant.time(hour), "reported": plant.time(hour + 2)}
        execute(
            "INSERT INTO lims VALUES (:test, :sampled, :value, :reported)", test=test, value=value, **times
        )

    def listed(name):
        return "".join(text for (text,) in journal("SELECT listed FROM listings ORDER BY sampled", name))

    with postgresql() as url:
        engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)
        execute("CREATE TABLE lims (test text, sampled timestamptz, value float8, reported timestamptz)")
        query = "SELECT * FROM lims WHERE sampled >= :start AND sampled < :end"
        Path("lims.yaml").write_text(yaml.safe_dump({"kind": "sql", "url": url, "query": query}))
        for test, hour, value in [
            ("purity", 0, 91),
            ("purity", 1, 92),
            ("purity", 4, 93),
            ("density", 0, 0.8),
        ]:
            report(test, hour, value)
        plant.show(5)
        with running("softsense", "watch", config, cwd=tmp_path) as first:
            # The third result is not reported until hour 6.
            wait_until(lambda: (listed("purity"), listed("density")) == ("[91.0][92.0]", "[0.8]"))
            execute("UPDATE lims SET value = 91.5 WHERE value = 91")
            execute("DELETE FROM lims WHERE value = 92")
            plant.show(6)
            wait_until(lambda: listed("purity") == "[91.5][][93.0]" and last_hour(journal, "purity") == 6)
            first.kill()
        # Nothing watches for longer than the look-back.
        report("purity", 8, 94)
        plant.show(40)
        with running("softsense", "watch", config, cwd=tmp_path):
            wait_until(lambda: listed("purity").endswith("[94.0]"))
            plant.show(41)
            wait_until(lambda: last_hour(journal, "purity") == 41)
    tables = Tables.read(Path("live.state/purity"))
    assert tables.lab["value"].tolist() == [91.5, 93, 94]
    assert tables.replaced["value"].tolist() == [91, 92]
