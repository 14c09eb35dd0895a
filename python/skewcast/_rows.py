"""Dated rows, as the compiled part takes them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _calendars, _native
from ._arrays import Array, Columns, columns, numbers
from ._calendars import Dates, Layout
from ._notices import warn


@dataclass(frozen=True)
class Rows:
    series: NDArray[np.uintp]
    dates: NDArray[np.uintp]
    labels: list[str]
    values: Array
    regressors: Columns
    past: int | None


def arrange(
    series: NDArray[np.uintp], dates: Dates, values: Array, regressors: Columns, layout: Layout, past: int | None = None
) -> _native.Table:
    return _native.Table(Rows(series, dates.places, dates.labels, values, regressors, past), layout.for_dates(dates))


def one_series(y: Any, dates: Any, regressors: Any, layout: Layout) -> _native.Data:
    """A series of pandas has its dates in its index, and regressors of pandas are then matched by theirs."""
    values = numbers(y, "y")
    if dates is None and _calendars.is_dated(y):
        dates = y.index
        regressors = regressors.reindex(dates) if _calendars.is_dated(regressors) else regressors
    if dates is None:
        if layout != Layout():
            raise _native.SkewcastError("a country, events, a step, a time zone and `until` need `dates`")
        return _native.Data(values, columns(regressors))
    data = arrange(np.zeros(len(values), np.uintp), _calendars.read(dates, "a date"), values, columns(regressors), layout).data(0)
    if count := data.left_out():
        warn([("left_out", f"{count} values at closed times are left out")])
    return data
