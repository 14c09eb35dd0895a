"""Times 1,000 monthly series from table to table, beside statsforecast, on one thread. It needs the packages pandas and statsforecast.

Usage: benchmark.py FILE [SERIES]

FILE is m3.jsonl, with a line of JSON for each series of M3: its "period", "train" and "test".
"""

import json
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import skewcast
from statsforecast import StatsForecast
from statsforecast.models import AutoARIMA, AutoETS

HORIZON = 18
PROBABILITIES = np.arange(1, 10) / 10
LEVELS = [20, 40, 60, 80]


def ours(table: pd.DataFrame) -> Any:
    return skewcast.forecast(table, HORIZON, quantiles=PROBABILITIES, threads=1).iloc[:, 3:].to_numpy()


def theirs(model: Any, table: pd.DataFrame) -> Any:
    out = StatsForecast([model], freq="MS", n_jobs=1).forecast(df=table, h=HORIZON, level=LEVELS)
    return out[
        [*(f"{model}-lo-{level}" for level in reversed(LEVELS)), str(model), *(f"{model}-hi-{level}" for level in LEVELS)]
    ].to_numpy()


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    began = time.perf_counter()
    return work(), time.perf_counter() - began


def share_in_library(table: pd.DataFrame) -> float:
    """That of the one call that searches and forecasts, in the time of `ours`. The rest is the binding."""
    native, spent = skewcast._native.forecast_each, []

    def measured(*arguments: Any) -> Any:
        entries, seconds = timed(partial(native, *arguments))
        spent.append(seconds)
        return entries

    setattr(skewcast._native, "forecast_each", measured)  # noqa: B010
    whole = timed(partial(ours, table))[1]
    setattr(skewcast._native, "forecast_each", native)  # noqa: B010
    return spent[0] / whole


def main() -> None:
    warnings.simplefilter("ignore")
    count = int(sys.argv[2]) if len(sys.argv) > 2 else 1000
    records = [json.loads(line) for line in Path(sys.argv[1]).read_text().splitlines()]
    series = [np.array(own["train"] + own["test"]) for own in records if own["period"] == "monthly"][:count]
    table = pd.concat(
        pd.DataFrame({"unique_id": place, "ds": pd.date_range(end="2020-12-01", periods=len(y) - HORIZON, freq="MS"), "y": y[:-HORIZON]})
        for place, y in enumerate(series)
    )
    actual = np.concatenate([y[-HORIZON:] for y in series])[:, None]
    scale = np.repeat([np.abs(y[12:-HORIZON] - y[: -12 - HORIZON]).mean() for y in series], HORIZON)[:, None]
    print(f"{len(series)} series; the binding takes {1 - share_in_library(table):.1%} of our time")
    peers = {"AutoETS": AutoETS(season_length=12), "AutoARIMA": AutoARIMA(season_length=12)}
    methods: dict[str, Callable[[pd.DataFrame], Any]] = {
        "skewcast": ours,
        **{name: partial(theirs, model) for name, model in peers.items()},
    }
    for name, method in methods.items():
        quantiles, seconds = timed(partial(method, table))
        loss = 2 * np.mean((actual - quantiles) * (PROBABILITIES - (actual < quantiles)) / scale)
        print(f"{name:10} {seconds:7.1f} s, scaled quantile loss {loss:.3f}", flush=True)


if __name__ == "__main__":
    main()
