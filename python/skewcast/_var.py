"""Vector autoregressions."""

from collections.abc import Iterable, Mapping
from typing import Any

import narwhals as nw
import numpy as np

from . import _native
from ._arrays import Array, columns, listed, numbers, whole
from ._calendars import in_order
from ._fitted import Fitted
from ._forecasts import Forecast, as_html
from ._notices import SkewcastWarning, as_warnings, warn
from ._settings import Estimator, Scale, VarSpec


def by_name(values: Any, names: list[str], what: str) -> Array:
    """Rows with a column for each of the `names`. A frame, a mapping or a series of pandas that has those names is matched by them."""
    if nw.dependencies.is_pandas_series(values) and set(map(str, values.index)) == set(names):
        values = values.to_dict()
    if isinstance(values, Mapping):
        values = {name: np.atleast_1d(own) for name, own in values.items()}
    elif not nw.dependencies.is_into_dataframe(values):
        return numbers([values] if np.ndim(values) == 1 else values, what, 2)
    found = dict(columns(in_order(values)))
    if set(found) != set(names):
        raise _native.SkewcastError(f"{what} has the names {', '.join(found)}, but the series are {', '.join(names)}")
    return np.column_stack([found[name] for name in names])


class VarForecast:
    """The joint forecast of several series. `forecast[name]` is that of one, and a number counts them from 0."""

    def __init__(self, native: _native.VarForecast, names: list[str]) -> None:
        self._inner, self.names = native, names
        warn(native.warnings())

    def __getitem__(self, series: str | int) -> Forecast:
        return Forecast(self._inner.named(series if isinstance(series, str) else self.names[series]))

    def quantiles(self, probabilities: Iterable[float]) -> Array:
        """By step, series and probability."""
        return self._inner.quantiles(listed(probabilities, "probabilities"))

    def weighted_sum(self, weights: Any) -> Forecast:
        """The forecast of a sum of the series, such as a portfolio."""
        return Forecast(self._inner.weighted_sum(by_name(weights, self.names, "weights").ravel().tolist()))

    def given(self, rows: Any) -> "VarForecast":
        """The forecast in a scenario, which has a row for each step and NaN for what is left open."""
        return VarForecast(self._inner.given(by_name(rows, self.names, "rows")), self.names)

    def _repr_html_(self) -> str:
        return as_html(repr(self), "".join(self[name].to_svg() for name in self.names))

    def __repr__(self) -> str:
        return str(self._inner)


class VarFit(Fitted):
    """The fit of a vector autoregression."""

    _inner: _native.Var

    def __init__(self, native: _native.Var) -> None:
        super().__init__(native.summary())
        self._inner, self.names = native, native.names()

    @property
    def warnings(self) -> list[SkewcastWarning]:
        """Every doubt about the fit."""
        return as_warnings(self._inner.warnings())

    def forecast(self, horizon: int, regressors: Any = None) -> VarForecast:
        """The next `horizon` rows."""
        return VarForecast(self._inner.forecast(whole(horizon, "horizon"), columns(in_order(regressors))), self.names)

    def update(self, rows: Any, regressors: Any = None) -> Array:
        """Takes in the next row or rows, and gives the forecast's CDF at each value."""
        return self._inner.update(by_name(rows, self.names, "rows"), columns(in_order(regressors)))

    def impulse_responses(self, steps: int) -> Array:
        """By step, responding series and shock."""
        return self._inner.impulse_responses(whole(steps, "steps"))


def var(
    rows: Any, order: int = 1, *, family: str = "normal", estimator: Estimator = "ml", scale: Scale | None = None, regressors: Any = None
) -> VarFit:
    """Fits a vector autoregression to an array or a data frame with a row for each time and a column for each series.

    The rows must be evenly spaced. An index of dates only puts them in order.
    """
    rows, regressors = in_order(rows), in_order(regressors)
    names = [str(name) for name in getattr(rows, "column_names", getattr(rows, "columns", []))]
    native = _native.Var(numbers(rows, "rows", 2), columns(regressors), VarSpec(whole(order, "order", 0), family, estimator, scale, names))
    warn(native.warnings())
    return VarFit(native)
