"""Prints statsmodels.json: a VAR(2) of Lütkepohl's growth rates, and Dickey-Fuller tests of the Nile.

Usage: statsmodels_values.py lutkepohl_e1.csv nile.csv
"""

import json
import sys

import numpy as np
import statsmodels
from statsmodels.tsa.api import VAR, adfuller


def main() -> None:
    levels = np.genfromtxt(sys.argv[1], delimiter=",", skip_header=1)[:, -3:]
    nile = np.genfromtxt(sys.argv[2], delimiter=",", skip_header=1)[:, -1]
    growth = np.diff(np.log(levels), axis=0)
    fit = VAR(growth).fit(2)
    mean, lower, _ = fit.forecast_interval(growth[-2:], 4, alpha=0.1)
    granger, instantaneous = fit.test_causality([0], [1, 2], kind="f"), fit.test_inst_causality([0])
    values = {
        "about": f"statsmodels {statsmodels.__version__}",
        "divisor_ratio": fit.df_resid / fit.nobs,
        "log_likelihood": fit.llf,
        "matrices": fit.coefs,
        "errors": fit.stderr[1:].reshape(2, 3, 3).transpose(0, 2, 1),
        "intercepts": fit.intercept,
        "means": mean,
        "half_widths": mean - lower,
        "responses": fit.irf(4).irfs,
        "orthogonal_responses": fit.irf(4).orth_irfs,
        "granger": [granger.test_statistic, granger.pvalue],
        "instantaneous": [instantaneous.test_statistic, instantaneous.pvalue],
        "adf": [adfuller(nile, lags, trend, autolag=None, result_object=False)[:2] for trend in ("c", "ct") for lags in (2, 10)],
    }
    print(json.dumps(values, default=np.ndarray.tolist).replace(', "', ',\n "'))


if __name__ == "__main__":
    main()
