"""Prints modified_ml.json: short series, and the roots of Tiku's modified likelihood equations for them.

Each series is the first, by seed, whose equations have a root well apart from the other estimators.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray
from scipy import optimize, signal, special, stats

Array = NDArray[np.float64]
Case = dict[str, Any]

# The least distance, in tolerances, from a root to any other estimator.
APART = 5.0


@dataclass(frozen=True)
class Family:
    """A law, with the first two derivatives of its log-density and its ML estimator."""

    name: str
    truth: tuple[float, ...]
    positive: bool
    law: stats.rv_continuous
    # The crate's parameters, in SciPy's order.
    arguments: Callable[..., tuple[float, ...]]
    derivatives: Callable[..., tuple[Array, Array]]
    fit: Callable[[Array], Array]


def fit_gamma(e: Array) -> Array:
    gap = np.log(e.mean()) - np.log(e).mean()
    shape = optimize.brentq(lambda a: np.log(a) - special.digamma(a) - gap, 1e-2, 1e5)
    return np.array([shape, e.mean() / shape])


def fit_weibull(e: Array) -> Array:
    shape = optimize.brentq(lambda k: np.average(np.log(e), weights=e**k) - 1 / k - np.log(e).mean(), 0.05, 60)
    return np.array([shape, np.mean(e**shape) ** (1 / shape)])


def fit_numerically(e: Array, log_density: Callable[[Array, float], Array], shape: float) -> Array:
    def cost(x: Array) -> float:
        return float(x[1] - log_density((e - x[0]) / np.exp(x[1]), np.exp(x[2])).mean())

    start = [np.median(e), np.log(e.std()), np.log(shape)]
    x = optimize.minimize(cost, start, method="BFGS", options={"gtol": 1e-6, "maxiter": 40}).x
    return np.array([x[0], *np.exp(x[1:])])


def t_log_density(z: Array, df: float) -> Array:
    return np.asarray(-special.betaln(0.5, df / 2) - np.log(df) / 2 - (df + 1) / 2 * np.log1p(z * z / df))


def t_derivatives(e: Array, location: float, scale: float, df: float) -> tuple[Array, Array]:
    z = (e - location) / scale
    return -(df + 1) * z / (df + z * z) / scale, -(df + 1) * (df - z * z) / ((df + z * z) * scale) ** 2


def skew_normal_derivatives(e: Array, location: float, scale: float, slant: float) -> tuple[Array, Array]:
    z = (e - location) / scale
    mills = np.exp(stats.norm.logpdf(slant * z) - special.log_ndtr(slant * z))
    return (slant * mills - z) / scale, (-1 - slant**2 * mills * (slant * z + mills)) / scale**2


FAMILIES = [
    Family(
        "gamma",
        (3, 2),
        True,
        stats.gamma,
        lambda a, b: (a, 0, b),
        lambda e, a, b: ((a - 1) / e - 1 / b, (1 - a) / e**2),
        fit_gamma,
    ),
    Family(
        "weibull",
        (3, 5),
        True,
        stats.weibull_min,
        lambda k, s: (k, 0, s),
        lambda e, k, s: ((k - 1 - k * (e / s) ** k) / e, (1 - k) * (1 + k * (e / s) ** k) / e**2),
        fit_weibull,
    ),
    Family(
        "log_normal",
        (1, 0.5),
        True,
        stats.lognorm,
        lambda m, s: (s, 0, np.exp(m)),
        lambda e, m, s: (-(1 + (np.log(e) - m) / s**2) / e, (1 + (np.log(e) - m - 1) / s**2) / e**2),
        lambda e: np.array([np.log(e).mean(), np.log(e).std()]),
    ),
    Family(
        "student_t",
        (1, 2, 3),
        False,
        stats.t,
        lambda m, s, df: (df, m, s),
        t_derivatives,
        lambda e: fit_numerically(e, t_log_density, 4),
    ),
    Family(
        "skew_normal",
        (1, 2, 4),
        False,
        stats.skewnorm,
        lambda m, s, a: (a, m, s),
        skew_normal_derivatives,
        lambda e: fit_numerically(e, lambda z, a: special.log_ndtr(a * z) - z * z / 2, 2),
    ),
]


def simulate(family: Family, ar: list[float], ma: list[float], n: int, seed: int) -> Array:
    noise = family.law.rvs(*family.arguments(*family.truth), size=n + 200, random_state=seed)
    return np.asarray(signal.lfilter([1, *ma], [1, *-np.array(ar)], noise)[200:].round(4))


def likeliest(family: Family, residuals: Callable[[Array], Array], start: Array) -> Array:
    """The coefficients by plain ML, with the family's parameters profiled out."""

    def cost(coefficients: Array) -> float:
        e = residuals(coefficients)
        if family.positive and e.min() <= 0:
            return np.inf
        return float(-family.law.logpdf(e, *family.arguments(*family.fit(e))).sum())

    return np.asarray(optimize.minimize(cost, start, method="Nelder-Mead", options={"xatol": 1e-3, "fatol": 1e-3}).x)


