"""The rule for champion, through the commands and on a real registry."""

import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
import yaml

import softsense
from softsense.data.sources import Sources
from softsense.models.evaluation.comparison import Comparison
from softsense.pipelines.upkeep.flow import retrain
from softsense.registry.champion import Entrant, TrialRun, decide
from softsense.registry.opening import open_registry
from support.plants import ageing_plant
from support.site import FAIR, IMPOSSIBLE, INPUTS, NAME, aliases, client, write_data, write_study

pytestmark = [pytest.mark.integration, pytest.mark.slow]


@pytest.fixture
def site(cli):
    def say(*arguments, code=0):
        done = cli(*arguments, code=code)
        return " ".join((done.err if code else done.out).split())

    def fit(kind, *flags):
        inputs = [word for tag in INPUTS[kind] for word in ("--input", tag)]
        options = ("--target", "purity", "--method", "dynamic-pls", "--max-lag", 3, *inputs, *flags)
        return say("fit", "old.csv", *options, "--name", NAME, "--out", kind)

    def study(kind, trial=None):
        write_study(kind, trial)
        for step in ("ingest", "fit", "register", *(["trial"] if trial else [])):
            cli("step", "site.yaml", step)
        return say("results", "site.yaml")

    write_data()
    return SimpleNamespace(say=say, fit=fit, study=study)


def test_a_useless_version_is_never_crowned_and_commands_say_why(site):
    found = json.loads(site.fit("noise", "--json"))
    assert (found["verdict"], found["registered"]["alias"]) == ("useless", "challenger")
    tags = client().get_model_version(NAME, "1").tags
    assert tags["verdict"] == "useless"
    assert float(tags["holdout_rmse"]) == pytest.approx(found["holdout"]["sensor"]["rmse"], rel=1e-3)
    assert "Fit again with other tags" in site.say("promote", NAME, "--force", "hurry")
    for command in (("predict", NAME, "all.csv", "--out", "out.csv"), ("retrain", NAME, "all.csv")):
        assert "has no champion, only a challenger: version 1. Its verdict" in site.say(*command, code=2)
    assert aliases() == {"challenger": 1}
    assert "version 2, the champion" in site.fit("good", "--holdout", 0)


def test_a_waiting_version_gives_way_only_to_one_that_could_be_crowned(site):
    site.fit("weak")
    site.fit("noise")
    assert "It displaced version 2 as challenger" in site.fit("good")
    for said in (site.fit("noise"), site.fit("weak"), site.study("noise", FAIR)):
        assert "Version 3 stays the challenger" in said
    said = site.say("promote", NAME, "all.csv")
    assert "is now champion" in said
    assert "displaced" not in said
    assert aliases() == {"champion": 3}
    site.fit("noise")
    site.say("promote", NAME, "--rollback")
    assert aliases() == {"champion": 1, "challenger": 3}


def test_promote_names_a_tag_in_another_unit_and_only_force_gets_past_it(site):
    site.fit("good")
    site.fit("weak")
    table = pd.read_csv("all.csv")
    table.assign(temperature=1.8 * table["temperature"] + 32).to_csv("fahrenheit.csv", index=False)
    said = site.say("promote", NAME, "fahrenheit.csv")
    assert "'temperature' read as with a faulty instrument" in said
    assert ("--force" in said, aliases()["champion"]) == (True, 1)
    assert "Only 0 lab samples are new to both" in site.say("promote", NAME, "old.csv")
    assert "is now champion" in site.say("promote", NAME, "--force", "the meter is gone")


def test_holding_the_loop_does_not_unseat_a_champion(site):
    assert "version 1, the champion" in site.study("good", FAIR)
    assert aliases() == {"champion": 1}
    site.say("step", "site.yaml", "trial")
    assert aliases() == {"champion": 1}
    assert "version 2, the challenger. It is the same model as version 1" in site.study("good", FAIR)
    assert "version 3, neither champion nor challenger. Its verdict is useless" in site.study("noise", FAIR)
    assert f"`softsense promote {NAME} HISTORY...` settles that" in site.study("weak", FAIR)
    assert client().get_model_version(NAME, "4").tags["gate"] == "passed"
    assert aliases() == {"champion": 1, "challenger": 4}

    shutil.move("tracking", "lost")
    assert "The registry does not hold this model" in site.say("results", "site.yaml")


@pytest.mark.parametrize("released", [False, True])
def test_there_is_no_way_round_a_trial(site, released):
    assert "Lost the loop" in site.study("good", IMPOSSIBLE)
    if released:
        client().delete_registered_model_tag(NAME, "trial")
    assert f"`softsense promote {NAME}` runs it" in site.fit("good")
    assert "Lost the loop" in site.say("promote", NAME, "--force", "hurry")
    assert "version 3, the challenger" in site.study("good")
    assert "Put it back" in site.say("promote", NAME, "--force", "hurry")
    site.fit("good")
    assert aliases() == {"challenger": 4}

    write_study("good", FAIR)
    assert "is now champion" in site.say("promote", NAME)
    assert aliases() == {"champion": 4}


