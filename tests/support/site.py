"""A small project in the working folder, whose one name, `site-purity`, every command can register under."""

from pathlib import Path

import mlflow
import yaml

from support.plants import ageing_plant

NAME = "site-purity"
# Purity follows flow and temperature, and has nothing to do with level.
INPUTS = {"good": ["flow", "temperature"], "weak": ["flow"], "noise": ["level"]}
FAIR = {
    "plant": {"purity": {"flow": {"dead_time": 1}, "temperature": {"gain": -1}}},
    "disturbances": {"temperature": {"size": 1, "hold": 30}},
    "cascade": {"holds": "purity", "moves": "flow", "gain": 0.1, "integral_time": 1},
    "seeds": 1,
    "duration": 120,
}
IMPOSSIBLE = FAIR | {"allowed": {"purity": [0, 1]}}


def write_data():
    """Every fit is on old.csv. all.csv goes on past it."""
    table = ageing_plant(0, rows=2000)
    table[:1500].to_csv("old.csv")
    table.to_csv("all.csv")


def write_study(kind, trial=None):
    study = {"kind": "sensor", "data": {"history": "old.csv"}, "targets": "purity"}
    study["fit"] = {"method": "dynamic-pls", "max_lag": 3, "inputs": INPUTS[kind]}
    Path("site.yaml").write_text(yaml.safe_dump(study | ({"trial": trial} if trial else {})))


def client():
    uri = f"sqlite:///{Path('tracking/mlflow.db').resolve()}"
    return mlflow.MlflowClient(uri, uri)


def aliases(name=NAME):
    """As MLflow itself tells them."""
    models = [model for model in client().search_registered_models() if model.name == name]
    return {alias: int(version) for model in models for alias, version in model.aliases.items()}
