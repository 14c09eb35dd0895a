"""A long table on its way in, and the table of forecasts on its way out."""

from collections.abc import Iterable, Sequence
from typing import Any

import narwhals as nw
import numpy as np

from . import _calendars
from ._arrays import Array, listed, numbers
from ._calendars import Layout, distinct
from ._native import SkewcastError
from ._notices import Notice, warn
from ._rows import arrange

Entry = tuple[list[str], Array | None, list[Notice]]
# The series that one warning names, of all that it concerns.
NAMED = 3


def as_frame(table: Any, name: str, needed: Sequence[str]) -> nw.DataFrame[Any]:
    try:
        own = nw.from_native(table)
    except TypeError:
        raise SkewcastError(f"{name} is a {type(table).__name__}, and not a data frame; for one series, call `search`") from None
    frame: nw.DataFrame[Any] = own.collect() if isinstance(own, nw.LazyFrame) else own
    if missing := [column for column in needed if column not in frame.columns]:
        raise SkewcastError(f"{name} has no column {', '.join(map(str, missing))}; it has {', '.join(map(str, frame.columns))}")
    if not all(isinstance(column, str) for column in needed):
        raise SkewcastError(f"the columns of {name} must have names that are text")
    if frame.is_empty():
        raise SkewcastError(f"{name} has no rows")
    return frame


def probabilities(quantiles: Iterable[float]) -> list[float]:
    """Without repeats, since each names a column."""
    found = list(dict.fromkeys(listed(quantiles, "quantiles")))
    if bad := [probability for probability in found if not 0 < probability < 1]:
        raise SkewcastError(f"a quantile's probability must lie strictly between 0 and 1, got {bad[0]}")
    return found


def regressor_names(frame: nw.DataFrame[Any], taken: set[str]) -> list[str]:
    others = {name: dtype.is_numeric() or dtype == nw.Boolean for name, dtype in frame.schema.items() if name not in taken}
    warn(("unused_column", f"the column {name} holds no numbers, and is left out") for name, is_number in others.items() if not is_number)
    return [name for name, is_number in others.items() if is_number]


class Long:
    """Its series are in the order in which they first come."""

    def __init__(self, table: Any, future: Any, names: tuple[str, str, str], keys: Sequence[str], layout: Layout) -> None:
        self.id_col, self.time_col, target = names
        frame = as_frame(table, "the table", [*names, *keys])
        # The caller may change the table later.
        self.frame = frame.select(*dict.fromkeys([self.id_col, self.time_col, *keys])).clone()
        for name in (self.id_col, *keys):
            if frame[name].null_count():
                raise SkewcastError(f"{name} is missing in row {frame[name].is_null().arg_true()[0]}")
        self.ids, series = distinct(frame[self.id_col].to_list())
        self.first_rows = np.unique(series, return_index=True)[1]
        dates, values = _calendars.read(frame[self.time_col], self.time_col), numbers(frame[target], target)
        regressors = [(str(name), numbers(frame[name], str(name))) for name in regressor_names(frame, {*names, *keys})]
        past = None
        if regressors and future is None and not np.isnan(values).any():
            raise SkewcastError(f"the regressor {regressors[0][0]} needs its coming values; give them in `future`, or drop the column")
        if future is not None:
            coming = as_frame(future, "future", [self.time_col, *(name for name, _ in regressors)])
            if unknown := [name for name in coming.columns if name not in frame.columns]:
                raise SkewcastError(f"future has the column {unknown[0]}, which the table lacks")
            owners, rows = self._owners(coming)
            coming, past = coming[rows], len(values)
            series, values = np.concatenate([series, owners]), np.concatenate([values, np.full(len(rows), np.nan)])
            dates = dates.then(_calendars.read(coming[self.time_col], f"{self.time_col} of future"))
            regressors = [(name, np.concatenate([column, numbers(coming[name], f"{name} of future")])) for name, column in regressors]
        self.native = arrange(series, dates, values, regressors, layout, past)
        for own, fault in zip(self.ids, self.native.faults(), strict=True):
            if fault and fault[0] == "repeated_date":
                raise SkewcastError(f"series {own!r}: {fault[1]}")

    def _owners(self, coming: nw.DataFrame[Any]) -> tuple[Any, Any]:
        """The series and the row of each coming regressor. Rows without ids hold for every series."""
        if self.id_col not in coming.columns:
            return np.repeat(np.arange(len(self.ids), dtype=np.uintp), len(coming)), np.tile(np.arange(len(coming)), len(self.ids))
        places = {own: place for place, own in enumerate(self.ids)}
        owners = np.array([places.get(own, -1) for own in coming[self.id_col].to_list()])
        if not len(rows := np.flatnonzero(owners >= 0)):
            raise SkewcastError(f"no {self.id_col} of future is in the table")
        return owners[rows].astype(np.uintp), rows

    def write(self, entries: Sequence[Entry], names: Sequence[str], rows: Any, quantiles: list[float]) -> Any:
        """Each entry takes the columns with these `names` from its one of the table's `rows`."""
        labels = [tuple(row) if len(row) != 1 else row[0] for row in self.frame[rows].select(*names).iter_rows()] if names else ["total"]
        report(entries, labels)
        times = [time for own, _, _ in entries for time in own]
        table = np.concatenate([block for _, block, _ in entries if block is not None])
        repeated = self.frame.select(*names)[np.repeat(rows, [len(own) for own, _, _ in entries])] if names else None
        written = _calendars.write(times, self.frame[self.time_col])
        out = written.to_frame() if repeated is None else nw.maybe_reset_index(repeated).with_columns(written)
        headings = ["mean", *(f"q{probability:.12g}" for probability in quantiles)]
        backend = self.frame.implementation
        return out.with_columns(
            *(nw.new_series(name, column, backend=backend) for name, column in zip(headings, table.T, strict=True))
        ).to_native()


def report(entries: Sequence[Entry], ids: Sequence[Any]) -> None:
    """One warning for each kind, or an error if no series has a forecast."""
    if all(block is None for _, block, _ in entries):
        raise SkewcastError(f"series {ids[0]!r}: {entries[0][2][0][1]}")
    by_kind: dict[str, dict[Any, str]] = {}
    for own, (_, block, notices) in zip(ids, entries, strict=True):
        for kind, message in notices:
            is_lost = block is None
            by_kind.setdefault("failed" if is_lost else kind, {})[own] = f"series {own!r}{' has no forecast' * is_lost}: {message}"
    for kind, messages in by_kind.items():
        more = [f"and {len(messages) - NAMED} more series"] * (len(messages) > NAMED)
        warn([(kind, "; ".join([*list(messages.values())[:NAMED], *more]))], messages)
