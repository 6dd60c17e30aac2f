"""Rounds a proposal to numbers that a person can set, within its bounds and constraints."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from noisyport._space import Named
from noisyport.parameters import Float

DIGITS = range(4, 13)  # the last place is 1/10,000 of the range or less, as the constraints need


def tidy(x: dict[str, Any], space: Named) -> dict[str, Any]:
    """Rounding may break a mixture's total, so one parameter may then give a few last places."""
    real = {
        name: p
        for name, p in space.parameters.items()
        if name in x and isinstance(p, Float) and not p.step and p.low < p.high
    }
    for digits in DIGITS:
        places = {
            name: digits
            - math.floor(math.log10(min(x[name] if p.log else math.inf, p.high - p.low)))
            for name, p in real.items()
        }
        rounded = x | {name: _rounded(x[name], places[name], real[name]) for name in real}
        if not space.region:
            return rounded
        largest_first = sorted(real, key=lambda name: -abs(x[name]))
        candidates = [rounded] + [
            rounded
            | {name: _rounded(rounded[name] + by * 10.0 ** -places[name], places[name], real[name])}
            for size in range(1, len(real) // 2 + 2)
            for by in (-size, size)
            for name in largest_first
        ]
        broken = space.region.parts(space.region.constraints.excess(np.array(candidates, object)))
        if (met := np.flatnonzero(broken.sum(axis=1) == 0)).size:
            return candidates[met[0]]
    return x


def _rounded(value: float, places: int, parameter: Float) -> float:
    return float(min(max(round(value, places), parameter.low), parameter.high)) + 0.0
