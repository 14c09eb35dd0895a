"""What every fitted model has."""

from collections.abc import Callable
from typing import Any

from . import _native
from ._forecasts import as_html


def _load(saved: str) -> object:
    from ._saved import load

    return load(saved)


class Saved:
    """It pickles in the saved format, which the Rust crate and the service share, and every later release opens."""

    _inner: _native.Model | _native.Var | _native.Shared

    def to_json(self) -> str:
        """The saved form, for `skewcast.load`. It holds the state that forecasts need, and not the data."""
        return self._inner.save()

    def __reduce__(self) -> tuple[Callable[[str], object], tuple[str]]:
        return _load, (self.to_json(),)

    def _repr_html_(self) -> str:
        return as_html(repr(self))

    def __repr__(self) -> str:
        return str(self._inner)


class Fitted(Saved):
    """The estimates and the criteria are None where the model or its estimator has none."""

    def __init__(self, summary: dict[str, Any]) -> None:
        self.description: str = summary["description"]
        self.estimates: dict[str, float] = {name: value for name, value, _ in summary["estimates"]}
        self.standard_errors: dict[str, float | None] = {name: error for name, _, error in summary["estimates"]}
        self.observations: int = summary["observations"]
        self.log_likelihood: float | None = summary["log_likelihood"]
        self.aic: float | None = summary["aic"]
        self.aicc: float | None = summary["aicc"]
        self.bic: float | None = summary["bic"]
