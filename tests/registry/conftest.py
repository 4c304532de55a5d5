import numpy as np
import pandas as pd
import pytest

import softsense


@pytest.fixture(scope="session")
def models(tmp_path_factory):
    """Sensors that are told apart by their gain, each in the folder of that number."""
    folder, flow = tmp_path_factory.mktemp("models"), np.sin(np.arange(60))
    for size in (1, 2, 3, 4):
        pd.DataFrame({"flow": flow, "top": size * flow}).to_csv(folder / f"plant-{size}.csv", index=False)
        data = softsense.read(folder / f"plant-{size}.csv")
        softsense.fit(data, "top", method="static-pls").save(folder / str(size))
    return folder
