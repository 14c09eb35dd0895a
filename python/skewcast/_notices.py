"""Warnings."""

import inspect
import warnings
from collections.abc import Iterable

Notice = tuple[str, str]


class SkewcastWarning(UserWarning):
    """A doubtful result. `kind` is a stable name for it, and `ids` has the series of a table that it concerns."""

    def __init__(self, message: str, kind: str = "", ids: Iterable[object] = ()) -> None:
        super().__init__(message)
        self.kind = kind
        self.ids = list(ids)


def as_warnings(notices: Iterable[Notice]) -> list[SkewcastWarning]:
    return [SkewcastWarning(message, kind) for kind, message in notices]


def warn(notices: Iterable[Notice], ids: Iterable[object] = ()) -> None:
    """Each points at the line that called the package."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    for kind, message in notices:
        warnings.warn(SkewcastWarning(message, kind, ids), stacklevel=level)
