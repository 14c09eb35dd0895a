"""Prints comparisons.json: tests of one model against another, on the crate's own data sets.

Likelihood ratios, VAR forecasts and the long-run variance come from statsmodels. The rest is SciPy's arithmetic.

Usage: comparisons.py src/datasets/mod.rs
"""

import json
import re
import sys
from pathlib import Path
from typing import Any

import numpy as np
import scipy
import statsmodels
from numpy.typing import NDArray
from scipy import optimize, stats
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.sandwich_covariance import weights_uniform
from statsmodels.tsa.api import VAR

Array = NDArray[np.float64]


def dataset(name: str) -> Array:
    source = Path(sys.argv[1]).read_text(encoding="utf-8")
    body = source.split(f"pub const {name}:")[1].split("= &[")[1].split("];")[0]
    return np.array(re.findall(r"-?[\d.]+", body.replace("_", "")), dtype=float)


def autoregression(y: Array, order: int, first: int) -> Any:
    lags = [y[first - lag : len(y) - lag] for lag in range(1, order + 1)]
    return OLS(y[first:], np.column_stack([np.ones(len(y) - first), *lags])).fit()


def terms(fit: Any) -> Array:
    return np.array(stats.norm.logpdf(fit.resid, scale=np.sqrt(fit.ssr / fit.nobs)))


def normal_in_t(y: Array) -> list[float]:
    normal = autoregression(y, 1, 1)

    def cost(x: Array) -> float:
        return -float(stats.t.logpdf(y[1:] - x[1] * y[:-1], np.exp(x[3]), x[0], np.exp(x[2])).sum())

    start = [*normal.params, np.log(normal.resid.std()), 2.0]
    best = optimize.minimize(cost, start, method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-11, "maxfev": 9999})
    statistic = 2 * (-best.fun - normal.llf)
    return [statistic, 0.5 * stats.chi2.sf(statistic, 1)]


def vuong(y: Array) -> list[list[float]]:
    """An AR(1) of the logarithms against an AR(3) of the values."""
    d = terms(autoregression(np.log(y), 1, 3)) - np.log(y[3:]) - terms(autoregression(y, 3, 3))
    z = [(d.sum() + 2 * penalty) / (d.std() * np.sqrt(len(d))) for penalty in (0, 1, np.log(len(d)) / 2)]
    return [[value, 2 * stats.norm.sf(abs(value))] for value in z]


def squared_errors(y: Array, order: int, first: int, step: int) -> Array:
    errors = []
    for origin in range(first, len(y) - step + 1):
        path, coefficients = list(y[:origin]), autoregression(y[:origin], order, order).params
        for _ in range(step):
            path.append(coefficients[0] + coefficients[1:] @ path[: -order - 1 : -1])
        errors.append(y[origin + step - 1] - path[-1])
    return np.array(np.square(errors), dtype=float)


def diebold_mariano(d: Array, h: int) -> list[float]:
    n, options = len(d), {"maxlags": h - 1, "kernel": weights_uniform, "use_correction": False}
    plain = OLS(d, np.ones(n)).fit(cov_type="HAC", cov_kwds=options).tvalues[0]
    statistic = plain * np.sqrt((n + 1 - 2 * h + h * (h - 1) / n) / n)
    return [statistic, 2 * stats.t.sf(abs(statistic), n - 1)]


def acerbi_szekely(x: Array, law: Any, tail: float) -> list[float]:
    """Z1, its p-value, Z2 and its p-value, for gains `x` that are all forecast by `law`."""
    value_at_risk = -law.ppf(tail)
    shortfall = -law.expect(ub=-value_at_risk) / tail
    histories = np.vstack([x, law.rvs((200_000, len(x)), random_state=1)])
    breaches = histories + value_at_risk < 0
    totals, counts = (histories * breaches).sum(axis=1) / shortfall, breaches.sum(axis=1)
    both = [totals[counts > 0] / counts[counts > 0] + 1, totals / (len(x) * tail) + 1]
    return [value for z in both for value in (z[0], np.mean(z[1:] <= z[0]))]


def main() -> None:
    huron, lynx, nile = dataset("LAKE_HURON"), dataset("LYNX"), dataset("NILE")
    rows = dataset("WEST_GERMANY").reshape(-1, 3)
    growth = np.diff(np.log(rows), axis=0)
    var_ratio = 2 * (VAR(growth).fit(2).llf - VAR(growth[1:]).fit(1).llf)
    var_errors = [
        growth[t + 1] - VAR(growth[:t]).fit(2).forecast(growth[t - 2 : t], 2)[1] for t in range(70, len(growth) - 1)
    ]
    losses = {h: [squared_errors(huron, order, 50, h) for order in (1, 2)] for h in (1, 3)}
    changes = np.diff(nile)[10:]
    values = {
        "about": f"statsmodels {statsmodels.__version__}, SciPy {scipy.__version__}",
        "ar1_in_ar3": autoregression(huron, 3, 3).compare_lr_test(autoregression(huron, 1, 3)),
        "var1_in_var2": [var_ratio, stats.chi2.sf(var_ratio, 9), 9],
        "normal_in_t": normal_in_t(dataset("NEW_YORK_TEMPERATURE")),
        "vuong": vuong(lynx),
        "diebold_mariano": [diebold_mariano(first - second, h) for h, (first, second) in losses.items()],
        "var_mse": np.mean(np.square(var_errors), axis=0).tolist(),
        "shortfall": [acerbi_szekely(sign * changes, stats.norm(0, 160), 0.1) for sign in (1, -1)],
    }
    print(json.dumps(values, indent=1))


if __name__ == "__main__":
    main()
