"""What `noisyport tune` prints at the end."""

from __future__ import annotations

import json
import math

from noisyport._text import printable
from noisyport.result import Result
from noisyport.tune._choices import Failing
from noisyport.tune._template import quote


def as_text(result: Result, command: list[str], failing: list[Failing]) -> str:
    notes = "".join(f"\n   note: {printable(str(choice))}" for choice in failing)
    return f"{result}{notes}\n\nRun it with:\n{quote(command)}"


def as_json(result: Result, command: list[str], failing: list[Failing]) -> str:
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
            "never_succeeded": [choice._asdict() for choice in failing],
            "stopped": result.stopped,
            "command": quote(command),
        }
    )
