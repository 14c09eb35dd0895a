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
from statsforecast.models import AutoARIMA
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


def search(y: Values) -> float:
    """Its likelihood is not the one that this crate maximises."""
    AutoARIMA(season_length=12).fit(y)
    return -np.inf


JOBS: dict[str, Callable[[Values], float]] = {
    "ar": autoregression,
    "var": vector_autoregression,
    "garch": garch,
    "asymmetric": asymmetric_garch,
    "search": search,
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
