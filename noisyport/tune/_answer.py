"""What `noisyport tune` prints at the end."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from typing import Any, NamedTuple

from noisyport._text import printable
from noisyport.front import Front
from noisyport.result import Result
from noisyport.tune._choices import Failing


class Answer(NamedTuple):
    """`command` gives the line that runs the program at a point."""

    found: Result | Front
    command: Callable[[Any], str]
    failing: list[Failing]

    def as_text(self, explain: bool) -> str:
        found = self.found
        notes = "".join(f"\n   note: {printable(str(choice))}" for choice in self.failing)
        if isinstance(found, Front):
            commands = "\n".join(self.command(point.x) for point in found)
            return f"{found}{notes}\n\nRun them with these, in the table's order:\n{commands}"
        insight = f"\n\n{found.explain()}" if explain else ""
        return f"{found}{notes}{insight}\n\nRun it with:\n{self.command(found.x)}"

    def as_json(self, explain: bool) -> str:
        found = self.found
        if isinstance(found, Front):
            data = found.to_dict()
            for entry, point in zip(data["points"], found, strict=True):
                entry["command"] = self.command(point.x)
        else:
            data = _plain(found) | {"command": self.command(found.x)}
            data["insight"] = found.explain().to_dict() if explain else None
        return json.dumps(data | {"never_succeeded": [each._asdict() for each in self.failing]})


def _plain(result: Result) -> dict[str, Any]:
    figures = {name: _known(getattr(result, name)) for name in ("fun", "stderr", "interval")}
    others = "caution", "noise", "mean", "samples", "nfev", "failures", "error", "stopped"
    data = {"x": result.x, **figures, **{name: getattr(result, name) for name in others}}
    if not (gain := result.gain):
        return data | {"gain": None}
    return data | {
        "gain": {k: _known(v) for k, v in gain._asdict().items()} | {"shown": gain.shown}
    }


def _known(figure: Any) -> Any:
    """JSON has no NaN or infinity, so what is not known is null."""
    if isinstance(figure, tuple):
        return list(map(_known, figure))
    return figure if math.isfinite(figure) else None
