"""Forecasts as whole distributions, for time series with skewed, positive or heavy-tailed noise.

`forecast` and `panel` take a long table. `search`, `fit`, `compare` and `backtest` take one series, and `var` takes several.
"""

from importlib.metadata import version

from ._backtests import Accuracy, Scores, backtest
from ._forecasts import Distribution, Forecast
from ._models import Fit, Ranking, Selection, Shared, compare, fit, search
from ._native import SkewcastError
from ._notices import SkewcastWarning
from ._saved import load
from ._settings import Spec
from ._tables import PanelForecast, forecast, panel
from ._var import VarFit, VarForecast, var

__version__ = version("skewcast")
__all__ = [
    "Accuracy", "Distribution", "Fit", "Forecast", "PanelForecast", "Ranking", "Scores", "Selection", "Shared", "SkewcastError",
    "SkewcastWarning", "Spec", "VarFit", "VarForecast", "backtest", "compare", "fit", "forecast", "load", "panel", "search", "var",
]  # fmt: skip