def tiku(family: Family, e: Array, lags: Array) -> tuple[Array, Array]:
    """The left sides of the equations, and the cross-products of their weighted regression."""
    parameters = family.fit(e)
    t = family.law.ppf((e.argsort().argsort() + 1) / (len(e) + 1), *family.arguments(*parameters))
    g, slope = family.derivatives(t, *parameters)
    weights = np.maximum(-slope, 1e-300)
    centred = lags - np.average(lags, axis=0, weights=weights)
    # A family with a location gives the regression an intercept.
    regressors = lags if family.positive else centred
    return regressors.T @ (g - weights * (e - t)), centred.T @ (weights[:, None] * centred)


def ar_case(family: Family, ar: list[float], seed: int) -> Case | None:
    # The estimators differ most on a short series, but there the likeliest slant is often infinite.
    y, p = simulate(family, ar, [], 30 if family.positive else 100, seed), len(ar)
    lags = np.column_stack([y[p - j : -j] for j in range(1, p + 1)])

    def residuals(coefficients: Array) -> Array:
        return y[p:] - lags @ coefficients

    def sides(coefficients: Array) -> Array:
        e = residuals(coefficients)
        return np.full(p, 1e6) if family.positive and not e.min() > 0 else tiku(family, e, lags)[0]

    least_squares = np.linalg.lstsq(np.column_stack([lags, np.ones(len(lags))]), y[p:])[0][:p]
    # An infinite slant or df is no root of the family's equations.
    if not family.positive and not 1 < family.fit(residuals(least_squares))[2] < 8:
        return None
    if family.positive and p == 1:
        # The first change of sign on the way to the edge is the root farthest from it.
        grid = (y[1:] / y[:-1]).min() - np.geomspace(0.6, 1e-4, 150)
        changes = np.flatnonzero(np.diff([np.sign(sides(np.array([x]))[0]) for x in grid]))
        if not changes.size:
            return None
        root = np.array([optimize.brentq(lambda x: sides(np.array([x]))[0], *grid[changes[0] :][:2])])
    else:
        root = optimize.root(sides, np.array(ar) - 0.05, options={"eps": 1e-10, "maxfev": 30}).x
    # The equations jump where two residuals change places, and a jump across 0 is not an exact root.
    # They also fade to 0 far outside the stationary region.
    if not (np.abs(root).sum() < 1 and np.abs(sides(root)).max() < 1e-4):
        return None

    # In standard errors: twice the 0.05 at which the crate stops, or a tenth of that for one
    # coefficient, whose root it brackets.
    covariance = np.linalg.inv(tiku(family, residuals(root), lags)[1]) * (0.01 if p == 1 else 0.1) ** 2
    tolerances = np.sqrt(np.diag(covariance))
    if (np.abs(least_squares - root) / tolerances).max() < APART:
        return None
    if (np.abs(likeliest(family, residuals, root) - root) / tolerances).max() < APART:
        return None
    # With no edge there is no rule to choose among roots, so the equations must change sign only once.
    if not family.positive:
        signs = [np.sign(sides(root + step)[0]) for step in np.linspace(-0.3, 0.3, 40)]
        if np.count_nonzero(np.diff(signs)) != 1:
            return None
    # The family's parameters may move as far as those tolerances carry them.
    parameters = family.fit(residuals(root))
    moved = [residuals(root + step) for step in np.linalg.cholesky(covariance).T]
    if family.positive and np.min(moved) <= 0:
        return None
    moves = [family.fit(e) - parameters for e in moved]
    return {
        "family": family.name,
        "order": p,
        "seed": seed,
        "root": [*root, *parameters],
        "tolerances": [*tolerances, *np.linalg.norm(moves, axis=0)],
        "series": y,
    }


