"""The long series and M3 against R's `auto.arima`, and the daily returns against a GARCH model."""

from functools import partial
from pathlib import Path
from statistics import fmean, geometric_mean

import losses
from common import Panel, table
from service import ask, search
from suite import Case, Score, Suite

OBSERVED = 1000
M3_SETTINGS = {"YEARLY": ([], 6), "QUARTERLY": ([4], 8), "MONTHLY": ([12], 18), "OTHER": ([], 8)}
"""The periods and the horizon."""

M3_AUTO_ARIMA = 100.577735
"""The geometric mean over the sample of the pinball loss of `forecast(auto.arima(x), h)`, with normal quantiles."""


def one_step(row: dict[str, str], service: Path, panel: Panel) -> Score:
    (values,) = panel.values()
    fitted, periods = int(row["fitted"]), [int(period) for period in row["period"].split()]
    later = values[fitted : fitted + OBSERVED]
    (forecast,) = ask(service, [search(values[:fitted], periods, id=row["name"], observe=later)], losses.WIDE)
    outcomes = losses.paired(later, forecast)
    loss = losses.pinball(outcomes)
    return Score(loss, {row["baseline"]: loss / float(row["loss"])}, losses.coverage(outcomes))


def m3(service: Path, panel: Panel) -> Score:
    requests, actuals = [], []
    for name, values in panel.items():
        periods, horizon = M3_SETTINGS[name.partition("/")[0]]
        requests.append(search(values[:-horizon], periods, id=name, horizon=horizon))
        actuals.append(values[-horizon:])
    scored = list(map(losses.paired, actuals, ask(service, requests, losses.WIDE)))
    loss = geometric_mean(map(losses.pinball, scored))
    return Score(loss, {"auto.arima": loss / M3_AUTO_ARIMA}, fmean(map(losses.coverage, scored)))


def against(baseline: str) -> Suite:
    rows = table("one_step").items()
    return Suite([Case(name, name, partial(one_step, row)) for name, row in rows if row["baseline"] == baseline])


LONG = against("auto.arima")
RETURNS = against("GARCH")
M3 = Suite([Case("m3_sample", "m3_sample", m3)])
