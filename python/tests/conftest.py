import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def sales(rng):
    """Two shops at levels of 100 and 200, which sell 30 more on offer."""
    days = pd.date_range("2024-01-01", periods=90)
    shops = []
    for name, level in (("north", 100), ("south", 200)):
        offer = rng.random(90) < 0.3
        shops.append(pd.DataFrame({"unique_id": name, "ds": days, "y": level + 30 * offer + rng.normal(size=90), "offer": offer}))
    return pd.concat(shops, ignore_index=True)


@pytest.fixture
def planned():
    return pd.DataFrame(
        {"unique_id": ["north"] * 2 + ["south"] * 2, "ds": [*pd.date_range("2024-03-31", periods=2)] * 2, "offer": [1, 0, 0, 1]}
    )


@pytest.fixture
def ar(rng):
    """An AR(1) with the coefficient 0.6, and t noise with 5 degrees of freedom."""
    y = rng.standard_t(5, 2000)
    for t in range(1, len(y)):
        y[t] += 0.6 * y[t - 1]
    return y