def arma_case(family: Family, seed: int) -> Case | None:
    truth, tolerance = np.array([0.5, 0.4]), 1e-4
    y = simulate(family, [truth[0]], [truth[1]], 60, seed)
    z = y - y.mean()

    def unwind(x: Array, ma: float) -> Array:
        return np.asarray(signal.lfilter([1], [1, ma], x))

    def centred(c: Array) -> Array:
        return unwind(z[1:] - c[0] * z[:-1], c[1])

    least_squares = optimize.least_squares(lambda c: centred(c) - c[2], [*truth, 0]).x[:2]
    # The family sees no residual that keeps more than 1% of the start-up error, as in the crate.
    kept = np.abs(least_squares[1]) ** np.arange(1, len(y)) <= 0.01

    def residuals(c: Array) -> Array:
        return np.asarray((centred(c) + y.mean() * (1 - c[0]) / (1 + c[1]))[kept])

    def sides(c: Array, form: str) -> Array:
        r, e = centred(c), residuals(c)
        if not e.min() > 0:
            return np.full(2, 1e6)
        instruments = np.array([z[:-1], [0, *r[:-1]]])
        if form == "reduced":
            return np.asarray(instruments @ r)
        g, slope = family.derivatives(e.mean(), *family.fit(e))
        columns = unwind(instruments, c[1]) if form == "recursive" else instruments
        return np.asarray(columns @ (g + slope * (r - r.mean())))

    if not kept.any() or residuals(least_squares).min() <= 0:
        return None
    forms = ("recursive", "non_recursive", "reduced")
    roots = {form: optimize.root(sides, least_squares, args=(form,), tol=1e-12).x for form in forms}
    if not all(np.abs(sides(root, form)).max() < 1e-8 for form, root in roots.items()):
        return None
    points = [*roots.values(), least_squares, likeliest(family, residuals, least_squares)]
    if min(np.abs(a - b).max() for i, a in enumerate(points) for b in points[:i]) < APART * tolerance:
        return None
    return {
        "family": family.name,
        "seed": seed,
        "terms": int(kept.sum()),
        "tolerance": tolerance,
        **{form: [*root, *family.fit(residuals(root))] for form, root in roots.items()},
        "series": y,
    }


def first(case: Callable[..., Case | None], *arguments: Any) -> str:
    found = next(filter(None, (case(*arguments, seed) for seed in count())))
    return json.dumps(found, default=np.ndarray.tolist, allow_nan=False)


def main() -> None:
    # Trial steps of the optimisers overflow.
    np.seterr(over="ignore")
    positive = [family for family in FAMILIES if family.positive]
    # With two coefficients the tolerance is wider, and the other families are seldom that far from ML.
    designs = [(family, [0.6]) for family in FAMILIES] + [(family, [0.5, -0.3]) for family in positive]
    ar = ",\n".join(first(ar_case, *design) for design in designs)
    arma = ",\n".join(first(arma_case, family) for family in positive)
    print(f'{{"about": "SciPy {scipy.__version__}",\n"ar": [\n{ar}\n],\n"arma": [\n{arma}\n]}}')


if __name__ == "__main__":
    main()
