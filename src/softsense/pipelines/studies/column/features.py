"""Step `features`: each estimator's features at the lab's sample times, for the runs that are fitted on."""

import pandas as pd

from softsense.data.lab import target_samples
from softsense.data.reading import read_history, read_lab
from softsense.data.write import write_table
from softsense.metrics import write_metrics
from softsense.models.design import build_design
from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.column.estimators import feature_set
from softsense.pipelines.studies.column.study import PRODUCTS, ColumnStudy


def features(study: ColumnStudy, workspace: Workspace) -> None:
    sources = {estimator.data for estimator in study.models.values()}
    tables = {name: read_history([workspace.data / f"{name}.parquet"]).table for name in sources}
    runs = pd.read_parquet(workspace.data / "truth.parquet", columns=["time", "role", "seed"]).set_index(
        "time"
    )
    results = read_lab(workspace.data / "lab.csv").results
    results = results[results["sampled"].map(runs["role"]).isin(["fitting", "registry"])]
    lab = results.pivot(index="sampled", columns="tag", values="value")
    sizes = {}
    for name, estimator in study.models.items():
        inputs, history = feature_set(estimator), tables[estimator.data]
        if estimator.data == "steady":
            # At rest, every lag and filter of a tag equals the tag.
            table = history[[feature.tag for feature in inputs.features]].set_axis(inputs.names, axis=1)
            table = table.join(history[list(PRODUCTS)])
        else:
            design = build_design(inputs, history, target_samples(results, "top", history.index))
            times = pd.to_datetime(design.samples.sampled)
            table = pd.DataFrame(design.X, index=times, columns=inputs.names).join(lab).join(runs)
        write_table(table, workspace.features / "tables" / f"{name}.parquet")
        sizes[name] = {"samples": len(table), "features": len(inputs.names)}
    write_metrics(workspace.features, sizes)
