"""The types that the other modules share, and the reading of this package's own tables."""

import csv
from pathlib import Path

Values = list[float | None]
"""One series. `None` is a gap."""

Panel = dict[str, Values]
"""Series by name."""


class Absent(Exception):
    """A source is not at hand. The message says where to get it."""


class Fault(Exception):
    """A source or the service is at hand, but wrong. The message says which, and how."""


def table(name: str) -> dict[str, dict[str, str]]:
    """The rows of `tables/NAME.csv` by their `name`, less the comments."""
    lines = (Path(__file__).parent / "tables" / f"{name}.csv").read_text(encoding="utf-8").splitlines()
    return {row["name"]: row for row in csv.DictReader(line for line in lines if not line.startswith("#"))}
