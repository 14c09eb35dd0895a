"""What a suite of cases is, and how one is run and summed up."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import NamedTuple

import fingerprint
from catalogue import DATA_SETS
from common import Absent, Fault, Panel


class Score(NamedTuple):
    loss: float
    ratios: dict[str, float]
    """The loss over each rival's."""
    coverage: float
    note: str = ""


@dataclass(frozen=True)
class Case:
    label: str
    data_set: str | None
    """`None` if the case makes its own series."""
    score: Callable[[Path, Panel], Score]
    """Takes the service and the series."""

    def load(self, folder: Path | None) -> tuple[Panel, str]:
        """The checked series, and where they were found."""
        if self.data_set is None:
            return {}, "simulated"
        if folder is None:
            raise Absent("needs a folder of series")
        panel, where = DATA_SETS[self.data_set].load(folder)
        fingerprint.check(self.data_set, panel, where)
        return panel, where


def mean_ratios(scores: list[Score]) -> str:
    means = {rival: geometric_mean(score.ratios[rival] for score in scores) for rival in scores[0].ratios}
    return ", ".join(f"{mean:.3f} of {rival}" for rival, mean in means.items())


def summary(scores: list[Score]) -> str:
    return f"{mean_ratios(scores)}; covers {fmean(score.coverage for score in scores):.1%}"


@dataclass(frozen=True)
class Suite:
    cases: list[Case]
    summary: Callable[[list[Score]], str] = summary

    def run(self, name: str, folder: Path | None, service: Path | None, only: str) -> tuple[int, int]:
        """Prints a line a case and a summary, and counts the cases done and failed. With no service, it only reads."""
        cases = [case for case in self.cases if only in case.label]
        if not cases:
            return 0, 0
        print(f"\n== {name}")
        width = max(len(case.label) for case in cases)
        scores: list[Score] = []
        done = failed = 0
        for case in cases:
            try:
                panel, where = case.load(folder)
                line = f"ready: {where}"
                if service:
                    scores.append(score := case.score(service, panel))
                    line = f"loss {score.loss:<9.4g} covers {score.coverage:6.1%}  {mean_ratios([score])}{score.note}"
                done += 1
            except Absent as absent:
                line = f"skipped: {absent}"
            except Fault as fault:
                line = f"error: {fault}"
                failed += 1
            print(f"{case.label:{width}}  {line}", flush=True)
        total = len(self.cases)
        extent = f"All {total}" if done == total else f"Only {done} of {total}" if done else "None"
        if scores:
            caveat = "" if done == total else ", so not the documented figures"
            print(f"{extent}{caveat}: {self.summary(scores)}")
        else:
            print(f"{extent} ready")
        return done, failed
