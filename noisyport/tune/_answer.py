"""What `noisyport tune` prints at the end."""

from __future__ import annotations

import json
import math

from noisyport.result import Result
from noisyport.tune._template import quote


def as_text(result: Result, command: list[str]) -> str:
    return f"{result}\n\nRun it with:\n{quote(command)}"


def as_json(result: Result, command: list[str]) -> str:
    """JSON has no NaN or infinity, so what is not known is null."""

    def known(number: float) -> float | None:
        return number if math.isfinite(number) else None

    return json.dumps(
        {
            "x": result.x,
            "fun": known(result.fun),
            "stderr": known(result.stderr),
            "interval": [known(end) for end in result.interval],
            "caution": result.caution,
            "samples": result.samples,
            "nfev": result.nfev,
            "failures": result.failures,
            "error": result.error,
            "stopped": result.stopped,
            "command": quote(command),
        }
    )
