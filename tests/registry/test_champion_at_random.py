"""Whatever is run in whatever order, the rule for champion holds.

The test knows each model's worth from how the plant was made, and reads the aliases from MLflow itself.
"""

import os
import re
import shutil
from pathlib import Path

import pytest
from hypothesis import Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from softsense.data.sources import Sources
from softsense.errors import InputError
from softsense.pipelines.front_door.registering import track
from softsense.pipelines.study_file import load_study
from softsense.pipelines.upkeep.promotion import promote, roll_back
from softsense.registry.opening import open_registry
from support.site import FAIR, IMPOSSIBLE, INPUTS, NAME, aliases, write_data, write_study

pytestmark = [pytest.mark.integration, pytest.mark.slow]

KINDS = st.sampled_from(["weak", "good", "noise"])
TRIALS = st.sampled_from([FAIR, None, IMPOSSIBLE])


class Project(RuleBasedStateMachine):
    def __init__(self, prepared, folder):
        super().__init__()
        self.prepared = prepared
        os.chdir(shutil.copytree(prepared / "empty", folder))
        self.kinds = {}  # by version
        self.reigns = []  # the champion, after those that a rollback would bring back
        self.waiting = None  # the challenger
        self.withdrawn, self.passed = set(), set()
        self.trial, self.has_trial, self.studied = None, False, None

    def registered(self, kind):
        self.kinds[version := len(self.kinds) + 1] = kind
        return version

    def claim(self, version):
        """Noise is never crowned, and the champion's own kind would change nothing."""
        return self.kinds[version] != "noise", not self.reigns or self.kinds[version] != self.kinds[
            self.reigns[-1]
        ]

    def stands(self, version):
        if self.waiting is None or self.claim(version) >= self.claim(self.waiting):
            self.waiting = version

    def tried(self, version):
        self.has_trial = True
        (self.passed.add if self.trial is FAIR else self.passed.discard)(version)

    def settle(self, version, compared=False, forced=False):
        """`version` has stood for champion. It must have won if, and only if, it had every right to."""
        kind, reigning = self.kinds[version], self.reigns[-1] if self.reigns else None
        beats = compared and (kind, self.kinds.get(reigning)) == ("good", "weak")
        # Without the trial at hand, nothing shows that it is no worse in the loop.
        beats = beats and kind not in self.withdrawn and (not self.has_trial or self.trial is FAIR)
        deserves = kind != "noise" and (version in self.passed or not self.has_trial)
        if version != reigning and deserves and (reigning is None or forced or beats):
            self.reigns.append(version)
            if self.waiting == version:
                self.waiting = None
        elif version != reigning:
            self.stands(version)

    def check_said(self, summary):
        said = " ".join(part for part in summary.parts if isinstance(part, str))
        version, standing = re.search(r"version (\d+), (?:the )?(\w+)", said).groups()
        assert [alias for alias, at in aliases().items() if at == int(version)] == (
            [] if standing == "neither" else [standing]
        )

    @initialize(played=st.sampled_from([4, 2, 0, 3]), trial=st.sampled_from([None, FAIR]))
    def open_with(self, played, trial):
        """Chance alone would seldom get as far as a fair win and its rollback."""
        story = [
            lambda: self.run_study("weak", trial),
            lambda: self.run_study("good", trial),
            lambda: self.promote("all.csv"),
            self.roll_back,
        ]
        for act in story[:played]:
            act()
            self.the_champion_is_the_rightful_one_and_no_challenger()

    @rule(kind=KINDS)
    def fit(self, kind):
        summary = track(self.prepared / kind / "models/site/candidates/purity/dynamic-pls", NAME)
        self.settle(self.registered(kind))
        self.check_said(summary)

    @rule(kind=KINDS, trial=TRIALS)
    def run_study(self, kind, trial):
        self.trial, self.studied = trial, kind
        write_study(kind, trial)
        for stage in ("data", "models"):
            shutil.copytree(self.prepared / kind / stage, stage, dirs_exist_ok=True)
        load_study(Path("site.yaml")).run_step("register", Path())
        version = self.registered(kind)
        if trial:
            self.stands(version)
            self.run_trial_alone(trial)
        else:
            self.settle(version)

    @precondition(lambda self: self.trial)
    @rule(trial=st.sampled_from([FAIR, IMPOSSIBLE]))
    def run_trial_alone(self, trial):
        self.trial = trial
        write_study(self.studied, trial)
        load_study(Path("site.yaml")).run_step("trial", Path())
        version = max(version for version, kind in self.kinds.items() if kind == self.studied)
        self.tried(version)
        self.settle(version)

    @precondition(lambda self: "challenger" in aliases())
    @rule(how=st.sampled_from(["all.csv", "force", "old.csv"]))
    def promote(self, how):
        version, forced = aliases()["challenger"], how == "force"
        facts = promote(
            NAME, Sources(history=(Path("old.csv" if forced else how),)), how if forced else None
        ).facts
        if self.trial and self.kinds[version] != "noise" and (forced or not self.reigns or facts["better"]):
            self.tried(version)
        self.settle(version, compared=how == "all.csv", forced=forced)
        assert facts["promoted"] == (aliases().get("champion") == version)

    @precondition(lambda self: self.reigns)
    @rule()
    def roll_back(self):
        if len(self.reigns) == 1:
            with pytest.raises(InputError, match="no earlier champion"):
                roll_back(NAME)
        else:
            roll_back(NAME)
            self.withdrawn.add(self.kinds[version := self.reigns.pop()])
            if self.waiting is None or self.kinds[self.waiting] in ("noise", self.kinds[self.reigns[-1]]):
                self.waiting = version

    @invariant()
    def the_champion_is_the_rightful_one_and_no_challenger(self):
        found = aliases()
        assert found.get("champion") == (self.reigns[-1] if self.reigns else None)
        assert found.get("challenger") == self.waiting
        assert len(set(found.values())) == len(found)

    @precondition(lambda self: self.studied)
    @invariant()
    def the_results_tell_the_present_standing(self):
        self.check_said(load_study(Path("site.yaml")).summary(Path()))


def test_the_rule_never_breaks(tmp_path, monkeypatch):
    # A fit gives the same model each time, so each is made once.
    for kind in (*INPUTS, "empty"):
        (tmp_path / kind).mkdir()
        monkeypatch.chdir(tmp_path / kind)
        write_data()
        if kind in INPUTS:
            write_study(kind)
            for step in ("ingest", "fit"):
                load_study(Path("site.yaml")).run_step(step, Path())
    with open_registry(Path()):
        pass
    folders = (tmp_path / str(number) for number in range(1000))
    brief = settings(max_examples=5, stateful_step_count=10, phases=[Phase.generate])
    run_state_machine_as_test(seed(1)(lambda: Project(tmp_path, next(folders))), settings=brief)
