"""The kinds of parameter in a named space, and how each maps to standard coordinates."""

from __future__ import annotations

import decimal
import itertools
import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any

import numpy as np

EDGE = 2.0  # a bounded coordinate runs from -EDGE to EDGE
ON_GRID = 1e-6  # of a step: what arithmetic may leave between a number and the value it stands for
_REAL = float, int, numbers.Real  # the first two are much faster to test for


def _checked_condition(when: Any) -> dict[Any, tuple[Any, ...]] | None:
    """`when` with a tuple of values for each parent. A lone value stands for a list of one."""
    if when is None:
        return None
    if not isinstance(when, Mapping):
        raise TypeError(f"when must be a dict such as {{'oven': ['gas']}}, not {when!r}.")
    checked = {}
    for parent, values in when.items():
        listed = isinstance(values, Iterable) and not isinstance(values, str | bytes | Mapping)
        checked[parent] = tuple(values) if listed else (values,)
        if not checked[parent]:
            raise ValueError(f"when lists no value of {parent!r}. Give it at least one.")
    return checked or None


def _shown(parameter: Any) -> str:
    """A dataclass's repr, without the options that are None."""
    values = {each.name: getattr(parameter, each.name) for each in fields(parameter)}
    shown = [f"{k}={v!r}" for k, v in values.items() if v is not None or k not in ("step", "when")]
    return f"{type(parameter).__qualname__}({', '.join(shown)})"


def _decimals(number: float) -> int:
    return -int(decimal.Decimal(repr(float(number))).as_tuple().exponent)


@dataclass(frozen=True, repr=False)
class _Range:
    """A numeric parameter. With a spacing, its values are a grid that begins at `low`."""

    low: float
    high: float
    _: KW_ONLY
    log: bool = False
    step: float | None = None
    when: Mapping[str, Any] | None = field(default=None, hash=False)

    __repr__ = _shown

    def __post_init__(self) -> None:
        object.__setattr__(self, "when", _checked_condition(self.when))
        for bound in (self.low, self.high):
            if not isinstance(bound, numbers.Real) or not math.isfinite(bound):
                raise ValueError(f"{self!r} needs finite numbers for low and high.")
        if self.low > self.high:
            raise ValueError(f"{self!r} has low above high. Swap them.")
        if self.log and self.low <= 0:
            raise ValueError(f"{self!r} needs low above 0 for log=True. Raise low, or drop log.")
        if self.step is None:
            return
        if not isinstance(self.step, numbers.Real) or not 0 < self.step < math.inf:
            raise ValueError(f"{self!r} needs a number above 0 for step. Give one, or drop step.")
        if 0 < (self.high - self.low) / self.step < 1 - ON_GRID:
            raise ValueError(f"{self!r} has a step that is wider than its range. Shorten it.")
        if self.step < max(abs(self.low), abs(self.high)) * 1e-15:
            raise ValueError(f"{self!r} has a step too fine for a float to hold. Drop step.")

    @property
    def _spacing(self) -> float:
        """Between neighbouring values, or 0 where there is no grid."""
        return float(self.step or 0)

    @property
    def _kind(self) -> str:
        return "integer" if self._spacing else "real"

    @property
    def _last(self) -> int:
        """The count of steps from `low` to the largest value of the grid."""
        return math.floor((self.high - self.low) / self._spacing + ON_GRID)

    @property
    def _width(self) -> int:
        return int(self.low < self.high)

    @property
    def _step(self) -> float:
        """The spacing in standard coordinates."""
        return 2 * EDGE / (self._last + 1) if self._spacing else 0.0

    def _ends(self) -> tuple[float, float]:
        """A grid reaches half a step past its values, so that the outer ones get a full share."""
        if not (spacing := self._spacing):
            return self.low, self.high
        low = self.low - spacing / 2
        return max(low, self.low / 2) if self.log else low, self.low + (self._last + 0.5) * spacing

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

    def _steps_to(self, values: np.ndarray) -> np.ndarray:
        """The count of steps from `low` to the value of the grid that is nearest to each."""
        # Ties go to the even multiple, as they do when an integer is rounded.
        whole, offset = divmod(float(self.low), self._spacing)
        return np.clip(np.rint((values - offset) / self._spacing) - whole, 0, float(self._last))

    def _indices(self, z: np.ndarray) -> np.ndarray:
        return self._steps_to(self._to_values(z))

    def _at(self, indices: np.ndarray) -> np.ndarray:
        """The standard coordinates of the grid's values."""
        return self._to_standard(float(self.low) + indices * self._spacing)

    def _snap(self, z: np.ndarray) -> np.ndarray:
        return self._at(self._indices(z)) if self._spacing else z

    def _encode_all(self, values: Sequence[Any]) -> np.ndarray:
        """A row for each value, which is NaN for one that this parameter cannot take.

        A parameter that has no coordinates gets one column, so that it can show that.
        """
        given = np.array([float(v) if isinstance(v, _REAL) else math.nan for v in values])
        slack = ON_GRID * (self.step or 0)
        held = (float(self.low) - slack <= given) & (given <= float(self.high) + slack)
        given = np.where(held, given, float(self.low))
        if self._spacing:
            nearest = float(self.low) + self._steps_to(given) * self._spacing
            held &= np.abs(nearest - given) <= slack + 1e-15 * np.abs(given)
            given = nearest
        return np.where(held[:, None], self._to_standard(given) if self._width else 0, math.nan)

    def _why_not(self, value: Any) -> str:
        inside = isinstance(value, numbers.Real) and self.low <= float(value) <= self.high
        why = (
            ", since it lies between two steps" if self.step else ", which holds whole numbers only"
        )
        return f"{value!r} is outside {self!r}{why if inside else ''}"


