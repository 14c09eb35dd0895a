"""Reads lines of "job value value ...", and answers each with "seconds log-likelihood"."""

import sys
import time
import warnings
from collections.abc import Callable

import arch
import numpy as np
import statsforecast
import statsmodels
from numpy.typing import NDArray
from scipy.stats import nbinom
from statsforecast.models import MSTL, AutoARIMA, AutoETS
from statsmodels.discrete.discrete_model import NegativeBinomial
from statsmodels.tsa.api import VAR, AutoReg

Values = NDArray[np.float64]


def autoregression(y: Values) -> float:
    fit = AutoReg(y, 2).fit()
    _ = fit.bse
    return float(fit.llf)


def vector_autoregression(y: Values) -> float:
    fit = VAR(y.reshape(-1, 20)).fit(4)
    _ = fit.stderr
    return float(fit.llf)


def garch(y: Values) -> float:
    fit = arch.arch_model(y).fit(disp="off", cov_type="classic")
    _ = fit.std_err
    return float(fit.loglikelihood)


def asymmetric_garch(y: Values) -> float:
    fit = arch.arch_model(y, mean="AR", lags=1, o=1, dist="skewt").fit(disp="off", cov_type="classic")
    _ = fit.std_err
    return float(fit.loglikelihood)


def count_regression(table: Values) -> float:
    """The counts, and then two regressors. The last 12 of each are the steps to forecast."""
    y, price, offer = table.reshape(3, -1)
    design = np.column_stack([np.ones_like(y), price, offer])
    fit = NegativeBinomial(y[:-12], design[:-12]).fit(disp=False)
    _ = fit.bse
    size, means = 1 / fit.params[-1], fit.predict(design[-12:])
    nbinom.ppf([0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99], size, size / (size + means[:, None]))
    return float(fit.llf)


def forecast(model: AutoARIMA | AutoETS | MSTL, y: Values, steps: int) -> float:
    """With the median, these intervals are nine quantiles. No likelihood is compared."""
    model.forecast(y, steps, level=[20, 40, 60, 80])
    return -np.inf


JOBS: dict[str, Callable[[Values], float]] = {
    "ar": autoregression,
    "var": vector_autoregression,
    "garch": garch,
    "asymmetric": asymmetric_garch,
    "counts": count_regression,
    "auto_arima": lambda y: forecast(AutoARIMA(season_length=12), y, 18),
    "auto_ets": lambda y: forecast(AutoETS(season_length=12), y, 18),
    "damped_ets": lambda y: forecast(AutoETS(season_length=12, model="AAA", damped=True), y, 18),
    "mstl": lambda y: forecast(MSTL(season_length=[24, 168]), y, 48),
}


def main() -> None:
    warnings.simplefilter("ignore")
    print(", ".join(f"{own.__name__} {own.__version__}" for own in (statsmodels, statsforecast, arch)), flush=True)
    for line in sys.stdin:
        job, *words = line.split()
        y = np.array(words, dtype=np.float64)
        times: list[float] = []
        while sum(times) < 0.25:
            began = time.perf_counter()
            value = JOBS[job](y)
            times.append(time.perf_counter() - began)
        print(min(times), value, flush=True)


if __name__ == "__main__":
    main()
