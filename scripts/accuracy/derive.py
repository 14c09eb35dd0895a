"""Makes a task's series of the published ones."""

import datetime
import itertools
from collections.abc import Callable

from common import Fault, Panel, Values

Reduce = Callable[[list[float]], float]


def reduced(values: Values, reduce: Reduce) -> float | None:
    known = [y for y in values if y is not None]
    return reduce(known) if len(known) == len(values) else None


def blocks(panel: Panel, size: int, reduce: Reduce, skip: int = 0) -> Panel:
    """A value for each whole block of `size` values, after the first `skip` blocks."""
    return {
        name: [reduced(values[i * size : (i + 1) * size], reduce) for i in range(skip, len(values) // size)]
        for name, values in panel.items()
    }


def months(panel: Panel, year: int, reduce: Reduce) -> Panel:
    """A value for each whole month of daily series that start on 1 January of `year`."""

    def monthly(values: Values) -> Values:
        days = (datetime.date(year, 1, 1) + datetime.timedelta(i) for i in range(len(values) + 1))
        starts = [i for i, day in enumerate(days) if day.day == 1]
        return [reduced(values[start:end], reduce) for start, end in itertools.pairwise(starts)]

    return {name: monthly(values) for name, values in panel.items()}


def rounded(panel: Panel, digits: int) -> Panel:
    """To `digits` significant digits."""
    return {name: [y and float(f"{y:.{digits}g}") for y in values] for name, values in panel.items()}


def named(panel: Panel, prefix: str) -> Panel:
    return {name: values for name, values in panel.items() if name.startswith(prefix)}


def every(panel: Panel, step: int) -> Panel:
    return dict(list(panel.items())[::step])


def end_to_end(train: Panel, test: Panel) -> Panel:
    if odd := train.keys() ^ test.keys():
        raise Fault(f"the series {min(odd)!r} is in only one of them")
    return {name: values + test[name] for name, values in train.items()}


def side_by_side(*panels: Panel) -> Panel:
    """The series are renamed like `2/name`, by their panel."""
    return {f"{i}/{name}": values for i, panel in enumerate(panels, 1) for name, values in panel.items()}
