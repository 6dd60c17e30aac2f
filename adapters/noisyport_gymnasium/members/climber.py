"""Improves a network's weights by small steps, scaled to the states that its policy reaches."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from noisyport_gymnasium.weights import Layout

SUCCESS = 0.2  # the share of points that should beat their centre: Rechenberg's one fifth
LEAST_START = 0.02  # of the first step, however many times it proves too wide
FOLLOWING = 0.35  # the newest episode's weight in the scaling; at 0.2 it lagged behind the policy
# Following, the success rule and the pull slow down in proportion beyond this many weights, as
# CMA-ES's learning rates do. At their full rates they shook the gaits of larger policies apart.
AGILE_UP_TO = 20
LEAST_SPREAD = 0.03  # of the measured one, so that a still input does not get huge weights
AVERAGED = 0.1  # the latest part of the centres, whose mean is recommended


class Pace(NamedTuple):
    step: float  # the widest, at first
    cooling: float  # the factor on that by the end of the budget
    pairs: int  # of mirrored points in a generation
    biases: float  # the factor on the step for the first layer's biases
    pull: float = 0.0  # back to the start, which undoes the drift of weights that do not matter

    def gains(self, layout: Layout) -> np.ndarray:
        gains = np.ones(layout.dimension)
        gains[layout.first_biases] = self.biases
        return gains


def orthogonal_normals(count: int, size: int, rng: np.random.Generator) -> np.ndarray:
    """Standard normal rows, at right angles within each block of `size`.

    No episode then tries a direction that another has partly tried already.
    """
    normals = rng.standard_normal((count, size))
    for block in np.split(normals, range(size, count, size)):
        directions, triangle = np.linalg.qr(block.T)
        lengths = np.copysign(np.linalg.norm(block, axis=1), triangle.diagonal())
        block[:] = (directions * lengths).T
    return normals


class Climber:
    """An evolution strategy with mirrored points, weighted recombination and a success rule.

    Its steps are normal in the weights of a network that sees (input - mean) / deviation, where
    those follow the states that its centre reaches. Points are written for the task's own scaling,
    so following changes where the climber looks and never what a point means.

    It may be asked again before it is told.
    """

    def __init__(
        self, layout: Layout, start: np.ndarray, pace: Pace, rng: np.random.Generator
    ) -> None:
        self._layout, self._pace, self._rng = layout, pace, rng
        self._shrunk = 1.0  # the success rule's factor on the step
        self._mean, self._variance = np.zeros(layout.inputs), np.ones(layout.inputs)
        self._agility = min(AGILE_UP_TO / layout.dimension, 1.0)
        self._moves, self._start, self.centre, self.average = 0, start, start, start

    @property
    def _spread(self) -> np.ndarray:
        return np.sqrt(self._variance + LEAST_SPREAD**2)

    def ask(self, progress: float, workers: int) -> np.ndarray:
        """A generation, whose last point is the centre. `progress` runs from 0 to 1."""
        pace, layout = self._pace, self._layout
        normals = orthogonal_normals(max(pace.pairs, workers // 2), layout.dimension, self._rng)
        steps = layout.rescaled(pace.gains(layout) * normals, self._mean, self._spread)
        steps *= pace.step * pace.cooling**progress * self._shrunk
        return np.vstack([self.centre + steps, self.centre - steps, self.centre])

    def tell(self, weights: np.ndarray, scores: np.ndarray) -> None:
        steps, scores, own = weights[:-1] - weights[-1], scores[:-1], scores[-1]
        if not self._moves and (scores < own).all() and self._shrunk > LEAST_START:
            self._shrunk /= 2  # a good start is not given up for steps that are all too wide
            return
        half = len(scores) // 2
        shares = np.log(half + 0.5) - np.log(np.arange(1, half + 1))  # CMA-ES's
        best = np.lexsort((self._rng.random(len(scores)), -scores))[:half]
        move = shares / shares.sum() @ steps[best]
        # In a parallel run, other generations may have made part of this move already.
        made = (self.centre - weights[-1]) @ move / (move @ move or 1)
        pull = self._pace.pull * self._agility * self._shrunk * (self._start - self.centre)
        self.centre = self.centre + move * np.clip(1 - made, 0, 1) + pull
        success = np.mean(scores > own) + np.mean(scores == own) / 2
        self._shrunk = min(self._shrunk * math.exp(self._agility * (success - SUCCESS)), 1.0)
        self._moves += 1
        newest = min(2 / (AVERAGED * self._moves + 1), 1.0)
        self.average = self.average + newest * (self.centre - self.average)

    def move(self, weights: np.ndarray) -> None:
        self._moves, self.centre, self.average = 0, weights, weights

    def follow(self, mean: np.ndarray, deviation: np.ndarray) -> None:
        """Take in an episode's inputs, as a running mean and variance that forget."""
        gap, rate = mean - self._mean, FOLLOWING * self._agility
        self._mean += rate * gap
        self._variance += rate * (deviation**2 + (1 - rate) * gap**2 - self._variance)
