"""A space of real vectors."""

from __future__ import annotations

import contextlib
import reprlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from noisyport._space.base import Coordinates
from noisyport.parameters import EDGE

MAX_DIMENSION = 100_000
TINY = np.finfo(float).smallest_subnormal
DECADES = (
    100.0  # the factor by which positive bounds lie beyond a start whose logarithm is searched
)


def check_dimension(dimension: int) -> None:
    if dimension > MAX_DIMENSION:
        raise ValueError(
            f"The problem has {dimension:,} dimensions and the limit is {MAX_DIMENSION:,}. "
            "Optimise fewer parameters."
        )


def _vector(name: str, value: Any) -> np.ndarray:
    try:
        vector = np.array(value, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        vector = np.zeros(0)
    if vector.ndim != 1 or not vector.size or not np.isfinite(vector).all():
        raise ValueError(
            f"{name} must be a flat list of finite numbers, not {reprlib.repr(value)}."
        )
    check_dimension(vector.size)
    return vector


def _limits(bounds: Any) -> tuple[np.ndarray, np.ndarray]:
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):  # scipy.optimize.Bounds
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    if hasattr(bounds, "__len__"):
        check_dimension(len(bounds))
    try:
        pairs = [(-np.inf if a is None else a, np.inf if b is None else b) for a, b in bounds]
        low, high = np.array(pairs, dtype=float).T
    except (TypeError, ValueError):
        raise ValueError(
            "bounds must hold one (low, high) pair a dimension, such as [(-5, 5)] * 3, "
            f"not {reprlib.repr(bounds)}."
        ) from None
    for faulty, mend in (
        (np.isnan(low) | np.isnan(high), "holds NaN. Use None for no bound."),
        (low > high, "is reversed. Write it as (low, high)."),
        ((low == np.inf) | (high == -np.inf), "holds no finite point. Use None for no bound."),
    ):
        if faulty.any():
            i = int(faulty.argmax())
            raise ValueError(f"bounds[{i}] = ({low[i]:g}, {high[i]:g}) {mend}")
    return low, high


class Box(Coordinates):
    """Real vectors, with or without bounds. Solvers do not see a coordinate that is fixed.

    Positive bounds that lie decades to each side of the start say only that a quantity is positive.
    Solvers then see its logarithm, unless a `scale` is given or the map must stay `linear`.
    """

    def __init__(self, x0: Any, bounds: Any, scale: Any, linear: bool = False) -> None:
        if isinstance(x0, Mapping):
            raise TypeError("x0 is a dict, which needs space=. Give that, or make x0 a list.")
        size = 0 if x0 is None else len(_vector("x0", x0))
        self.low, self.high = _limits([(None, None)] * size if bounds is None else bounds)
        closed = np.isfinite(self.low) & np.isfinite(self.high)
        low, high = np.where(closed, self.low, 0), np.where(closed, self.high, 0)
        unit = np.where(closed, np.maximum((high / 2 - low / 2) / EDGE, TINY), 1.0)
        if scale is not None:
            unit = _vector("scale", scale)
            if unit.size not in (1, low.size) or (unit <= 0).any():
                raise ValueError(
                    f"scale must be one positive number or {low.size} of them, not {scale!r}."
                )
            unit = np.broadcast_to(unit, low.shape)
        first = low / 2 + high / 2
        first = np.where(np.isfinite(self.low) & ~closed, self.low + unit, first)
        first = np.where(np.isfinite(self.high) & ~closed, self.high - unit, first)
        if x0 is not None:
            first = self._inside("x0", x0)
        origin = np.where(closed, low / 2 + high / 2, 0.0 if scale is None else first)
        self._free = self.low < self.high
        wide = (self.low > 0) & (self.low < first / DECADES) & (first < self.high / DECADES)
        log = wide & closed & (x0 is not None and scale is None and not linear)
        origin, unit = (
            np.where(log, np.log(np.where(log, first, 1)), origin),
            np.where(log, 1, unit),
        )
        self._log = np.flatnonzero(log[self._free])
        self._origin, self._unit = origin[self._free], unit[self._free]
        self.dimension = int(self._free.sum())
        self.start, self.lower, self.upper = map(self._standard, (first, self.low, self.high))
        self.step = np.zeros(self.dimension)
        self.kinds, self.parameter = np.full(self.dimension, "real"), np.arange(self.dimension)
        self.branching, self.conditional = np.zeros((2, self.dimension), dtype=bool)
        self.started = x0 is not None
        with np.errstate(over="ignore"):
            sizes = np.abs(first[self._free]) / self._unit
        self.start_size = np.where((sizes > 0) & self.started & (scale is None), sizes, np.inf)
        self.start_size[self._log] = np.inf

    def _inside(self, name: str, x: Any) -> np.ndarray:
        vector = _vector(name, x)
        if vector.size != self.low.size:
            raise ValueError(
                f"{name} has {vector.size} numbers but bounds has {self.low.size} pairs. "
                "Give one of each a dimension."
                if name == "x0"
                else f"{name} has {vector.size} numbers but there are {self.low.size} dimensions."
            )
        outside = (vector < self.low) | (vector > self.high)
        if outside.any():
            i = int(outside.argmax())
            raise ValueError(
                f"{name}[{i}] = {vector[i]:g} is outside bounds[{i}] = "
                f"({self.low[i]:g}, {self.high[i]:g}). Move it inside, or widen the bounds."
            )
        return vector

    def _standard(self, x: np.ndarray) -> np.ndarray:
        free = x[..., self._free]
        free[..., self._log] = np.log(free[..., self._log])
        return (free - self._origin) / self._unit

    def _encode(self, name: str, x: Any) -> np.ndarray:
        return self._standard(self._inside(name, x))

    def _encode_all(self, points: Sequence[Any], name: Callable[[int], str]) -> np.ndarray:
        with contextlib.suppress(TypeError, ValueError):
            rows = np.array(points, dtype=float)
            if rows.shape[1:] == self.low.shape and np.all(
                np.isfinite(rows) & (self.low <= rows) & (rows <= self.high)
            ):
                return self._standard(rows)
        return super()._encode_all(points, name)  # which names the point that is at fault

    def _decode(self, points: np.ndarray) -> np.ndarray:
        decoded = points * self._unit + self._origin
        if self._log.size:
            decoded[:, self._log] = np.exp(np.minimum(decoded[:, self._log], 709))
        if self.dimension < self.low.size:
            free, decoded = decoded, np.tile(self.low, (len(points), 1))
            decoded[:, self._free] = free
        # Rounding may have crossed a bound.
        return np.minimum(np.maximum(decoded, self.low, out=decoded), self.high, out=decoded)
