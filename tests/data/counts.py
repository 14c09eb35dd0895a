"""Writes counts.json: count regressions by statsmodels, and tails by SciPy."""

import json
from pathlib import Path

import numpy as np
import statsmodels.api as sm
from scipy import stats


def main() -> None:
    rng = np.random.default_rng(27)
    price = rng.normal(20, 2, 120).round(2)
    offer = (rng.random(120) < 0.3).astype(float)
    y = rng.negative_binomial(3, 3 / (3 + np.exp(5 - 0.2 * price + 0.7 * offer)))
    design = np.column_stack([np.ones(120), price, offer])
    poisson = sm.Poisson(y, design).fit(disp=False, tol=1e-12)
    spread = sm.NegativeBinomial(y, design).fit([*poisson.params, 0.3], method="newton", disp=False, tol=1e-12)
    robust = sm.NegativeBinomial(y, design).fit(spread.params, method="newton", disp=False, cov_type="HC0")
    alpha = spread.params[3]
    to_size = np.array([1, 1, 1, alpha**-2])
    tails = []
    for mean, size in [(0.01, 0.1), (3, 2), (40, 0.5), (900, 5e3), (1e9, 4), (1e9, 1e6), (2e4, 3e4), (7, 0), (1e9, 0)]:
        law = stats.nbinom(size, size / (size + mean)) if size else stats.poisson(mean)
        for probability in (1e-4, 0.3, 0.5, 0.99, 1 - 1e-5):
            at = law.ppf(probability)
            tails.append([mean, size, probability, at, law.cdf(at), law.sf(at)])
    values = {
        "y": y.tolist(),
        "price": price.tolist(),
        "offer": offer.tolist(),
        "poisson": [poisson.llf, *poisson.params, *poisson.bse],
        "negative_binomial": [spread.llf, *spread.params[:3], 1 / alpha, *(spread.bse * to_size)],
        "sandwich": (robust.bse * to_size).tolist(),
        "pearson": [float(np.sum(poisson.resid_pearson**2) / poisson.df_resid)],
        "tails": [float(x) for row in tails for x in row],
    }
    Path(__file__).with_suffix(".json").write_text(json.dumps(values) + "\n")


if __name__ == "__main__":
    main()
