"""Forecasts of the series in a long table."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Generic, TypeVar, cast

import numpy as np
from tqdm.auto import tqdm

from . import _native
from ._arrays import bounds
from ._calendars import Events, Layout
from ._forecasts import Forecast
from ._long import Entry, Long, probabilities
from ._models import Shared
from ._notices import warn
from ._settings import Job, Search

Frame = TypeVar("Frame")
QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


def forecast(
    table: Frame,
    horizon: int,
    *,
    future: Any = None,
    quantiles: Iterable[float] = QUANTILES,
    periods: float | Iterable[float] | None = None,
    country: str | None = None,
    events: Events | None = None,
    step: str | None = None,
    time_zone: str | None = None,
    absent: float | None = None,
    lower_bound: float | None = None,
    upper_bound: float | None = None,
    counts: bool | None = None,
    id_col: str = "unique_id",
    time_col: str = "ds",
    target_col: str = "y",
    threads: int | None = None,
    progress: bool = False,
) -> Frame:
    """Searches and forecasts each series of a long table, and gives a table of the same library: unique_id, ds, mean and the quantiles.

    table: a data frame of pandas, polars or pyarrow, with rows in any order. Its other columns of numbers are regressors.
    future: the regressors at the coming dates. Without a column of ids they hold for every series.
    periods: the lengths of the seasons, or [] for none; unless given, they come from the dates.
    country: a code such as "DE" or "US-CA", whose holidays may have effects.
    events: the days of each named event, past and coming.
    step: an ISO 8601 duration such as "P1D", where the dates do not show it.
    time_zone: the zone whose clock the seasons follow; unless given, that of the dates.
    absent: the value of a time without a row, such as 0 where nothing sold; unless given, that is a gap.
    threads: one for each core unless given.
    progress: whether to show a bar.

    A series that cannot be forecast is left out, with a `SkewcastWarning` of the kind "failed".
    """
    job = Job(Search(periods, None, counts), bounds(lower_bound, upper_bound), horizon, threads)
    asked = probabilities(quantiles)
    long = Long(table, future, (id_col, time_col, target_col), [], Layout(step, time_zone, country, events, absent))
    with tqdm(total=len(long.ids), unit=" series", disable=not progress) as bar:
        entries = _native.forecast_each(long.native, job, asked, lambda done: bar.update(done - bar.n))
    return cast(Frame, long.write(entries, [id_col], long.first_rows, asked))


class PanelForecast(Generic[Frame]):
    """The forecasts of related series, and of their sums. `forecast[id]` is that of one series."""

    def __init__(self, long: Long, keys: Sequence[str], job: Job) -> None:
        if keys and len(long.frame.select(long.id_col, *keys).unique()) > len(long.ids):
            raise _native.SkewcastError(f"a series has several values of one of the keys {', '.join(keys)}")
        values = {key: [str(value) for value in long.frame[key][long.first_rows].to_list()] for key in keys}
        named = [(str(own), [(key, values[key][place]) for key in keys]) for place, own in enumerate(long.ids)]
        self._long, self._values = long, values
        self._inner = _native.PanelForecast(long.native, job, named)
        sound = next(place for place, fault in enumerate(long.native.faults()) if fault is None)
        data = long.native.data(sound)
        self._times = data.times(len(data.values()), job.horizon) or []

    @property
    def shared(self) -> Shared:
        """What the series have in common, for a `search` of one more."""
        return Shared(self._inner.shared())

    def __iter__(self) -> Iterator[Any]:
        return iter(self._long.ids)

    def __getitem__(self, id: object) -> Forecast:
        return Forecast(self._inner.series(str(id)), (), self._times)

    def table(self, quantiles: Iterable[float] = QUANTILES) -> Frame:
        """As `skewcast.forecast` gives it."""
        long, asked = self._long, probabilities(quantiles)
        return cast(Frame, long.write(self._inner.entries(len(self._times), asked), [long.id_col], long.first_rows, asked))

    def aggregate(self, by: str | Sequence[str] = (), quantiles: Iterable[float] = QUANTILES) -> Frame:
        """A table of the sums of the series that agree in these keys; or with none, of the sum of all."""
        names, asked = [by] if isinstance(by, str) else list(by), probabilities(quantiles)
        sums = self._inner.aggregates(names)
        row_of = {tuple(self._values[name][place] for name in names): row for place, row in enumerate(self._long.first_rows)}
        entries: list[Entry] = [
            (self._times, np.column_stack([own.means(), own.quantiles(asked)]), own.warnings()) if own else ([], None, [("failed", reason)])
            for _, own, reason in sums
        ]
        return cast(Frame, self._long.write(entries, names, np.array([row_of[tuple(values)] for values, _, _ in sums]), asked))

    def total(self, **keys: object) -> Forecast:
        """The forecast of the sum of the series with these values of keys; or with none, of all."""
        for values, own, reason in self._inner.aggregates(list(keys)):
            if values == [str(value) for value in keys.values()]:
                if own is None:
                    raise _native.SkewcastError(reason)
                warn(own.warnings())
                return Forecast(own, (), self._times)
        raise _native.SkewcastError(f"no series has the keys {keys}")

    def __repr__(self) -> str:
        return str(self._inner)


def panel(
    table: Frame,
    horizon: int,
    *,
    keys: str | Sequence[str] = (),
    future: Any = None,
    periods: float | Iterable[float] | None = None,
    country: str | None = None,
    events: Events | None = None,
    step: str | None = None,
    time_zone: str | None = None,
    absent: float | None = None,
    until: Any = None,
    lower_bound: float | None = None,
    upper_bound: float | None = None,
    counts: bool | None = None,
    id_col: str = "unique_id",
    time_col: str = "ds",
    target_col: str = "y",
    threads: int | None = None,
) -> PanelForecast[Frame]:
    """Forecasts related series together. Short ones borrow seasons and effects from the rest, and sums allow for shared errors.

    keys: the columns that group the series, such as ["region", "product"].
    until: a date that the panel runs to, if that is after its last value.

    The rest are as for `forecast`. All the series end with the latest.
    """
    job = Job(Search(periods, None, counts), bounds(lower_bound, upper_bound), horizon, threads)
    names = [keys] if isinstance(keys, str) else list(keys)
    layout = Layout(step, time_zone, country, events, absent, until, end_together=True)
    return PanelForecast(Long(table, future, (id_col, time_col, target_col), names, layout), names, job)
