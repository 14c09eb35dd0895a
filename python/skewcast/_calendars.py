"""Dates as the text that the library reads and writes, and the holidays of any country."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timezone
from typing import Any, cast

import holidays
import narwhals as nw
import numpy as np
from numpy.typing import NDArray

from ._native import SkewcastError, has_holidays

Events = Mapping[str, Iterable[date | str]]
# How far past the last date a country's holidays are listed, where the library has no rules for them.
YEARS_AHEAD = 10


@dataclass(frozen=True)
class Dates:
    """A column of dates: the text of each distinct one, and each row's place among those."""

    labels: list[str]
    places: NDArray[np.uintp]
    zone: str | None = None

    def then(self, later: "Dates") -> "Dates":
        return Dates(self.labels + later.labels, np.concatenate([self.places, later.places + np.uintp(len(self.labels))]), self.zone)


def label(time: Any) -> str:
    """A period of pandas stands for its start."""
    time = getattr(time, "start_time", time)
    return time.isoformat() if isinstance(time, date) else str(int(time) if isinstance(time, float) and time.is_integer() else time)


def distinct(values: Iterable[Any]) -> tuple[list[Any], NDArray[np.uintp]]:
    """In the order in which they first come; and the place of each value among them."""
    places: dict[Any, int] = {}
    codes = np.array([places.setdefault(value, len(places)) for value in values], dtype=np.uintp)
    return list(places), codes


def read(column: Any, name: str) -> Dates:
    own = nw.from_native(column.to_series() if hasattr(column, "to_series") else column, series_only=True, pass_through=True)
    zone = None
    if isinstance(own, nw.Series):
        if own.null_count():
            raise SkewcastError(f"{name} is missing in row {own.is_null().arg_true()[0]}")
        if isinstance(own.dtype, nw.Datetime) and (zone := own.dtype.time_zone):
            own = own.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        column = own.to_numpy() if own.dtype.is_temporal() else own.to_list()
    if isinstance(column, np.ndarray) and column.dtype.kind == "M":
        times, places = np.unique(column, return_inverse=True)
        if len(np.unique(times - times.astype("datetime64[s]"))) > 1:
            raise SkewcastError(f"{name} has parts of a second; round them off, or count the steps with whole numbers")
        labels = np.datetime_as_string(times.astype("datetime64[s]"), timezone="UTC" if zone else "naive")
        # An offset that never changes is no zone's name, and the library takes it from the dates.
        if zone and zone.startswith(("UTC+", "UTC-", "+", "-")):
            offset = datetime.strptime(zone.removeprefix("UTC"), "%z").tzinfo
            return Dates([instant(text).astimezone(offset).isoformat() for text in labels], places.astype(np.uintp))
        return Dates(labels.tolist(), places.astype(np.uintp), zone)
    values, codes = distinct(column)
    return Dates([label(value) for value in values], codes)


def instant(text: str) -> datetime:
    return datetime.fromisoformat(text.replace("Z", "+00:00"))


def write(labels: Sequence[str], like: nw.Series[Any]) -> nw.Series[Any]:
    """The `labels` as a column of the same type."""
    dtype, backend, sample = like.dtype, like.implementation, like[0]
    if dtype.is_numeric():
        return nw.new_series(like.name, np.array(labels, dtype=np.int64), dtype, backend=backend)
    if isinstance(sample, str):
        return nw.new_series(like.name, list(labels), nw.String, backend=backend)
    texts, places = distinct(labels)
    zone = getattr(sample, "tzinfo", None)
    times = [in_zone(instant(text), zone) for text in texts]
    if dtype.is_temporal():
        naive = [(time.astimezone(timezone.utc) if zone else time).replace(tzinfo=None) for time in times]
        column = nw.new_series(like.name, np.array(naive, dtype="datetime64[us]")[places], backend=backend)
        if isinstance(dtype, nw.Datetime) and dtype.time_zone:
            column = column.dt.replace_time_zone("UTC").dt.convert_time_zone(dtype.time_zone)
        return column.cast(dtype)
    # Only pandas has the rest: periods, and Python's own dates and times.
    objects = [
        type(sample)(time, sample.freq) if hasattr(sample, "start_time") else time if isinstance(sample, datetime) else time.date()
        for time in times
    ]
    return nw.new_series(like.name, [objects[place] for place in places], backend=backend)


def in_zone(time: datetime, zone: Any) -> datetime:
    """Without a zone, the reading of its own clock."""
    if time.tzinfo and zone:
        return time.astimezone(zone)
    return cast(datetime, zone.localize(time)) if hasattr(zone, "localize") else time.replace(tzinfo=zone)


def is_dated(values: Any) -> bool:
    """Whether it is a series or a frame of pandas with dates for an index."""
    if not (nw.dependencies.is_pandas_series(values) or nw.dependencies.is_pandas_dataframe(values)) or not len(values):
        return False
    first = values.index[0]
    return isinstance(first, date) or hasattr(first, "start_time") or isinstance(first, str) and bool(re.match(r"\d{4}-\d\d", first))


def in_order(values: Any) -> Any:
    return values.sort_index() if is_dated(values) else values


def check_next(values: Any, next_dates: Callable[[], Sequence[str] | None]) -> None:
    """Refuses `values` whose index has other dates than the next ones."""
    if is_dated(values) and (expected := next_dates()):
        given = nw.from_native(values.index.to_series(name="ds"), series_only=True)
        for own, due in zip(given.to_list(), write(expected, given).to_list(), strict=False):
            if own != due:
                raise SkewcastError(f"a row is dated {own}, but the next date is {due}; give NaN for a date that has no value")


@dataclass(frozen=True)
class Layout:
    step: str | None = None
    time_zone: str | None = None
    country: str | None = None
    events: Events | None = None
    absent: float | None = None
    until: Any = None
    end_together: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "events", {} if self.events is None else self.events)
        object.__setattr__(self, "until", None if self.until is None else label(self.until))

    def for_dates(self, dates: Dates) -> "Layout":
        """With the zone of the `dates`, and as events any holidays that the library has no rules for."""
        if not isinstance(self.events, Mapping):
            raise SkewcastError('events must map each name to its days, as {"sale": ["2024-11-29"]} does')
        events = {
            str(name): [label(day)[:10] for day in ([days] if isinstance(days, (str, date)) else days)]
            for name, days in self.events.items()
        }
        layout = replace(self, events=events, time_zone=self.time_zone or dates.zone)
        if self.country is None or has_holidays(self.country):
            return layout
        years = [int(text[:4]) for text in dates.labels if text[:4].isdigit()] or [2000]
        return replace(
            layout, country=None, events={**holidays_of(self.country, range(min(years), max(years) + YEARS_AHEAD + 1)), **events}
        )


def holidays_of(country: str, years: range) -> dict[str, list[str]]:
    """`country` may have a region after a dash, as DE-BY has."""
    code, _, region = country.partition("-")
    try:
        calendar = holidays.country_holidays(
            code.upper() if len(code) < 4 else code,
            subdiv=(region.upper() if len(region) < 4 else region) or None,
            years=years,
            language="en_US",
        )
    except NotImplementedError:
        raise SkewcastError(f'there is no country or region "{country}"; give a code such as DE or US-CA') from None
    days: dict[str, list[str]] = {}
    for day in sorted(calendar):
        # A day off in place of a holiday, or one whose date is estimated, says so in brackets.
        days.setdefault(calendar.get_list(day)[0].partition(" (")[0], []).append(day.isoformat())
    return days
