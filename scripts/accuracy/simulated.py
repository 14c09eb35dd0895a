"""Simulated series, against their true quantiles."""

from functools import partial
from pathlib import Path
from random import Random
from statistics import fmean, geometric_mean

import derive
import losses
from common import Panel
from kinds import KINDS
from laws import Law
from processes import Draw
from service import ask, search
from suite import Case, Score, Suite

SERIES = 12
DIGITS = 6
"""Platforms differ in the last digits of `exp` and `cos`, and a search may turn on those."""


def draws(kind: str) -> dict[str, Draw]:
    """Each series is seeded by its name, so a change to one kind leaves the others alone."""
    return {name: KINDS[kind](Random(name)) for name in (f"{kind}/{i}" for i in range(SERIES))}


def score(kind: str, service: Path, _: Panel) -> Score:
    drawn = draws(kind)
    pasts = derive.rounded({name: draw.past for name, draw in drawn.items()}, DIGITS)
    requests = [
        search(pasts[name], draw.periods, id=name, horizon=len(draw.truth), regressors=draw.regressors or None)
        for name, draw in drawn.items()
    ]
    ours, ratios, covered = [], [], []
    for draw, forecast in zip(drawn.values(), ask(service, requests, losses.WIDE)):
        ours.append(fmean(map(Law.pinball, draw.truth, forecast)))
        ratios.append(ours[-1] / fmean(law.pinball(law.quantiles()) for law in draw.truth))
        covered.append(fmean(map(Law.coverage, draw.truth, forecast)))
    note = f" (at worst {max(ratios):.2f})"
    return Score(geometric_mean(ours), {"the truth": geometric_mean(ratios)}, fmean(covered), note)


SIMULATED = Suite([Case(kind, None, partial(score, kind)) for kind in KINDS])
