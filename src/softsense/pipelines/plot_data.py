"""The rows behind a step's plots, as `dvc plots` reads them."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from softsense.atomic import write_text
from softsense.pipelines.graph import Plot, Workspace
from softsense.report.thinning import extremes

# DVC puts every revision's rows into one page. A panel is about twice so many pixels wide.
BUCKETS = 400


def write_plot(workspace: Workspace, plot: Plot, panels: Mapping[str, pd.DataFrame]) -> None:
    """`panels` are by heading. Each has the columns that the plot's kind names."""
    tables = [
        _shown(plot, table).assign(panel=_inert(heading)) for heading, table in panels.items() if len(table)
    ]
    rows = pd.concat(tables) if tables else pd.DataFrame()
    text = rows.to_json(orient="records", date_format="iso", date_unit="s", double_precision=15)
    write_text(workspace.plot(plot), text + "\n")


def error_curve(rmse: Sequence[float], chosen: int, first: int = 1) -> pd.DataFrame:
    """A panel of the kind `components`."""
    components = first + np.arange(len(rmse))
    return pd.DataFrame({"components": components, "rmse": rmse, "chosen": components == chosen})


def _shown(plot: Plot, table: pd.DataFrame) -> pd.DataFrame:
    if plot.kind == "parity":
        # The extremes would make the scatter look wider than it is.
        table = table[["actual", "estimate"]].dropna()
        return table.iloc[:: 1 + len(table) // (4 * BUCKETS)]
    if "time" not in table:
        return table
    if isinstance(table["time"].dtype, pd.DatetimeTZDtype):
        # The plant's clock, and not that of the reader's browser.
        table = table.assign(time=table["time"].dt.tz_localize(None))
    return table.iloc[extremes(*table.drop(columns="time").to_numpy(float).T, buckets=BUCKETS)]


def _inert(text: str) -> str:
    """DVC pastes the rows into a script, which `</` or `<!` in a tag's name could end."""
    return re.sub(r"<(?=[/!])", "<\N{WORD JOINER}", text)
