"""All that a running workbench holds, and how a request finds its part of that."""

import threading
from dataclasses import dataclass, field

from flask import abort, current_app, g

from softsense.workbench.desk import Desk
from softsense.workbench.editing.document import Document
from softsense.workbench.folder import STUDIES, studies
from softsense.workbench.mlflow_page import MlflowPage

FIRST_STUDY = "plant"


@dataclass(eq=False)
class Bench:
    """Requests take `turns`, since they share the study's file and MLflow's settings."""

    desks: dict[str, Desk] = field(default_factory=dict)
    mlflow: MlflowPage = field(default_factory=MlflowPage)
    turns: threading.RLock = field(default_factory=threading.RLock)

    @property
    def names(self) -> list[str]:
        return studies() or [FIRST_STUDY]

    def desk(self, name: str) -> Desk:
        if name not in self.desks and name not in self.names:
            abort(404)
        return self.desks.setdefault(name, Desk(Document(STUDIES / f"{name}.yaml")))

    def close(self) -> None:
        for desk in self.desks.values():
            if desk.job:
                desk.job.cancel()
        self.mlflow.stop()


def the_bench() -> Bench:
    bench: Bench = current_app.extensions["bench"]
    return bench


def the_desk() -> Desk:
    return the_bench().desk(g.study)