def test_a_clear_gain_on_history_must_not_cost_in_the_loop(site):
    # In this plant temperature hardly matters, so a sensor that reads it makes needless moves.
    other = {"plant": {"purity": {"flow": {}, "temperature": {"gain": -0.1}}}, "most_error_ratio": 1e4}
    site.study("weak", FAIR | other)
    site.study("good", FAIR | other)
    found = json.loads(site.say("promote", NAME, "all.csv", "--json"))
    assert (found["better"], found["promoted"], found["alias"]) == (True, False, "challenger")
    assert "worse in the loop than version 1: the MSE of purity under cascade" in found["reason"]

    write_study("good", FAIR)
    assert "no worse in the loop" in site.say("promote", NAME, "all.csv")
    assert aliases() == {"champion": 2}
    assert "version 2, the champion" in site.say("results", "site.yaml")
    assert "has no challenger" in site.say("promote", NAME, "all.csv", code=2)


def test_only_force_undoes_a_rollback(site):
    site.study("weak", FAIR)
    site.study("good", FAIR)
    site.say("promote", NAME, "all.csv")
    site.say("promote", NAME, "--rollback")
    assert "version 2, the challenger. It was rolled back" in site.say("results", "site.yaml")
    site.say("step", "site.yaml", "trial")
    site.study("good", FAIR)
    assert "was rolled back, as version 2" in site.say("promote", NAME, "all.csv")
    assert aliases() == {"champion": 1, "challenger": 3}
    site.say("promote", NAME, "--force", "the meter was at fault")
    assert aliases() == {"champion": 3}


def test_retraining_on_the_same_data_does_not_undo_a_rollback(site):
    ageing_plant(0, rows=4000, change=1).to_csv("all.csv")
    site.fit("good")
    without_prefect = SimpleNamespace(run=lambda name, function, *_, **__: function())

    def retrained():
        return retrain(without_prefect, NAME, Sources(history=(Path("all.csv"),)), 0.3).facts

    assert retrained()["promoted"]
    site.say("promote", NAME, "--rollback")
    again = retrained()
    assert (again["better"], again["promoted"], aliases()["champion"]) == (True, False, 1)


def test_sensors_that_share_a_trial_win_together_and_stale_evidence_counts_for_nothing(site):
    for kind in ("weak", "good"):
        table = pd.read_csv("old.csv")
        softsense.fit(table, "purity", method="static-pls", inputs=INPUTS[kind], holdout=0).save(kind)
    held, gain, loss = TrialRun("site", True, ""), Comparison(True, ""), Comparison(False, "")
    with open_registry(Path()) as registry:
        for name in "ab":
            decide(registry, Entrant(name, registry.register("site", name, Path("weak"))))
            registry.register("site", name, Path("good"))

        def outcome(second, against="1"):
            pair = Entrant("a", "2", "1", gain, held, held), Entrant("b", "2", against, second, held, held)
            return [version.alias for version in decide(registry, *pair)]

        assert outcome(loss) == outcome(gain, against="7") == ["challenger"] * 2
        assert "shares its trial with b" in registry.read("a", "2").reason
        assert outcome(gain) == ["champion"] * 2
        with pytest.raises(ValueError, match="makes a champion"):
            registry.set_alias("a", "champion", "1")


def test_the_column_study_keeps_its_champions_until_both_are_beaten(site):
    models = {
        "weak": {"trays": [9, 22]},
        "good": {"trays": [4, 9, 22, 27], "extra": ["reflux", "duty", "pressure"], "lags": [0, 5, 10, 15]},
    }

    def run(kind):
        study = {"kind": "column", "seeds": 2, "experiment": {"hours": 10}, "models": {kind: models[kind]}}
        study["control"] = {"strategies": ["cascade"]}
        Path("tower.yaml").write_text(yaml.safe_dump(study))
        for step in ("generate", "features", "fit", "register", "closed-loop"):
            site.say("step", "tower.yaml", step)
        champions = [aliases(f"tower-{product}")["champion"] for product in ("top", "bottom")]
        return champions, site.say("results", "tower.yaml")

    assert run("weak")[0] == [1, 1]
    champions, said = run("good")
    assert champions == [2, 2], said
    assert "no worse in the loop than version 1" in said
    champions, said = run("weak")
    assert champions == [2, 2]
    assert "tower-top version 3, the challenger" in said
    assert "There is no new champion" in Path("sim/tower/report.html").read_text(encoding="utf-8")
