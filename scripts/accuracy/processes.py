"""Random processes, each simulated together with the true laws of its next values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from math import exp, sqrt
from random import Random
from typing import NamedTuple

from common import Values
from laws import NORMAL, POINTS, Law, negative_binomial


@dataclass
class Draw:
    """One simulated series."""

    past: Values
    future: Values
    """What came next. The scores use `truth`, and the tests check that against this."""
    truth: list[Law]
    """For each step, given the model, its parameters and its state."""
    periods: Sequence[float]
    regressors: dict[str, list[float]] = field(default_factory=dict)


class Noise(NamedTuple):
    """A state plus a normal shock of size `sd`. The next state is `memory` of this one plus `gain` of the shock.

    That is an AR(1) if the two are equal, and a wandering level if `memory` is 1.
    """

    sd: float
    memory: float
    gain: float
    unit: float | None = None
    """The noise is added in this unit. With none, it is added to the logarithm."""

    def on(self, curve: float, noise: float) -> float:
        return curve * exp(noise) if self.unit is None else curve + self.unit * noise


def around(
    rng: Random, curve: Sequence[float], noise: Noise, horizon: int, periods: Sequence[float], unseen: int = 0
) -> Draw:
    """Noise about `curve`, whose last `horizon` values lie ahead. The truth does not see the last `unseen` before."""
    length = len(curve) - horizon
    states = [0.0]
    values: Values = []
    for centre in curve:
        shock = rng.gauss(0, noise.sd)
        values.append(noise.on(centre, states[-1] + shock))
        states.append(noise.memory * states[-1] + noise.gain * shock)
    state, doubt, truth = states[length - unseen], 0.0, []
    for centre in curve[length - unseen :]:
        sd = noise.sd * sqrt(1 + doubt)
        truth.append(Law(noise.on(centre, state + sd * z) for z in NORMAL))
        state, doubt = noise.memory * state, noise.memory**2 * doubt + noise.gain**2
    return Draw(values[:length], values[length:], truth[unseen:], periods)


def counts(rng: Random, means: Sequence[float], size: float, horizon: int, periods: Sequence[float]) -> Draw:
    """Independent Poisson counts, whose rates are gamma with the shape `size`."""

    def count(mean: float) -> int:
        left, arrivals = rng.gammavariate(size, mean / size), 0
        while (left := left - rng.expovariate(1)) > 0:
            arrivals += 1
        return arrivals

    values: Values = [count(mean) for mean in means]
    return Draw(values[:-horizon], values[-horizon:], [negative_binomial(m, size) for m in means[-horizon:]], periods)


def garch(shock: Callable[[], float], sd: float, alpha: float, beta: float, length: int, horizon: int) -> Draw:
    """A GARCH(1, 1) about 0, for shocks of variance 1. Its laws have no closed form, so they come from paths."""

    def path(variance: float, steps: int) -> tuple[list[float], float]:
        values: list[float] = []
        for _ in range(steps):
            values.append(sqrt(variance) * shock())
            variance = (1 - alpha - beta) * sd**2 + alpha * values[-1] ** 2 + beta * variance
        return values, variance

    past, variance = path(sd**2, length)
    future, *paths = (path(variance, horizon)[0] for _ in range(1 + 2 * POINTS))
    return Draw([*past], [*future], [Law(step) for step in zip(*paths)], [])
