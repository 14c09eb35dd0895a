"""Prints impulse_responses.json: those of a VAR(2) of Lütkepohl's growth rates, with their errors and intervals.

Usage: impulse_responses.py lutkepohl_e1.csv
"""

import json
import sys

import numpy as np
import statsmodels
from numpy.typing import NDArray
from statsmodels.tsa.api import VAR

STEPS = 6
DRAWS = 400_000


def quantiles(lags: NDArray[np.float64], covariance: NDArray[np.float64], sigma: NDArray[np.float64], n: int) -> NDArray[np.float64]:
    """The 5% and 95% points of the responses, with normal coefficients and the large-sample law of a Wishart covariance."""
    rng = np.random.default_rng(1)
    drawn = rng.multivariate_normal(lags.ravel(), covariance, DRAWS, method="cholesky")
    matrices = drawn.reshape(DRAWS, 2, 3, 3).transpose(1, 0, 3, 2)
    # Bartlett's decomposition, with each diagonal entry at its log-normal limit.
    bartlett = np.tril(rng.normal(size=(DRAWS, 3, 3)), -1) / np.sqrt(n)
    bartlett += np.eye(3) * np.exp(rng.normal(size=(DRAWS, 1, 3)) / np.sqrt(2 * n))
    responses = [np.zeros((DRAWS, 3, 3)), np.linalg.cholesky(sigma) @ bartlett]
    for _ in range(STEPS - 1):
        responses.append(matrices[0] @ responses[-1] + matrices[1] @ responses[-2])
    return np.asarray(np.quantile(np.array(responses[1:]), [0.05, 0.95], axis=1))


def main() -> None:
    levels = np.genfromtxt(sys.argv[1], delimiter=",", skip_header=1)[:, -3:]
    fit = VAR(np.diff(np.log(levels), axis=0)).fit(2)._results
    # The divisor of maximum likelihood, set beneath the wrapper so that all that follows is computed from it.
    fit.sigma_u = fit.sigma_u * fit.df_resid / fit.nobs
    responses = fit.irf(STEPS - 1)
    lower, upper = quantiles(fit.params[1:], np.asarray(fit.cov_params())[3:, 3:], fit.sigma_u, fit.nobs)
    values = {
        "about": f"statsmodels {statsmodels.__version__}",
        "values": responses.orth_irfs,
        "errors": responses.stderr(orth=True),
        "shares": fit.fevd(STEPS).decomp.transpose(1, 0, 2),
        "lower": lower,
        "upper": upper,
    }
    print(json.dumps(values, default=np.ndarray.tolist).replace(', "', ',\n "'))


if __name__ == "__main__":
    main()
