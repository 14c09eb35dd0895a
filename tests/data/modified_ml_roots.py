"""Writes modified_ml_roots.json: which short gamma(2, 2) series have a root of Tiku's equation, by a fine grid.

It keeps every series with a root among the first 200, with the root farthest from the support's edge, and five without.
Run it in this folder.
"""

import json

import numpy as np
from modified_ml_values import FAMILIES, Array, tiku
from scipy import signal

GAMMA = FAMILIES[0]


def farthest_root(y: Array) -> float | None:
    edge = (y[1:] / y[:-1]).min()
    for ar1 in edge - np.geomspace(0.4, 1e-4, 150):
        if tiku(GAMMA, y[1:] - ar1 * y[:-1], y[:-1, None])[0][0] >= 0:
            return round(float(ar1), 4)
    return None


def main() -> None:
    noise = np.random.default_rng(0).gamma(2, 2, (200, 250))
    series = signal.lfilter([1], [1, -0.7], noise)[:, 200:].round(2)
    cases = [{"root": farthest_root(y), "series": y.tolist()} for y in series]
    kept = [case for case in cases if case["root"]] + [case for case in cases if not case["root"]][:5]
    with open("modified_ml_roots.json", "w") as file:
        file.write("[\n" + ",\n".join(json.dumps(case, separators=(",", ":")) for case in kept) + "\n]\n")


if __name__ == "__main__":
    main()
