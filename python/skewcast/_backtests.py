"""Backtests."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _native
from ._arrays import Array, bounds, whole
from ._calendars import Events, Layout
from ._rows import one_series
from ._settings import Origins, Search, Spec


@dataclass(frozen=True)
class Scores:
    """Mean losses over `count` forecasts, with None for one that is not finite. `coverage` is that of the central interval."""

    count: int
    mse: float | None
    mae: float | None
    mase: float | None
    pinball: float | None
    crps: float | None
    log_score: float | None
    coverage: float | None


@dataclass(frozen=True, repr=False)
class Accuracy:
    """The scores over all steps and for each. `pit` has for each step the forecasts' CDFs at the actual values."""

    overall: Scores
    steps: list[Scores]
    origins: list[int]
    pit: list[Array]
    _text: str

    def __repr__(self) -> str:
        return self._text


def backtest(
    y: Any,
    horizon: int,
    spec: Spec | None = None,
    *,
    first: int | None = None,
    stride: int = 1,
    refit_every: int = 1,
    window: int | None = None,
    level: float = 0.9,
    periods: float | Iterable[float] | None = None,
    dates: Any = None,
    regressors: Any = None,
    country: str | None = None,
    events: Events | None = None,
    lower_bound: float | None = None,
    upper_bound: float | None = None,
) -> Accuracy:
    """Forecasts from each of a run of origins in the past, and scores that against what came next.

    spec: a named model. Without one it tests a `search`, which takes the `periods`, the `country` and the `events`.
    first: the number of values known at the first origin; three quarters of them unless given.
    stride: the values between two origins.
    refit_every: at the origins in between, the model is only updated.
    window: the most values that a fit sees.
    """
    if spec and (periods is not None or country or events is not None):
        raise _native.SkewcastError("`periods`, `country` and `events` are for a search, and not for a `spec`")
    data = one_series(y, dates, regressors, Layout(country=country, events=events))
    origins = Origins(
        3 * len(data.values()) // 4 if first is None else whole(first, "first"),
        whole(horizon, "horizon"),
        whole(stride, "stride"),
        whole(refit_every, "refit_every"),
        None if window is None else whole(window, "window"),
        level,
    )
    saved, text = _native.backtest(data, origins, spec, Search(periods, None, None), bounds(lower_bound, upper_bound))
    found = json.loads(saved)
    pit = [np.array(step, dtype=np.float64) for step in found["pit"]]
    return Accuracy(Scores(**found["overall"]), [Scores(**step) for step in found["steps"]], found["origins"], pit, text)
