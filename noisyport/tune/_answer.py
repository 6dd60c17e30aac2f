"""What `noisyport tune` prints at the end."""

from __future__ import annotations

import json
import math
from typing import Any

from noisyport._text import printable
from noisyport.insight import Insight
from noisyport.result import Result
from noisyport.tune._choices import Failing
from noisyport.tune._template import quote


def as_text(
    result: Result, insight: Insight | None, command: list[str], failing: list[Failing]
) -> str:
    notes = "".join(f"\n   note: {printable(str(choice))}" for choice in failing)
    explained = f"\n\n{insight}" if insight else ""
    return f"{result}{notes}{explained}\n\nRun it with:\n{quote(command)}"


def _known(figure: Any) -> Any:
    """JSON has no NaN or infinity, so what is not known is null."""
    if isinstance(figure, tuple):
        return list(map(_known, figure))
    return figure if math.isfinite(figure) else None


def as_json(
    result: Result, insight: Insight | None, command: list[str], failing: list[Failing]
) -> str:
    gain = None
    if result.gain:
        gain = {k: _known(v) for k, v in result.gain._asdict().items()} | {
            "shown": result.gain.shown
        }
    return json.dumps(
        {
            "x": result.x,
            "fun": _known(result.fun),
            "stderr": _known(result.stderr),
            "interval": _known(result.interval),
            "caution": result.caution,
            "noise": result.noise,
            "mean": result.mean,
            "gain": gain,
            "insight": insight and insight.to_dict(),
            "samples": result.samples,
            "nfev": result.nfev,
            "failures": result.failures,
            "error": result.error,
            "never_succeeded": [choice._asdict() for choice in failing],
            "stopped": result.stopped,
            "command": quote(command),
        }
    )
