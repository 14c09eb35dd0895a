"""Models of one series: searched for, named, or ranked."""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from . import _native
from ._arrays import Array, Columns, bounds, columns, numbers, whole
from ._calendars import Events, Layout, check_next, in_order
from ._fitted import Fitted, Saved
from ._forecasts import Forecast, as_html
from ._notices import SkewcastWarning, as_warnings, warn
from ._rows import one_series
from ._settings import Search, Spec

# The most values that a model keeps for its charts.
SHOWN = 1000


class Shared(Saved):
    """What the series of a panel have in common. A `search` of one series can borrow from it."""

    _inner: _native.Shared

    def __init__(self, native: _native.Shared) -> None:
        self._inner = native


class Model(Fitted):
    _inner: _native.Model

    def __init__(self, native: _native.Model, data: _native.Data | None = None) -> None:
        super().__init__(native.summary())
        self._inner, self._data, self._updates = native, data, 0
        values = np.empty(0) if data is None else data.values()
        self._length, self._history = len(values), deque[float](values[-SHOWN:], SHOWN)

    @property
    def warnings(self) -> list[SkewcastWarning]:
        """Every doubt about the model."""
        return as_warnings(self._inner.warnings(True))

    def forecast(self, horizon: int, regressors: Any = None) -> Forecast:
        """The next `horizon` values. `regressors` has a row for each, unless the rows after the last value held them."""
        steps = whole(horizon, "horizon")
        native = self._inner.forecast(steps, self._coming(steps, regressors))
        warn(native.warnings())
        history = list(self._history)[-max(60, 4 * steps) :]
        dates = self._data.times(self._length + self._updates - len(history), len(history) + steps) if self._data else None
        return Forecast(native, history, dates)

    def update(self, values: Any, regressors: Any = None) -> Array:
        """Takes in the next value or values, with NaN for a gap, and keeps the parameters.

        It gives the forecast's CDF at each, so one near 0 or 1 was a surprise. A series of pandas must have the next dates.
        """
        values = in_order(values)
        block = numbers(values if np.iterable(values) else [values], "values")
        check_next(values, lambda: self._next_dates(len(block)))
        surprises = self._inner.update(block, self._coming(len(block), regressors))
        self._updates += len(block)
        self._history.extend(block)
        return surprises

    def __copy__(self) -> "Model":
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _inner=self._inner.copy(), _history=self._history.copy())
        return twin

    def __deepcopy__(self, memo: object) -> "Model":
        return self.__copy__()

    def _next_dates(self, count: int) -> list[str] | None:
        return self._data.times(self._length + self._updates, count) if self._data else None

    def _coming(self, steps: int, regressors: Any) -> Columns:
        if regressors is not None or self._data is None or not steps:
            regressors = in_order(regressors)
            check_next(regressors, lambda: self._next_dates(steps))
            return columns(regressors)
        known = self._data.coming(self._updates + steps) if self._data.has_coming() else []
        return [(name, np.array(column[self._updates :])) for name, column in known]


class Selection(Model):
    """The result of a search: a pool of models, whose forecasts it combines. Its estimates are those of the best of them."""

    @property
    def periods(self) -> list[float]:
        """The lengths of the seasons, given or found."""
        return self._inner.periods()

    @property
    def findings(self) -> list[str]:
        """The outliers, steps and other events that were set apart."""
        return self._inner.findings()

    @property
    def needs_refit(self) -> bool:
        """Whether the updates have shown that it is time for a new search."""
        return self._inner.needs_refit()

    def components(self, horizon: int, regressors: Any = None) -> dict[str, Array]:
        """Each median of the forecast as a sum of named parts: a level, seasons, holidays and regressors."""
        steps = whole(horizon, "horizon")
        names, values = self._inner.components(steps, self._coming(steps, regressors))
        return dict(zip(names, values.T, strict=True))


class Fit(Model):
    """The fit of a named model."""

    def residuals(self) -> Array:
        """The innovations, which carry the level, with NaN where there is none. A loaded fit has no data, and so no residuals."""
        return np.array(self._inner.residuals())

    def fitted_values(self) -> Array:
        """The predictions one step ahead."""
        return np.array(self._inner.fitted_values())

    def _repr_html_(self) -> str:
        return as_html(repr(self), self._inner.svg())


def search(
    y: Any,
    periods: float | Iterable[float] | None = None,
    *,
    dates: Any = None,
    regressors: Any = None,
    country: str | None = None,
    events: Events | None = None,
    step: str | None = None,
    time_zone: str | None = None,
    until: Any = None,
    lower_bound: float | None = None,
    upper_bound: float | None = None,
    families: Iterable[str] | None = None,
    counts: bool | None = None,
    shared: Shared | None = None,
) -> Selection:
    """Fits a pool of models to one series, and combines them.

    y: an array, a list or a series of pandas or polars, with NaN for a gap.
    periods: the lengths of the seasons, or [] for none. Unless given, they come from the dates, or else are detected.
    dates: one for each value, in any order. A series of pandas gives its index.
    regressors: a mapping, a data frame or an array. With dates, the rows after the last value hold the coming ones.
    country, events, step, time_zone: as for `forecast`.
    until: a date that the series runs to, with gaps if it has no values that late.
    families: the only families of innovations to try.
    counts: whether the values are counts; unless told, whole values that are small are taken so.
    shared: what a panel that ends when this series does has in common.
    """
    layout = Layout(step, time_zone, country, events, until=until)
    data = one_series(y, dates, regressors, layout)
    native = _native.Model.search(
        data, Search(periods, families, counts), bounds(lower_bound, upper_bound), shared._inner if shared else None
    )
    warn(native.warnings(False))
    return Selection(native, data)


def fit(
    y: Any, *, dates: Any = None, regressors: Any = None, lower_bound: float | None = None, upper_bound: float | None = None, **spec: Any
) -> Fit:
    """Fits one named model, such as `order=(2, 0, 0), family="skew_t"`. `Spec` lists the choices, and `search` the rest."""
    data = one_series(y, dates, regressors, Layout())
    native = _native.Model.fit(data, Spec(**spec), bounds(lower_bound, upper_bound))
    warn(native.warnings(True))
    return Fit(native, data)


@dataclass(frozen=True, repr=False)
class Ranking:
    """Fits from the best to the worst, with their scores and Akaike weights; and those that failed, with the reasons."""

    fits: list[Fit]
    scores: list[float]
    weights: list[float | None]
    unranked: list[tuple[str, str]]
    _text: str

    @property
    def best(self) -> Fit:
        """The fit with the lowest score."""
        return self.fits[0]

    def __repr__(self) -> str:
        return self._text


def compare(
    y: Any,
    specs: Sequence[Spec],
    criterion: Literal["aic", "aicc", "bic", "hqic"] = "aicc",
    *,
    dates: Any = None,
    regressors: Any = None,
    lower_bound: float | None = None,
    upper_bound: float | None = None,
) -> Ranking:
    """Fits each of the `specs` to the same values, and ranks them."""
    data = one_series(y, dates, regressors, Layout())
    found = _native.compare(data, list(specs), bounds(lower_bound, upper_bound), criterion)
    models, scores, weights = zip(*found["ranked"], strict=True)
    warn(("unranked", f"{description} is not ranked: {reason}") for description, reason in found["unranked"])
    return Ranking([Fit(model, data) for model in models], list(scores), list(weights), found["unranked"], found["text"])
