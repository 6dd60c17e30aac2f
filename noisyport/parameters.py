"""The kinds of parameter in a named space, and how each maps to standard coordinates."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

EDGE = 2.0  # a bounded coordinate runs from -EDGE to EDGE


@dataclass(frozen=True)
class _Range:
    """The ends of a numeric parameter, and whether it is searched on a log scale."""

    low: float
    high: float
    _: KW_ONLY
    log: bool = False

    def __post_init__(self) -> None:
        for bound in (self.low, self.high):
            if not isinstance(bound, numbers.Real) or not math.isfinite(bound):
                raise ValueError(f"{self!r} needs finite numbers for low and high.")
        if self.low > self.high:
            raise ValueError(f"{self!r} has low above high. Swap them.")
        if self.log and self.low <= 0:
            raise ValueError(f"{self!r} needs low above 0 for log=True. Raise low, or drop log.")

    @property
    def _width(self) -> int:
        return int(self.low < self.high)

    def _ends(self) -> tuple[float, float]:
        return self.low, self.high

    def _to_values(self, z: np.ndarray) -> np.ndarray:
        if not self._width:
            return np.full(len(z), self.low)
        low, high = np.log(self._ends()) if self.log else self._ends()
        share = (z[:, 0] + EDGE) / (2 * EDGE)
        values = low * (1 - share) + high * share
        return np.exp(values) if self.log else values

    def _to_standard(self, values: np.ndarray) -> np.ndarray:
        if not self._width:
            return np.zeros((len(values), 0))
        low, high = np.log(self._ends()) if self.log else self._ends()
        shrink = max(abs(low), abs(high), 1.0)  # so that the widest ranges do not overflow
        low, high = low / shrink, high / shrink
        share = ((np.log(values) if self.log else values) / shrink - low) / (high - low or 1.0)
        return (2 * share[:, None] - 1) * EDGE

    def _encode(self, value: Any) -> np.ndarray:
        if not isinstance(value, numbers.Real) or not self.low <= float(value) <= self.high:
            raise ValueError(f"{value!r} is outside {self!r}")
        return self._to_standard(np.array([float(value)]))[0]


@dataclass(frozen=True)
class Float(_Range):
    """A real parameter from `low` to `high`. With `log`, each factor of ten gets equal room.

    >>> import noisyport
    >>> space = {"rate": Float(1e-5, 1, log=True)}
    >>> result = noisyport.minimize(lambda p: abs(p["rate"] - 0.1), space=space, budget=60, seed=0)
    >>> round(result.x["rate"], 1)
    0.1
    """

    _step = 0.0

    def _decode(self, z: np.ndarray) -> list[Any]:
        return list(np.clip(self._to_values(z), self.low, self.high).astype(float).tolist())

    def _snap(self, z: np.ndarray) -> np.ndarray:
        return z


@dataclass(frozen=True)
class Int(_Range):
    """A whole-number parameter from `low` to `high`, both included.

    >>> import noisyport
    >>> space = {"depth": Int(1, 12)}
    >>> noisyport.minimize(lambda p: (p["depth"] - 5) ** 2, space=space, budget=30, seed=0).x
    {'depth': 5}
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.low != int(self.low) or self.high != int(self.high):
            raise ValueError(f"{self!r} needs whole numbers. Round them, or use Float.")

    @property
    def _step(self) -> float:
        return 2 * EDGE / (self.high - self.low + 1)

    def _ends(self) -> tuple[float, float]:
        return self.low - 0.5, self.high + 0.5

    def _encode(self, value: Any) -> np.ndarray:
        point = super()._encode(value)
        if value != int(value):
            raise ValueError(f"{value!r} is outside {self!r}, which holds whole numbers only")
        return point

    def _decode(self, z: np.ndarray) -> list[Any]:
        low, high = int(self.low), int(self.high)
        return [min(max(round(value), low), high) for value in self._to_values(z).tolist()]

    def _snap(self, z: np.ndarray) -> np.ndarray:
        return self._to_standard(np.clip(np.rint(self._to_values(z)), self.low, self.high))


def _equal(one: Any, other: Any) -> bool:
    try:
        return np.array_equal(one, other) or (one == other) is True
    except ValueError:  # arrays that do not broadcast
        return False


@dataclass(frozen=True)
class Categorical:
    """One of `choices`, which have no order and may be any objects.

    >>> import noisyport
    >>> space = {"tool": Categorical(["carbide", "steel", "ceramic"])}
    >>> noisyport.minimize(lambda p: len(p["tool"]), space=space, budget=30, seed=0).x
    {'tool': 'steel'}
    """

    choices: Sequence[Any]
    _step = EDGE

    def __post_init__(self) -> None:
        if isinstance(self.choices, str | bytes | set | frozenset) or not np.iterable(self.choices):
            raise TypeError(f"Categorical needs a list of choices, not {self.choices!r}.")
        object.__setattr__(self, "choices", tuple(self.choices))
        if not self.choices:
            raise ValueError("Categorical has no choices. Give it at least one.")

    @property
    def _width(self) -> int:
        """The largest coordinate picks the choice; for two choices the sign of one is enough."""
        count = len(self.choices)
        return count if count > 2 else count - 1

    def _indices(self, z: np.ndarray) -> np.ndarray:
        return z.argmax(axis=1) if self._width > 1 else (z.sum(axis=1) > 0).astype(int)

    def _corners(self, indices: np.ndarray) -> np.ndarray:
        columns = np.arange(self._width) + (self._width == 1)
        return np.where(indices[:, None] == columns, EDGE / 2, -EDGE / 2)

    def _decode(self, z: np.ndarray) -> list[Any]:
        return [self.choices[index] for index in self._indices(z)]

    def _snap(self, z: np.ndarray) -> np.ndarray:
        return self._corners(self._indices(z))

    def _encode(self, value: Any) -> np.ndarray:
        matches = [i for i, choice in enumerate(self.choices) if choice is value] or [
            i for i, choice in enumerate(self.choices) if _equal(choice, value)
        ]
        if not matches:
            raise ValueError(f"{value!r} is outside {self!r}")
        return self._corners(np.array(matches[:1]))[0]


Parameter = Float | Int | Categorical
