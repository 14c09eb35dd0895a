"""Settings. The compiled part reads their fields."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from ._arrays import listed, whole
from ._native import SkewcastError

Estimator = Literal["ml", "moments", "modified_ml", "em"]
Scale = Literal["garch", "gjr_garch", "score_driven"]


@dataclass(frozen=True)
class Spec:
    """A model of one series, its family of innovations, and how to fit it.

    order: (p, d, q) of an ARIMA.
    seasonal: (P, D, Q, period).
    smoothing: exponential smoothing in place of an ARIMA, with a season for each of `periods`.
    family: such as "normal", "student_t", "skew_t" or "gamma"; for counts, "poisson" or "negative_binomial".
    transform: "log", or the power of a Box-Cox transform.
    scale: how the spread of the innovations changes with time.
    censored: a value on a bound says only that the true one is beyond it.
    fixed: parameters that keep these values.
    """

    order: tuple[int, int, int] = (0, 0, 0)
    seasonal: tuple[int, int, int, int] | None = None
    smoothing: Literal["level", "trend", "damped"] | None = None
    periods: Sequence[float] = ()
    family: str = "normal"
    estimator: Estimator = "ml"
    transform: Literal["log"] | float | None = None
    scale: Scale | None = None
    zero_mean: bool = False
    censored: bool = False
    fixed: Mapping[str, float] = field(default_factory=dict)
    likelihood: Literal["conditional", "exact"] | None = None

    def __post_init__(self) -> None:
        for name, form in (("order", "(p, d, q)"), ("seasonal", "(P, D, Q, period)")):
            if (orders := getattr(self, name)) is not None:
                if not isinstance(orders, Sequence) or len(orders) != form.count(",") + 1:
                    raise SkewcastError(f"{name} is {orders!r}, but must be {form}")
                object.__setattr__(self, name, tuple(whole(order, f"a part of {name}", 0) for order in orders))
        object.__setattr__(self, "periods", listed(self.periods, "periods"))
        object.__setattr__(self, "fixed", dict(self.fixed))


class Search:
    def __init__(self, periods: float | Iterable[float] | None, families: Iterable[str] | None, counts: bool | None) -> None:
        self.periods = None if periods is None else listed(periods, "periods")
        self.families = None if families is None else [families] if isinstance(families, str) else list(families)
        self.counts = counts


class Job:
    def __init__(self, search: Search, bounds: tuple[float, float], horizon: int, threads: int | None) -> None:
        self.search, self.bounds = search, bounds
        self.horizon, self.threads = whole(horizon, "horizon"), threads and whole(threads, "threads")


@dataclass(frozen=True)
class Origins:
    first: int
    horizon: int
    stride: int
    refit_every: int
    window: int | None
    level: float


@dataclass(frozen=True)
class VarSpec:
    order: int
    family: str
    estimator: Estimator
    scale: Scale | None
    names: list[str]
