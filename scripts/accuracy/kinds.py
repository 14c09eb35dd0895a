"""Kinds of series that businesses have. Each draws its own length, level and noise.

Glitches, stuck readings, gaps and outages are faults of the record, and none lies in the future.
"""

from collections.abc import Callable, Sequence
from math import cos, exp, log, sqrt, tau
from random import Random

from processes import Draw, Noise, around, counts, garch

WEEKS = 52.18
DAYS = 365.25


def spread(rng: Random, low: float, high: float) -> float:
    """Uniform in the logarithm."""
    return exp(rng.uniform(log(low), log(high)))


def season(rng: Random, period: float, swing: float) -> Callable[[int], float]:
    """A shape of up to four harmonics, with the root mean square `swing`."""
    waves = [(k, rng.uniform(0.3, 1) / k, rng.uniform(0, tau)) for k in range(1, 5) if 2 * k < period]
    scale = swing / sqrt(sum(size**2 for _, size, _ in waves) / 2)
    return lambda t: scale * sum(size * cos(tau * k * t / period + phase) for k, size, phase in waves)


def curve(rng: Random, length: int, periods: Sequence[float], growth: float = 0.0) -> list[float]:
    """A level with seasons, which grows by `growth` in the logarithm from end to end. Later seasons are weaker."""
    level = spread(rng, 20, 20_000)
    seasons = [season(rng, period, rng.uniform(0.1, 0.35) / rank) for rank, period in enumerate(periods, 1)]
    return [level * exp(growth * t / length + sum(shape(t) for shape in seasons)) for t in range(length)]


def noise(rng: Random, centres: Sequence[float] = ()) -> Noise:
    """An AR(1), or for a third a wandering level. Given the curve, half are additive."""
    sd, memory = spread(rng, 0.03, 0.15), rng.uniform(0, 0.7)
    memory, gain = (1.0, rng.uniform(0.03, 0.15)) if rng.random() < 1 / 3 else (memory, memory)
    return Noise(sd, memory, gain, min(centres) if centres and rng.random() < 0.5 else None)


def plain(rng: Random, length: int, horizon: int, periods: Sequence[float], unseen: int = 0) -> Draw:
    centres = curve(rng, length + horizon, periods)
    return around(rng, centres, noise(rng, centres), horizon, periods, unseen)


def daily(rng: Random, unseen: int = 0) -> Draw:
    return plain(rng, rng.randint(100, 400), 14, [7], unseen)


def hourly(rng: Random) -> Draw:
    return plain(rng, rng.randint(3 * 168, 6 * 168), 48, [24, 168])


def spoil(rng: Random, draw: Draw, at: int) -> None:
    """Makes one value several times too large or too small."""
    draw.past[at] = (draw.past[at] or 0) * spread(rng, 3, 10) ** rng.choice((1, 1, -1))


def launch(rng: Random) -> Draw:
    """Zeros, and then sales that climb to their level."""
    zeros, live, ramp = rng.randint(30, 200), rng.randint(35, 150), rng.uniform(2, 15)
    sales = [centre * (1 - exp(-t / ramp)) for t, centre in enumerate(curve(rng, live + 14, [7]), 1)]
    return around(rng, [0.0] * zeros + sales, noise(rng), 14, [7])


def closed_days(rng: Random) -> Draw:
    closed = rng.choice(({6}, {5, 6}, {0, 3}))
    centres = curve(rng, rng.randint(100, 400) + 14, [7])
    return around(rng, [0.0 if t % 7 in closed else centre for t, centre in enumerate(centres)], noise(rng), 14, [7])


def past_glitches(rng: Random) -> Draw:
    draw = daily(rng)
    for at in rng.sample(range(len(draw.past) - 1), rng.randint(1, 6)):
        spoil(rng, draw, at)
    return draw


def last_glitch(rng: Random) -> Draw:
    draw = daily(rng, unseen=1)
    spoil(rng, draw, -1)
    return draw


def stuck_sensor(rng: Random) -> Draw:
    """One reading repeats for half a day to four days, and the sensor then recovers."""
    draw, hours = plain(rng, rng.randint(300, 700), 24, [24]), rng.randint(12, 96)
    start = rng.randrange(len(draw.past) - hours - 3)
    draw.past[start : start + hours] = [draw.past[start]] * hours
    return draw


def step(rng: Random) -> Draw:
    """The level changes for good, 5 to 80 days before the end."""
    length, factor = rng.randint(120, 400), rng.uniform(1.3, 2.5) ** rng.choice((1, -1))
    start = length - round(spread(rng, 5, 80))
    centres = [centre * (factor if t >= start else 1) for t, centre in enumerate(curve(rng, length + 14, [7]))]
    return around(rng, centres, noise(rng, centres), 14, [7])


