"""The part of the space that is modelled, in coordinates u that run from -1/2 to 1/2 across it."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

REACH = 2.0  # steps to each side of a point: that of a usual box
WIDEST_BOX = 8.0  # steps. A box that is no wider is modelled whole


class Domain(Protocol):
    """What a model needs of a solver's `Context`."""

    start: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    width: np.ndarray
    step: np.ndarray
    kinds: np.ndarray
    parameter: np.ndarray

    @property
    def snap(self) -> Callable[[np.ndarray], np.ndarray]: ...


@dataclass(frozen=True)
class Window:
    domain: Domain
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def about(cls, domain: Domain, x: np.ndarray, width: np.ndarray) -> Window:
        """For a search whose steps have this `width`."""
        whole = (domain.upper - domain.lower <= WIDEST_BOX * width) | (domain.kinds == "category")
        reach = np.where(whole, np.inf, np.maximum(REACH * width, domain.step))
        return cls(domain, x, x).widened(reach, reach)

    def widened(self, below: np.ndarray, above: np.ndarray) -> Window:
        domain = self.domain
        low = np.maximum(self.low - below, domain.lower)
        return Window(domain, low, np.minimum(self.high + above, domain.upper))

    @functools.cached_property
    def width(self) -> np.ndarray:
        return self.high - self.low

    @functools.cached_property
    def unordered(self) -> np.ndarray:
        return self.domain.kinds == "category"

    @functools.cached_property
    def parameter(self) -> np.ndarray:
        """Each coordinate's parameter, numbered from 0."""
        return np.unique(self.domain.parameter, return_inverse=True)[1]

    @functools.cached_property
    def _origin(self) -> np.ndarray:
        """The middle, but a choice that is not taken is at 0, so that it adds to no product."""
        one_of_many = np.bincount(self.parameter)[self.parameter] > 1
        return self.low + self.width * np.where(one_of_many, 0.25, 0.5)

    def inward(self, x: np.ndarray) -> np.ndarray:
        return (x - self._origin) / self.width

    def outward(self, u: np.ndarray) -> np.ndarray:
        return self._origin + u * self.width

    def outside(self, x: np.ndarray) -> np.ndarray:
        """How far each point lies beyond the window, in its widths."""
        return (np.maximum(self.low - x, x - self.high) / self.width).max(axis=-1)

    def snap(self, x: np.ndarray) -> np.ndarray:
        """The nearest points that can be evaluated."""
        return self.domain.snap(np.minimum(np.maximum(x, self.low), self.high))
