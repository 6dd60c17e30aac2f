"""What a policy search found, and how a return is written."""

from __future__ import annotations

import dataclasses
import functools
import math
from typing import Any

import numpy as np

import noisyport
from noisyport.adapter import Record
from noisyport_gymnasium.points import Points
from noisyport_gymnasium.policy import Policy
from noisyport_gymnasium.weights import Layout


@dataclasses.dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class PolicyResult(noisyport.Result):
    """A `noisyport.Result` with the `policy` that `x` stands for.

    `fun` is the policy's mean return in `samples` fresh episodes, and `nfev` counts episodes.
    `policy` is a `Policy`, or else a new controller that was built from the parameters `x`.
    `stopped` is "target" if the policy was shown to reach the search's `target`.
    """

    policy: Any

    def __repr__(self) -> str:
        lines = (line.strip().partition(": ") for line in super().__repr__().splitlines())
        plain = {name: text for name, _, text in lines}
        if isinstance(self.policy, Policy):
            rows = {"policy": f"{self.policy}, {len(self.x):,} weights"}
        else:
            rows = {"x": plain["x"]}
        rows["return"] = mean_return(self)
        for name, text in plain.items():
            if name not in ("x", "fun", "note", "noise"):
                rows["episodes" if name == "nfev" else name] = text
        if self.stopped == "target":
            rows["stopped"] = "at the target, which other fresh episodes confirmed"
        return table(rows | caveat(self))


def of_one_network(result: noisyport.Result, points: Points) -> noisyport.Result:
    """The result with plain weights for `x`, and with that network's episodes to explain it."""
    record, layout = result.record, points.split(result.x)[0]
    return dataclasses.replace(
        result,
        x=points.plain(result.x),
        luckiest_x=None if result.luckiest_x is None else points.plain(result.luckiest_x),
        record=record and Record(functools.partial(_episodes_of, layout, points, record)),
    )


def _episodes_of(layout: Layout, points: Points, record: Record) -> Any:
    if (every := record.load()) is None:
        return None
    tagged = np.asarray(every.points)
    rows, size = points.of(layout, tagged), layout.dimension
    seeds = None if every.seeds is None else every.seeds[rows]
    bounds = [(-math.inf, math.inf)] * size
    return Record.of_rows(
        tagged[rows, :size], every.values[rows], bounds=bounds, seeds=seeds
    ).load()


def as_json(result: noisyport.Result) -> dict[str, Any]:
    """The figures of a result, under the names of its fields. What is not known is null."""
    names = "fun stderr interval samples caution nfev failures error stopped"
    gain = result.gain and result.gain._asdict() | {"shown": result.gain.shown}
    return _known({name: getattr(result, name) for name in names.split()} | {"gain": gain})


def _known(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _known(item) for name, item in value.items()}
    if isinstance(value, tuple):
        return list(map(_known, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def table(rows: dict[str, str]) -> str:
    return "\n".join(f"{name:>8}: {text}" for name, text in rows.items())


def mean_return(result: noisyport.Result) -> str:
    if not result.samples:
        return "not estimated: the policy has had no fresh episode"
    if result.samples == 1:
        return f"{result.fun:.6g}, from one fresh episode, which gives no error bar"
    places = max(1 - math.floor(math.log10(result.stderr)), 0) if result.stderr else None
    form = ".6g" if places is None or places > 8 else f".{places}f"
    low, high = result.interval
    return (
        f"{result.fun:{form}} ± {result.stderr:{form}}, 95% interval "
        f"[{low:{form}}, {high:{form}}], from {result.samples:,} fresh episodes"
    )


def caveat(result: noisyport.Result) -> dict[str, str]:
    """A row for returns that were all equal, which are no proof that every return is."""
    if result.samples < 2 or result.stderr:
        return {}
    unseen = math.ceil(100 * (1 - 0.05 ** (1 / result.samples)))  # at 95% confidence
    return {"note": f"every fresh return was the same; up to {unseen}% of others may differ."}
