"""Fills in optima.json: the highest conditional log-likelihood of each series there, by a multistart.

The series are simulated ARMA(1,1) ones, chosen because their highest mode is narrow. Run it in this folder.
"""
import json

import numpy as np
from scipy.optimize import minimize
from scipy.signal import lfilter

WALL = 0.9999


def from_partial(partial: np.ndarray) -> np.ndarray:
    ar = np.zeros(0)
    for r in partial:
        ar = np.append(ar - r * ar[::-1], r)
    return ar


def cost(x: np.ndarray, y: np.ndarray, p: int) -> float:
    """Minus the log-likelihood, with the intercept and the scale at their best."""
    ar, ma = (np.append(1.0, -from_partial(part)) for part in (x[:p], x[p:]))
    right = lfilter(ar, [1.0], y)[p:]
    residuals, level = lfilter([1.0], ma, [right, np.ones_like(right)])
    residuals -= level * (level @ residuals) / (level @ level)
    return 0.5 * len(right) * (1.0 + np.log(2.0 * np.pi * np.mean(residuals**2)))


def highest(y: list[float], p: int, q: int) -> float:
    starts = 0.99 * np.cos(np.pi * np.random.default_rng(0).random((300, p + q)))
    bounds = [(-WALL, WALL)] * (p + q)
    return -min(minimize(cost, x, (np.array(y), p), method="L-BFGS-B", bounds=bounds).fun for x in starts)


if __name__ == "__main__":
    with open("optima.json") as file:
        cases = json.load(file)
    lines = [json.dumps({**case, "log_likelihood": round(highest(case["series"], *case["orders"]), 5)}) for case in cases]
    with open("optima.json", "w") as file:
        file.write("[\n" + ",\n".join(lines) + "\n]\n")
