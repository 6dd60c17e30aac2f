"""Each parameter of a space as a line of values to try."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from noisyport._space import Box, Space
from noisyport.models.gaussian.window import Window
from noisyport.parameters import Categorical

EVEN = np.linspace(0, 1, 41)  # across the window
NEAR = np.geomspace(1e-4, 0.1, 19)  # windows to each side of x, where a precise run's range ends


class Axis(NamedTuple):
    """A parameter's `values` in order, with the `grid` of its `columns` at each.

    Attributes:
        name: The parameter's key, or its index in a vector.
        own: The place of the answer's value.
        on: Whether the answer has the parameter at all.
        bounded: Whether the first value is the lower bound, and the last the upper.
    """

    name: Any
    columns: slice
    grid: np.ndarray
    values: list[Any]
    own: int
    on: bool
    ordered: bool
    log: bool
    bounded: tuple[bool, bool]

    def through(self, x: np.ndarray) -> np.ndarray:
        """`x` with each of the values in place of its own."""
        points = np.tile(x, (len(self.grid), 1))
        points[:, self.columns] = self.grid
        return points


def columns_of(space: Space) -> dict[Any, slice]:
    """Each parameter's coordinates. One that is fixed has none."""
    if not isinstance(space, Box):
        return dict(space._columns)
    ends = np.cumsum(space._free).tolist()
    return {i: slice(*pair) for i, pair in enumerate(zip([0, *ends], ends, strict=False))}


def axis(space: Space, window: Window, x: np.ndarray, name: Any, columns: slice) -> Axis:
    """For a parameter that is not fixed, and a point `x` in standard coordinates."""
    i, parameter = columns.start, None if isinstance(space, Box) else space.parameters[name]
    on = not space.conditional[i] or bool(space.active(x)[i])
    if isinstance(parameter, Categorical):
        grid = parameter._at(np.arange(len(parameter.choices)))
        own = int(parameter._indices(x[None, columns])[0])
        return Axis(name, columns, grid, [*parameter.choices], own, on, False, False, (False,) * 2)
    low, high = window.low[i], window.high[i]
    near = x[i] + (high - low) * np.concatenate([[0], NEAR, -NEAR])
    line = np.append(low * (1 - EVEN) + high * EVEN, near).clip(low, high)[:, None]
    grid = np.unique(line if parameter is None else parameter._snap(line))[:, None]
    if parameter is None:
        assert isinstance(space, Box)
        reals, log = grid[:, 0] * space._unit[i] + space._origin[i], i in space._log
        values = (np.exp(reals) if log else reals).clip(space.low[name], space.high[name]).tolist()
    else:
        values, log = parameter._decode(grid), bool(parameter.log)
    bounded = bool(low <= space.lower[i]), bool(high >= space.upper[i])
    own = int(np.abs(grid - x[i]).argmin())
    return Axis(name, columns, grid, values, own, on, True, log, bounded)
