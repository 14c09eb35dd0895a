"""Tells whether series are the ones that the documented figures were measured on."""

import math
from typing import NamedTuple

from common import Fault, Panel, table


class Fingerprint(NamedTuple):
    series: int
    values: int
    gaps: int
    checksum: float
    """The sum of each value's size times its place in its series, with a negative value counted twice."""

    def __str__(self) -> str:
        return f"{self.series} series, {self.values} values, {self.gaps} gaps and the checksum {self.checksum:.11g}"


def of(panel: Panel) -> Fingerprint:
    placed = [(place, y) for values in panel.values() for place, y in enumerate(values, 1)]
    checksum = sum(place * max(y, -2 * y) for place, y in placed if y is not None)
    return Fingerprint(len(panel), len(placed), sum(y is None for _, y in placed), checksum)


def check(name: str, panel: Panel, where: str) -> None:
    row = table("fingerprints")[name]
    expected = Fingerprint(int(row["series"]), int(row["values"]), int(row["gaps"]), float(row["checksum"]))
    found = of(panel)
    if found[:3] != expected[:3] or not math.isclose(found.checksum, expected.checksum, rel_tol=1e-8):
        raise Fault(f"{where}: wrong, revised or cut short: gives {found}, in place of {expected}")
