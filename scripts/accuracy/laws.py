"""The true law of a future value, and a forecast's expected scores under it."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from itertools import accumulate
from statistics import NormalDist, fmean

from losses import WIDE, Quantiles

POINTS = 2000
GRID = [(i + 0.5) / POINTS for i in range(POINTS)]
NORMAL = [NormalDist().inv_cdf(p) for p in GRID]


class Law:
    """Equally likely values: the quantiles at `GRID` where they have a closed form, or else simulated ones."""

    def __init__(self, values: Iterable[float]) -> None:
        self.values = sorted(values)
        self.sums = [0.0, *accumulate(self.values)]

    def quantiles(self) -> Quantiles:
        return {p: self.values[int(p * len(self.values))] for p in WIDE}

    def pinball(self, forecast: Quantiles) -> float:
        """The expectation of `losses.pinball`."""
        count = len(self.values)

        def loss(p: float, quantile: float) -> float:
            below = bisect_left(self.values, quantile)
            return (p * (self.sums[-1] - count * quantile) + below * quantile - self.sums[below]) / count

        return fmean(loss(p, forecast[p]) for p in WIDE)

    def coverage(self, forecast: Quantiles) -> float:
        """The expectation of `losses.coverage`."""
        return (bisect_right(self.values, forecast[0.95]) - bisect_left(self.values, forecast[0.05])) / len(self.values)


def negative_binomial(mean: float, size: float) -> Law:
    """Counts with the variance `mean + mean**2 / size`."""
    odds = mean / (mean + size)
    count, values = 0, []
    mass = total = (1 - odds) ** size
    for p in GRID:
        while total < p:
            mass *= odds * (count + size) / (count + 1)
            total += mass
            count += 1
        values.append(count)
    return Law(values)
