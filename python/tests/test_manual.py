import re
from pathlib import Path

import pytest


@pytest.mark.filterwarnings("ignore::skewcast.SkewcastWarning")
def test_the_examples_of_the_manual_run(sales, planned, ar):
    blocks = re.findall(r"```python\n(.*?)```", (Path(__file__).parents[2] / "docs/python.md").read_text(), re.DOTALL)
    names = {"sales": sales, "planned": planned, "flow": ar[:800]}
    exec("\n".join(blocks), names)  # noqa: S102
    assert "df" in names["best"].estimates
