"""Opens saved models."""

import json

from . import _native
from ._models import Fit, Selection, Shared
from ._var import VarFit


def load(saved: str) -> Selection | Fit | VarFit | Shared:
    """Opens what `to_json` gave, or the JSON that the Rust crate or the service saved, from this or any earlier release."""
    try:
        (tag,) = json.loads(saved)["model"]
    except (ValueError, KeyError, TypeError) as error:
        raise _native.SkewcastError(f"this is not a saved model: {error!r}") from None
    if tag.startswith("shared"):
        return Shared(_native.Shared(saved))
    if tag.startswith("vector"):
        return VarFit(_native.Var.load(saved))
    return (Selection if tag.startswith(("search", "panel")) else Fit)(_native.Model.load(saved, tag))
