"""Tuning a player: an evaluation is one game against a fixed opponent, lost (1) or won (0).

The chance of a win is the logistic function of the player's strength, as in Elo's ratings.
"""

from __future__ import annotations

import numpy as np
from problem import Problem
from scipy.special import expit

NAMES = ("bowl 2", "ridge 3", "peak 4", "bowl 8")  # with the number of parameters
PEAK = 1.0  # the best player's strength, which wins 73% of its games
DROP = 2.5  # the strength that a random player lacks, which leaves it 18%


def make(name: str, instance: int, rng: np.random.Generator) -> Problem:
    kind, size = name.split()
    dimension = int(size)
    optimum = rng.uniform(0.12, 0.88, dimension)
    axes = np.linalg.qr(rng.standard_normal((dimension, dimension)))[0]
    axes *= np.geomspace(1, 0.15 if kind == "ridge" else 0.5, dimension)

    def weakness(u: np.ndarray) -> np.ndarray:
        squared = (((u - optimum) @ axes) ** 2).sum(axis=-1)
        return np.log1p(30 * squared) if kind == "peak" else squared

    unit = np.median(weakness(rng.random((200, dimension))))

    def loss(u: np.ndarray) -> float:
        return float(expit(DROP * weakness(u) / unit - PEAK))

    return Problem(dimension, loss, lambda u, rng: float(rng.random() < loss(u)), loss(optimum))
