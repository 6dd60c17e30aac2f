"""How a point, which is a flat vector, stands for a network's layers."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from noisyport_gymnasium.network import Layer

# Journals hold points, so this and `layers` must go on meaning the same policy.
BIAS_GAIN = 0.25


class Layout:
    """A network's shape. A point holds each layer's weights, row by row, and then its biases."""

    def __init__(self, inputs: int, hidden: tuple[int, ...], outputs: int) -> None:
        self.inputs, self.hidden = inputs, hidden
        self._shapes = list(itertools.pairwise((inputs, *hidden, outputs)))
        self.dimension = sum((inputs + 1) * outputs for inputs, outputs in self._shapes)
        width = self._shapes[0][1]
        self.first_biases = slice(inputs * width, (inputs + 1) * width)

    def __str__(self) -> str:
        return f"{'+'.join(map(str, self.hidden))} neurons" if self.hidden else "linear"

    def start(self, rng: np.random.Generator | np.random.RandomState) -> np.ndarray:
        """Varied hidden neurons, since all zeros are a saddle, and an output layer of zeros."""
        inputs, outputs = self._shapes[-1]
        x = np.zeros(self.dimension)
        varied = self.dimension - (inputs + 1) * outputs
        x[:varied] = rng.standard_normal(varied)
        return x

    def layers(self, points: np.ndarray) -> list[Layer]:
        """Weights shrink with a layer's inputs, so that a step of 1 is bold in any network."""
        layers, start = [], 0
        for inputs, outputs in self._shapes:
            middle = start + inputs * outputs
            weights = points[..., start:middle].reshape(*points.shape[:-1], outputs, inputs)
            start = middle + outputs
            weights = np.ascontiguousarray(weights / math.sqrt(inputs))
            layers.append((weights, points[..., middle:start] * BIAS_GAIN))
        return layers

    def point(self, layers: Sequence[Layer]) -> np.ndarray:
        """The point that stands for `layers`."""
        parts = [(w.ravel() * math.sqrt(w.shape[1]), biases / BIAS_GAIN) for w, biases in layers]
        return np.concatenate(list(itertools.chain(*parts)))

    def rescaled(self, points: np.ndarray, centre: np.ndarray, spread: np.ndarray) -> np.ndarray:
        """The points that do to inputs u what `points` do to (u - centre) / spread."""
        biases, points = self.first_biases, points.copy()
        weights = points[:, : biases.start].reshape(len(points), -1, self.inputs) / spread
        points[:, : biases.start] = weights.reshape(len(points), -1)
        points[:, biases] -= weights @ centre / (BIAS_GAIN * math.sqrt(self.inputs))
        return points
