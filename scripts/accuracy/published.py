"""The twenty public tasks, against their published scores."""

from collections import defaultdict
from functools import partial
from pathlib import Path
from statistics import fmean, median
from typing import NamedTuple

import losses
from common import Panel, Values, table
from service import ask, search
from suite import Case, Score, Suite, mean_ratios

MODELS = ("SeasonalNaive", "AutoARIMA", "AutoETS", "AutoTheta", "Chronos-Bolt", "TiRex", "Chronos-2")


class Window(NamedTuple):
    name: str
    back: int
    """How many windows lie after it."""
    past: Values
    actual: Values


def windows(panel: Panel, horizon: int, count: int) -> list[Window]:
    """Each series' last `count` stretches of `horizon` values, less those that are all gaps."""
    found: list[Window] = []
    for name, values in panel.items():
        for back in range(count):
            origin = len(values) - (back + 1) * horizon
            found.append(Window(name, back, values[:origin], values[origin : origin + horizon]))
    return [window for window in found if any(y is not None for y in window.actual)]


def task_loss(scored: list[tuple[Window, list[losses.Outcome]]], by_column: bool) -> float:
    """One ratio for the whole task; or, as fev-bench has it, the mean of one for each window and column."""
    groups: dict[tuple[int, str] | None, list[losses.Outcome]] = defaultdict(list)
    for window, outcomes in scored:
        groups[(window.back, window.name.rpartition("/")[2]) if by_column else None] += outcomes
    return fmean(losses.weighted_quantile_loss(group, 1.0 if by_column else 0.0) for group in groups.values())


def score(task: dict[str, str], service: Path, panel: Panel) -> Score:
    horizon, periods = int(task["horizon"]), [float(period) for period in task["periods"].split()]
    bound = float(task["lower_bound"]) if task["lower_bound"] else None
    cuts = windows(panel, horizon, int(task["windows"]))
    requests = [search(cut.past, periods, id=cut.name, horizon=horizon, lower_bound=bound) for cut in cuts]
    forecasts = ask(service, requests, (0.05, *losses.DECILES, 0.95))
    scored = [(cut, losses.paired(cut.actual, forecast)) for cut, forecast in zip(cuts, forecasts)]
    loss = task_loss(scored, by_column=task["benchmark"] == "fev-bench")
    rivals = {model: float(task[model]) for model in MODELS if task[model]}
    best = min(rivals, key=rivals.__getitem__)
    ratios = {"TiRex": loss / rivals["TiRex"], "AutoARIMA": loss / rivals["AutoARIMA"], "the best": loss / rivals[best]}
    return Score(loss, ratios, losses.coverage([one for _, outcomes in scored for one in outcomes]), f" ({best})")


def summary(scores: list[Score]) -> str:
    wins = sum(one.ratios["TiRex"] < 1 for one in scores)
    covered = median(one.coverage for one in scores)
    return f"{mean_ratios(scores)}; beats TiRex on {wins}; the median task covers {covered:.1%}"


TASKS = Suite([Case(name, name, partial(score, task)) for name, task in table("tasks").items()], summary)
