"""Asks the JSON service for quantiles."""

import json
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from common import Fault, Values
from losses import Quantiles

Request = dict[str, Any]


def search(series: Values, periods: Sequence[float], **fields: Any) -> Request:
    """A request for the default search, with either a `horizon` or values to `observe`."""
    return {"series": series, "model": {"kind": "auto", "periods": list(periods)}, **fields}


def quantiles(line: str, request: Request, levels: Sequence[float]) -> list[Quantiles]:
    try:
        answer = json.loads(line)
        if "error" in answer:
            raise Fault(f"the service refused {request['id']}: {answer['error']['message']}")
        rows = answer["one_step"] if "observe" in request else answer["forecast"]["quantiles"]
        if len(rows) != (len(request["observe"]) if "observe" in request else request["horizon"]):
            raise ValueError
        return [dict(zip(levels, map(float, row), strict=True)) for row in rows]
    except (ValueError, LookupError, TypeError):
        raise Fault(f"the service's answer for {request['id']} lacks quantiles: {line[:80]!r}") from None


def ask(service: Path, requests: list[Request], levels: Sequence[float]) -> list[list[Quantiles]]:
    """A forecast for each request. A refusal is a fault, since the published scores count every series."""
    text = "".join(json.dumps({**request, "probabilities": levels}) + "\n" for request in requests)
    try:
        done = subprocess.run(
            [service.absolute()], input=text, capture_output=True, encoding="utf-8", errors="replace", check=False
        )
    except OSError as error:
        raise Fault(f"{service}: cannot be run ({error.strerror})") from None
    answers = done.stdout.splitlines()
    if done.returncode or len(answers) != len(requests):
        ending = f"ended with status {done.returncode} after {len(answers)} of {len(requests)} answers"
        raise Fault(f"{service}: {ending} {done.stderr.strip()[-200:]}".rstrip())
    return [quantiles(line, request, levels) for line, request in zip(answers, requests)]
