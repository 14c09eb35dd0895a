"""Forecasts, and the distributions in them."""

from collections.abc import Iterable
from html import escape

import numpy as np

from . import _native
from ._arrays import Array, listed, whole
from ._notices import SkewcastWarning, as_warnings


def as_html(text: str, svg: str | None = None) -> str:
    return f"<pre>{escape(text)}</pre>{svg or ''}"


class Distribution:
    """The distribution of one coming value, or of a total or an extreme of several."""

    def __init__(self, native: _native.Distribution) -> None:
        self._inner = native

    def mean(self) -> float | None:
        """None if it is not finite."""
        return self._inner.mean()

    def variance(self) -> float | None:
        """None if it is not finite."""
        return self._inner.variance()

    def median(self) -> float:
        """The quantile at one half."""
        return self.quantile(0.5)

    def quantile(self, probability: float) -> float:
        """The least value with at least this probability at or below it."""
        return self._inner.quantiles([probability])[0]

    def quantiles(self, probabilities: Iterable[float]) -> Array:
        """One for each probability."""
        return np.array(self._inner.quantiles(listed(probabilities, "probabilities")))

    def cdf(self, y: float) -> float:
        """The probability of `y` or less."""
        return self._inner.cdf(y)

    def sf(self, y: float) -> float:
        """The probability of more than `y`, which keeps its digits far into the tail."""
        return self._inner.sf(y)

    def pdf(self, y: float) -> float:
        """The density; or for counts and on a bound, the probability."""
        return self._inner.pdf(y)

    def interval(self, level: float = 0.9) -> tuple[float, float]:
        """The central interval."""
        return self._inner.interval(level)

    def expected_shortfall(self, tail: float, *, above: bool = False) -> float | None:
        """The mean of the lowest values that have the probability `tail`, or of the highest."""
        return self._inner.expected_shortfall(tail, above)

    def __repr__(self) -> str:
        return str(self._inner)


class Forecast:
    """The joint distribution of the coming values. Steps count from 1."""

    def __init__(self, native: _native.Forecast, history: Iterable[float] = (), dates: list[str] | None = None) -> None:
        """The `dates` are those of the `history` and then of the steps."""
        self._inner, self._history = native, np.fromiter(history, np.float64)
        self._axis = dates if dates and "-" in dates[0][1:] else None
        self.dates = dates[len(self._history) :] if dates else native.dates()
        """Those of the steps in ISO 8601, or None for a series without dates."""

    def __len__(self) -> int:
        return len(self._inner)

    @property
    def warnings(self) -> list[SkewcastWarning]:
        """Doubts about the forecast itself."""
        return as_warnings(self._inner.warnings())

    def step(self, step: int) -> Distribution:
        """The distribution of the value so many steps ahead."""
        return Distribution(self._inner.step(whole(step, "step")))

    def means(self) -> Array:
        """With NaN for one that is not finite."""
        return self._inner.means()

    def medians(self) -> Array:
        """One for each step."""
        return self.quantiles([0.5])[:, 0]

    def quantiles(self, probabilities: Iterable[float]) -> Array:
        """A row for each step, and a column for each probability."""
        return self._inner.quantiles(listed(probabilities, "probabilities"))

    def total(self, first: int = 1, last: int | None = None) -> Distribution:
        """The distribution of the sum from step `first` to step `last`, both included."""
        return self._over("total", first, last)

    def maximum(self, first: int = 1, last: int | None = None) -> Distribution:
        """The distribution of the largest value in those steps."""
        return self._over("maximum", first, last)

    def minimum(self, first: int = 1, last: int | None = None) -> Distribution:
        """The distribution of the smallest value in those steps."""
        return self._over("minimum", first, last)

    def paths(self, count: int, seed: int = 0) -> Array:
        """Random futures, a row for each."""
        return self._inner.paths(whole(count, "count"), whole(seed, "seed", 0))

    def to_svg(self) -> str:
        """A fan chart, after the latest values."""
        return self._inner.svg(self._history, self._axis)

    def _over(self, what: str, first: int, last: int | None) -> Distribution:
        return Distribution(self._inner.over(what, whole(first, "first"), len(self) if last is None else whole(last, "last")))

    def _repr_html_(self) -> str:
        return as_html(repr(self), self.to_svg())

    def __repr__(self) -> str:
        return str(self._inner)
