"""Forecasts of many steps of the long series, against the quantiles of their own past."""

from functools import partial
from pathlib import Path

import losses
from common import Panel, Values
from service import ask, search
from suite import Case, Score, Suite

ORIGINS = 24
# The series, its periods, the values that each search sees, and the steps.
SETTINGS: list[tuple[str, list[int], int, int]] = [
    ("elb_request_count_5min", [], 1000, 48),
    ("ec2_request_latency_5min", [], 1000, 48),
    ("electricity_price_belgium_hourly", [24], 700, 48),
    ("electricity_price_spain_daily", [7], 400, 14),
    ("flow_fraser_monthly", [12], 300, 24),
    ("flow_oldman_daily", [365], 1100, 60),
    ("flow_oldman_daily", [], 600, 14),
    ("flow_saugeen_daily", [365], 1500, 60),
    ("flow_saugeen_daily", [], 500, 30),
    ("rain_melbourne_daily", [], 1000, 14),
    ("rain_philadelphia_monthly", [12], 400, 12),
    ("sp500_realized_variance_daily", [], 500, 22),
    ("wind_dublin_daily", [], 1000, 30),
    ("varve_annual", [], 250, 20),
    ("sunspots_monthly", [], 900, 36),
]


def past_quantiles(past: Values) -> losses.Quantiles:
    ordered = sorted(y for y in past if y is not None)
    return {p: ordered[int(p * len(ordered))] for p in losses.WIDE}


def score(periods: list[int], length: int, steps: int, service: Path, panel: Panel) -> Score:
    (values,) = panel.values()
    stride = (len(values) - steps - length) // ORIGINS
    origins = [length + stride // 2 + i * stride for i in range(ORIGINS)]
    requests = [search(values[at - length : at], periods, id=f"origin {at}", horizon=steps) for at in origins]
    ours: list[losses.Outcome] = []
    plain: list[losses.Outcome] = []
    for at, request, forecast in zip(origins, requests, ask(service, requests, losses.WIDE)):
        actual = values[at : at + steps]
        ours += losses.paired(actual, forecast)
        plain += losses.paired(actual, [past_quantiles(request["series"])] * steps)
    loss = losses.pinball(ours)
    return Score(loss, {"the past's quantiles": loss / losses.pinball(plain)}, losses.coverage(ours))


HORIZONS = Suite(
    [
        Case(f"{name}, {steps} steps", name, partial(score, periods, length, steps))
        for name, periods, length, steps in SETTINGS
    ]
)
