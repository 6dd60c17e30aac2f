"""The map between the user's points and the standard coordinates that solvers work in."""

from __future__ import annotations

from typing import Any

import numpy as np

from noisyport._space.box import Box
from noisyport._space.constraints import Constraints
from noisyport._space.named import Named

Space = Box | Named


def make_space(x0: Any, bounds: Any, space: Any, scale: Any, constraints: Any = None) -> Space:
    free = constraints is None or (isinstance(constraints, list | tuple) and not constraints)
    made = _unconstrained(x0, bounds, space, scale, linear=not free)
    if constraints is not None:
        rows = Constraints(constraints, decode_one(made, made.start), space or {})
        if rows.names:
            made.constrain(rows)
    return made


def _unconstrained(x0: Any, bounds: Any, space: Any, scale: Any, linear: bool) -> Space:
    if space is not None:
        if bounds is not None or scale is not None:
            raise ValueError("space sets its own ranges. Leave out bounds and scale.")
        return Named(space, x0)
    if x0 is None and bounds is None:
        raise ValueError("Say where to search: give x0, bounds or space.")
    return Box(x0, bounds, scale, linear)


def decode_one(space: Space, point: np.ndarray) -> Any:
    return space.decode(point[None])[0]
