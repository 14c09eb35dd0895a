"""Scores of quantile forecasts."""

from collections.abc import Sequence
from statistics import fmean

from common import Values

Quantiles = dict[float, float]
"""One step's forecast, by probability."""

Outcome = tuple[float, Quantiles]
"""A value, and its forecast."""

DECILES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
WIDE = (0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)


def paired(actual: Values, forecast: list[Quantiles]) -> list[Outcome]:
    """Gaps are not scored."""
    return [(y, quantiles) for y, quantiles in zip(actual, forecast, strict=True) if y is not None]


def pinball(outcomes: list[Outcome], levels: Sequence[float] = WIDE) -> float:
    return fmean((y - quantiles[p]) * (p - (y < quantiles[p])) for y, quantiles in outcomes for p in levels)


def weighted_quantile_loss(outcomes: list[Outcome], least_size: float = 0.0) -> float:
    """Twice the pinball loss at the deciles, over the values' mean size or `least_size`, whichever is greater."""
    return 2 * pinball(outcomes, DECILES) / max(fmean(abs(y) for y, _ in outcomes), least_size)


def coverage(outcomes: list[Outcome]) -> float:
    """The share of values within their 90% interval, ends included."""
    return fmean(quantiles[0.05] <= y <= quantiles[0.95] for y, quantiles in outcomes)
