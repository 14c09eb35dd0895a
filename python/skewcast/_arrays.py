"""Numbers, from whatever holds them."""

import math
import operator
from collections.abc import Iterable, Mapping
from typing import Any

import narwhals as nw
import numpy as np
from numpy.typing import NDArray

from ._native import SkewcastError

Array = NDArray[np.float64]
Columns = list[tuple[str, Array]]


def numbers(values: Any, name: str, dimensions: int = 1) -> Array:
    """With NaN for each missing or masked value."""
    try:
        own = nw.from_native(values, eager_only=True, allow_series=True, pass_through=True)
        if isinstance(own, nw.DataFrame):
            values = np.column_stack([numbers(column, str(column.name)) for column in own.iter_columns()])
        elif isinstance(own, nw.Series):
            values = (own.cast(nw.Float64) if own.dtype.is_numeric() or own.dtype == nw.Boolean else own).to_numpy()
            if own.null_count():
                values = np.where(own.is_null().to_numpy(), None if values.dtype == object else np.nan, values)
        if np.asarray(values).dtype.kind in "mMc":
            raise TypeError(f"it holds {np.asarray(values).dtype}")
        array = np.require(np.ma.filled(np.asanyarray(values, dtype=np.float64), np.nan), requirements=["ALIGNED", "ENSUREARRAY"])
    except (TypeError, ValueError) as error:
        raise SkewcastError(f"{name} must hold numbers: {error}") from None
    if array.ndim != dimensions:
        raise SkewcastError(f"{name} has the shape {array.shape}, but needs {dimensions} dimension{'s' * (dimensions > 1)}")
    return array


def columns(regressors: Any) -> Columns:
    """From a mapping of names to values, a data frame, or an array with a column for each."""
    if regressors is None:
        return []
    own = nw.from_native(regressors, eager_only=True, pass_through=True)
    if isinstance(own, nw.DataFrame):
        regressors = own.to_dict()
    elif getattr(regressors, "name", None):
        regressors = {regressors.name: regressors}
    elif not isinstance(regressors, Mapping):
        table = numbers(regressors, "regressors", min(np.ndim(regressors), 2))
        regressors = {f"x{place}": column for place, column in enumerate(np.atleast_2d(table.T), 1)}
    return [(str(name), numbers(values, f"the regressor {name}")) for name, values in regressors.items()]


def whole(value: Any, name: str, least: int = 1) -> int:
    if not hasattr(value, "__index__") or not least <= operator.index(value) < 2**63:
        raise SkewcastError(f"{name} is {value!r}, but must be a whole number from {least} on")
    return operator.index(value)


def listed(values: float | Iterable[float], name: str) -> list[float]:
    """One number stands for a list of it."""
    return [float(value) for value in numbers(list(values) if np.iterable(values) else [values], name)]


def bounds(lower: float | None, upper: float | None) -> tuple[float, float]:
    low, high = listed([-math.inf if lower is None else lower, math.inf if upper is None else upper], "a bound")
    return low, high
