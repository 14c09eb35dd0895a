"""Scores the search's forecasts of many steps against the quantiles of each series' own past.

Usage: horizons.py SERVICE DATA, where DATA holds the folders `free` and `restricted`.
"""

import csv
import json
import statistics
import subprocess
import sys
from pathlib import Path

LEVELS: list[float] = [0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99]
ORIGINS: int = 24
# The file, the period, the values that each search sees, and the steps.
CASES: list[tuple[str, int, int, int]] = [
    ("restricted/elb_request_count_5min", 1, 1000, 48),
    ("restricted/ec2_request_latency_5min", 1, 1000, 48),
    ("restricted/electricity_price_belgium_hourly", 24, 700, 48),
    ("restricted/electricity_price_spain_daily", 7, 400, 14),
    ("restricted/flow_fraser_monthly", 12, 300, 24),
    ("restricted/flow_oldman_daily", 365, 1100, 60),
    ("restricted/flow_oldman_daily", 1, 600, 14),
    ("restricted/flow_saugeen_daily", 365, 1500, 60),
    ("restricted/flow_saugeen_daily", 1, 500, 30),
    ("restricted/rain_melbourne_daily", 1, 1000, 14),
    ("restricted/rain_philadelphia_monthly", 12, 400, 12),
    ("restricted/sp500_realized_variance_daily", 1, 500, 22),
    ("restricted/wind_dublin_daily", 1, 1000, 30),
    ("restricted/varve_annual", 1, 250, 20),
    ("free/sunspots_monthly", 1, 900, 36),
]

Values = list[float | None]
Outcomes = list[tuple[float, list[float]]]


def read(path: Path) -> Values:
    with path.open() as file:
        return [float(row["value"]) if row["value"] not in ("", "NA") else None for row in csv.DictReader(file)]


def pinball(outcomes: Outcomes) -> float:
    return sum(max(p * (y - q), (p - 1) * (y - q)) for y, quantiles in outcomes for p, q in zip(LEVELS, quantiles))


def score(service: str, values: Values, period: int, length: int, steps: int) -> tuple[float, float]:
    """The loss over that of the past's quantiles, and the coverage of the 90% intervals."""
    stride = (len(values) - steps - length) // ORIGINS
    origins = range(length + stride // 2, len(values) - steps, stride)[:ORIGINS]
    common = {"model": {"kind": "auto", "period": period}, "horizon": steps, "probabilities": LEVELS}
    requests = "".join(json.dumps({"series": values[o - length : o], **common}) + "\n" for o in origins)
    answers = subprocess.run([service], input=requests, text=True, capture_output=True, check=True).stdout
    ours: Outcomes = []
    plain: Outcomes = []
    for origin, answer in zip(origins, answers.splitlines(), strict=True):
        past = sorted(y for y in values[origin - length : origin] if y is not None)
        for y, quantiles in zip(values[origin:], json.loads(answer)["forecast"]["quantiles"]):
            if y is not None:
                ours.append((y, quantiles))
                plain.append((y, [past[int(p * len(past))] for p in LEVELS]))
    return pinball(ours) / pinball(plain), statistics.fmean(q[1] <= y <= q[-2] for y, q in ours)


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    scores: list[tuple[float, float]] = []
    for name, period, length, steps in CASES:
        loss, coverage = score(sys.argv[1], read(Path(sys.argv[2], name + ".csv")), period, length, steps)
        scores.append((loss, coverage))
        print(f"{name:45} period {period:3}, {steps} steps: loss {loss:.3f}, coverage {coverage:.1%}", flush=True)
    losses, coverages = zip(*scores)
    print(f"all: loss {statistics.geometric_mean(losses):.3f}, coverage {statistics.fmean(coverages):.1%}")


if __name__ == "__main__":
    main()