def hourly_gaps(rng: Random) -> Draw:
    """Scattered hours are missing, and a few stretches of up to two days."""
    draw = hourly(rng)
    last = len(draw.past) - 1
    missing = rng.sample(range(last), round(last * rng.uniform(0.02, 0.1)))
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(last - 48)
        missing += range(start, start + rng.randint(6, 48))
    for at in missing:
        draw.past[at] = None
    return draw


def hourly_outages(rng: Random) -> Draw:
    """Three to eight outages of one to six hours, logged as zeros."""
    draw = hourly(rng)
    for start in rng.sample(range(0, len(draw.past) - 6, 7), rng.randint(3, 8)):
        hours = rng.randint(1, 6)
        draw.past[start : start + hours] = [0.0] * hours
    return draw


def few_seasons(rng: Random) -> Draw:
    """Two to three years of months."""
    centres = curve(rng, rng.randint(24, 36) + 12, [12], rng.uniform(-0.2, 0.4))
    return around(rng, centres, noise(rng, centres), 12, [12])


def decline(rng: Random) -> Draw:
    """Level at first, and then a steady decay to between 10% and 0.5% of that."""
    length, fall = rng.randint(40, 150), log(spread(rng, 0.005, 0.1))
    start = rng.randint(0, length // 2)
    centres = curve(rng, length + 13, [])
    decayed = [centre * exp(fall * max(t - start, 0) / (length - start)) for t, centre in enumerate(centres)]
    return around(rng, decayed, noise(rng), 13, [])


def weekly(rng: Random) -> Draw:
    """Three to six years, with a sharp yearly peak on top of the smooth season."""
    centres = curve(rng, rng.randint(157, 313) + 26, [WEEKS], rng.uniform(-0.2, 0.5))
    peak, height = rng.uniform(0, WEEKS), rng.uniform(0, 0.6)
    away = [abs((t - peak) % WEEKS - WEEKS / 2) for t in range(len(centres))]
    peaked = [centre * (1 + height * exp(-((weeks / 1.5) ** 2))) for centre, weeks in zip(centres, away)]
    return around(rng, peaked, noise(rng, peaked), 26, [WEEKS])


def slow_noise(rng: Random) -> Draw:
    """Three to four years of days, with noise so persistent that it passes for part of the yearly season."""
    memory, size = 1 - spread(rng, 0.01, 0.05), rng.uniform(0.1, 0.35)
    centres = curve(rng, rng.randint(1096, 1461) + 60, [DAYS])
    return around(rng, centres, Noise(size * sqrt(1 - memory**2), memory, memory), 60, [DAYS])


def promotion(rng: Random) -> Draw:
    """Promotions of two to five days, known in advance, lift sales by a fixed share."""
    centres, lift = curve(rng, rng.randint(120, 400) + 28, [7]), rng.uniform(0.2, 1.5)
    planned: list[float] = []
    while len(planned) < len(centres):
        planned += [0.0] * rng.randint(7, 25) + [1.0] * rng.randint(2, 5)
    draw = around(rng, [centre * (1 + lift * on) for centre, on in zip(centres, planned)], noise(rng), 28, [7])
    draw.regressors["promotion"] = planned[: len(centres)]
    return draw


def small_counts(rng: Random) -> Draw:
    mean, shape = spread(rng, 0.2, 5), season(rng, 7, rng.uniform(0, 0.4))
    return counts(rng, [mean * exp(shape(t)) for t in range(rng.randint(60, 400) + 14)], spread(rng, 1, 50), 14, [7])


def volatility(rng: Random) -> Draw:
    """Changes that come in bursts, with Student's t shocks."""
    freedom, alpha, persistence = rng.uniform(5, 12), rng.uniform(0.08, 0.2), rng.uniform(0.93, 0.99)

    def shock() -> float:
        return rng.gauss(0, sqrt((freedom - 2) / rng.gammavariate(freedom / 2, 2)))

    return garch(shock, spread(rng, 0.01, 100), alpha, persistence - alpha, rng.randint(300, 1200), 10)


KINDS: dict[str, Callable[[Random], Draw]] = {
    kind.__name__: kind
    for kind in (
        launch,
        closed_days,
        past_glitches,
        last_glitch,
        stuck_sensor,
        step,
        hourly,
        hourly_gaps,
        hourly_outages,
        few_seasons,
        decline,
        weekly,
        slow_noise,
        promotion,
        small_counts,
        volatility,
    )
}
