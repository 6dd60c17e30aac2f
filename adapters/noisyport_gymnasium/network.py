"""The arithmetic of a policy, for one or for a batch: scaling, layers, and outputs to actions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

Layer = tuple[np.ndarray, np.ndarray]  # weights (..., outputs, inputs) and biases (..., outputs)


class Scaling(NamedTuple):
    """A network sees `(observation - centre) / spread`. Both have the observation's shape."""

    centre: np.ndarray
    spread: np.ndarray


@dataclass(frozen=True)
class Choice:
    """One of `count` actions, numbered from `first`: the highest output, or for two a sign."""

    count: int
    first: int = 0

    @property
    def outputs(self) -> int:
        return 1 if self.count == 2 else self.count

    def __call__(self, outputs: np.ndarray) -> np.ndarray:
        return (outputs[:, 0] > 0 if self.count == 2 else outputs.argmax(axis=1)) + self.first


class Choices:
    """An array of `Choice`s, with the shape and the type of `firsts`."""

    def __init__(self, counts: np.ndarray, firsts: np.ndarray) -> None:
        self.counts, self.firsts = counts, firsts
        self._each = list(map(Choice, counts.ravel().tolist(), firsts.ravel().tolist()))
        self._ends = np.cumsum([choice.outputs for choice in self._each])
        self.outputs = int(self._ends[-1])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Choices):
            return False
        return (self._each, self.counts.shape) == (other._each, other.counts.shape)

    def __call__(self, outputs: np.ndarray) -> np.ndarray:
        parts = np.split(outputs, self._ends[:-1], axis=1)
        actions = np.array([choice(part) for choice, part in zip(self._each, parts, strict=True)])
        return actions.T.astype(self.firsts.dtype).reshape(len(outputs), *self.firsts.shape)


class Range:
    """An array between `low` and `high`, with their shape and type.

    An output is squashed by tanh where both of its bounds are finite, and else only clipped.
    """

    def __init__(self, low: np.ndarray, high: np.ndarray) -> None:
        self.low, self.high, self.outputs = low, high, low.size
        self._low, self._high = low.astype(float).ravel(), high.astype(float).ravel()
        # Environments also write "no bound" as the largest number of the type.
        self._bounded = (self._low > -1e9) & (self._high < 1e9)
        self._all_bounded = bool(self._bounded.all())
        least, most = np.where(self._bounded, [self._low, self._high], [[-1.0], [1.0]])
        self._middle = np.where(
            self._bounded, (least + most) / 2, np.clip(0.0, self._low, self._high)
        )
        self._whole = low.dtype.kind != "f"
        self._half = (most - least) / 2 + 0.5 * self._whole

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Range):
            return False
        return np.array_equal([self.low, self.high], [other.low, other.high])

    def __call__(self, outputs: np.ndarray) -> np.ndarray:
        unit = np.tanh(outputs)
        if not self._all_bounded:
            unit = np.where(self._bounded, unit, outputs)
        actions = self._middle + self._half * unit
        if self._whole:
            actions = np.rint(actions)
        actions = np.minimum(np.maximum(actions, self._low), self._high)
        return actions.astype(self.low.dtype).reshape(len(outputs), *self.low.shape)


Actions = Choice | Choices | Range


def act(layers: Sequence[Layer], scaling: Scaling, actions: Actions, observations: Any) -> Any:
    """An action for each observation, from one set of layers or from one set each."""
    signal = ((observations - scaling.centre) / scaling.spread).reshape(len(observations), -1)
    for depth, (weights, biases) in enumerate(layers):
        if depth:
            signal = np.tanh(signal)
        # In C order every row is summed alike, so that a batch's size changes no action.
        signal = np.matmul(weights, np.ascontiguousarray(signal)[:, :, None])[:, :, 0] + biases
    return actions(signal)
