import re
import sys
from pathlib import Path
from types import ModuleType

import pytest

PAGE = Path(__file__).parents[3] / "docs" / "guides" / "hybrid.md"


@pytest.fixture(scope="session")
def example():
    """The documentation's example, run as it is printed."""
    module = sys.modules["hybrid_example"] = ModuleType("hybrid_example")
    exec(re.search(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL)[1], vars(module))
    yield module
    del sys.modules["hybrid_example"]
