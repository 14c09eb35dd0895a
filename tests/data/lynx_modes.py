"""Prints the modes of the conditional likelihood of an AR(1) of the lynx series, by a multistart within the crate's bounds.

Its argument is a file with one value on each line.
"""

import sys
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize
from scipy.special import gammaln, log_ndtr


def epsilon_skew_normal(z: np.ndarray, shapes: np.ndarray) -> np.ndarray:
    width = np.where(z < 0, 1 + shapes[0], 1 - shapes[0])
    return np.asarray(-0.5 * (z / width) ** 2 - 0.5 * np.log(2 * np.pi))


def skew_generalized_normal(z: np.ndarray, shapes: np.ndarray) -> np.ndarray:
    shape, slant = shapes[0], np.sinh(shapes[1])
    return np.asarray(np.log(shape) - gammaln(1 / shape) - np.abs(z) ** shape + log_ndtr(np.sqrt(2) * slant * z))


def modes(y: np.ndarray, ln_pdf: Callable[..., np.ndarray], bounds: list[tuple[float, float]]) -> None:
    unit = y.std()

    def cost(x: np.ndarray) -> float:
        z = ((y[1:] - x[0] * y[:-1]) / unit - x[1]) / np.exp(x[2])
        return float(len(z) * (x[2] + np.log(unit)) - ln_pdf(z, x[3:]).sum())

    rng, box = np.random.default_rng(0), [(0.0, 0.9999), (-1.5, 1.0), (-2.0, 1.0), *bounds]
    ends = []
    for _ in range(40):
        x = np.array([rng.uniform(low, min(high, 3.0)) for low, high in box])
        for _ in range(2):
            x = minimize(cost, x, method="Nelder-Mead", bounds=box, options={"maxfev": 1500, "xatol": 1e-7}).x
        ends.append((round(-cost(x), 3), np.round(x, 3).tolist()))
    print(ln_pdf.__name__, *sorted(ends, reverse=True)[:12], sep="\n  ")


if __name__ == "__main__":
    series = np.loadtxt(sys.argv[1])
    modes(series, epsilon_skew_normal, [(-0.999, 0.999)])
    modes(series, skew_generalized_normal, [(0.5, 50.0), (-np.arcsinh(1000), np.arcsinh(1000))])