@dataclass(frozen=True, repr=False)
class Float(_Range):
    """A real parameter from `low` to `high`. With `log`, each factor of ten gets equal room.

    With `step`, its values are `low`, `low + step` and so on, up to `high` at most. With
    `when={"parent": [values]}`, it is in the dict only while each parent has one of those values.

    >>> import noisyport
    >>> space = {"rate": Float(1e-5, 1, log=True)}
    >>> result = noisyport.minimize(lambda p: abs(p["rate"] - 0.1), space=space, budget=60, seed=0)
    >>> round(result.x["rate"], 1)
    0.1
    """

    def _decode(self, z: np.ndarray) -> list[Any]:
        if self.step:
            return self._values(self._indices(z))
        values = self._to_values(z)
        if self.log:  # the last two digits are the logarithm's rounding, as in 0.010000000000000004
            values = np.array([float(f"{value:.14g}") for value in values.tolist()])
        return list(np.clip(values, self.low, self.high).astype(float).tolist())

    def _values(self, indices: np.ndarray) -> list[Any]:
        """The grid's values, with no more decimals than `low` and `step` have."""
        low, high = float(self.low), float(self.high)
        digits = max(_decimals(self._spacing), _decimals(low))
        values = (low + indices * self._spacing).tolist()
        return [min(round(value, digits), high) + 0.0 for value in values]  # adding 0 mends -0.0


@dataclass(frozen=True, repr=False)
class Int(_Range):
    """A whole-number parameter from `low` to `high`, both included.

    It takes `log`, `step` and `when` as a `Float` does.

    >>> import noisyport
    >>> space = {"depth": Int(1, 12)}
    >>> noisyport.minimize(lambda p: (p["depth"] - 5) ** 2, space=space, budget=30, seed=0).x
    {'depth': 5}
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if any(number != int(number) for number in (self.low, self.high, self.step or 1)):
            raise ValueError(f"{self!r} needs whole numbers. Round them, or use Float.")

    @property
    def _spacing(self) -> float:
        return float(self.step or 1)

    @property
    def _last(self) -> int:
        return (int(self.high) - int(self.low)) // int(self.step or 1)

    def _decode(self, z: np.ndarray) -> list[Any]:
        return self._values(self._indices(z))

    def _values(self, indices: np.ndarray) -> list[Any]:
        low, step, last = int(self.low), int(self.step or 1), self._last
        return [low + step * min(int(index), last) for index in indices.tolist()]


def _equal(one: Any, other: Any) -> bool:
    try:
        return np.array_equal(one, other) or (one == other) is True
    except ValueError:  # arrays that do not broadcast
        return False


@dataclass(frozen=True, repr=False)
class Categorical:
    """One of `choices`, which have no order and may be any objects. `when` is as for a `Float`.

    >>> import noisyport
    >>> space = {"tool": Categorical(["carbide", "steel", "ceramic"])}
    >>> noisyport.minimize(lambda p: len(p["tool"]), space=space, budget=30, seed=0).x
    {'tool': 'steel'}
    """

    choices: Sequence[Any]
    _: KW_ONLY
    when: Mapping[str, Any] | None = field(default=None, hash=False)

    _step = EDGE
    _kind = "category"
    __repr__ = _shown

    def __post_init__(self) -> None:
        object.__setattr__(self, "when", _checked_condition(self.when))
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

    def _at(self, indices: np.ndarray) -> np.ndarray:
        columns = np.arange(self._width) + (self._width == 1)
        return np.where(indices[:, None] == columns, EDGE / 2, -EDGE / 2)

    def _decode(self, z: np.ndarray) -> list[Any]:
        return [self.choices[index] for index in self._indices(z)]

    def _snap(self, z: np.ndarray) -> np.ndarray:
        return self._at(self._indices(z))

    def _index(self, value: Any) -> int:
        """-1 for a value that is no choice."""
        same = (i for i, choice in enumerate(self.choices) if choice is value)
        equal = (i for i, choice in enumerate(self.choices) if _equal(choice, value))
        return next(itertools.chain(same, equal), -1)

    def _encode_all(self, values: Sequence[Any]) -> np.ndarray:
        indices = np.array([self._index(value) for value in values])
        return np.where(indices[:, None] >= 0, self._at(indices) if self._width else 0, math.nan)

    def _why_not(self, value: Any) -> str:
        return f"{value!r} is outside {self!r}"


Parameter = Float | Int | Categorical
