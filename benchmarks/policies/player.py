"""Plays the peers' episodes in batches, and standardises the observations as it goes."""

from __future__ import annotations

from collections.abc import Callable

import gymnasium
import numpy as np
from tasks import Task

from noisyport_gymnasium.episodes import Runner
from noisyport_gymnasium.source import Source, step_limit
from noisyport_gymnasium.spaces import read_observations

Forward = Callable[[np.ndarray, np.ndarray], np.ndarray]  # a row of weights and of inputs each
CLIP = 10.0  # VecNormalize's, on standardised observations


class Player:
    """Its running mean and variance are VecNormalize's. Discrete observations are one-hot."""

    def __init__(self, task: Task, standardise: bool = True) -> None:
        source = Source(task.environment, None, task.steps)
        env = source.make()
        box, encoding = read_observations(env.observation_space)
        self.inputs, self.actions = box.shape[0], env.action_space
        self.discrete = isinstance(self.actions, gymnasium.spaces.Discrete)
        self._runner = Runner(source, step_limit(env), encoding, False)
        self._seeding, self._standardise = self._runner.seeding(), standardise
        self._count, self._mean, self._variance = 1e-4, np.zeros(box.shape), np.ones(box.shape)

    def train(self, forward: Forward, weights: np.ndarray, seeds: np.ndarray) -> np.ndarray:
        """The returns. It learns from the observations, and `lengths` has the episodes' steps."""
        self.lengths = np.zeros(len(seeds))
        return self._play(forward, weights, seeds, self)

    def score(self, forward: Forward, weights: np.ndarray, seeds: np.ndarray) -> np.ndarray:
        return self._play(forward, np.tile(weights, (len(seeds), 1)), seeds, None)

    def _play(self, forward: Forward, weights: np.ndarray, seeds: np.ndarray, log) -> np.ndarray:
        def actors(rows: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
            return lambda seen, own=weights[rows]: forward(own, self._scaled(seen))

        return self._runner.run(actors, seeds, np.arange(len(seeds)), self._seeding, False, log)

    def _scaled(self, seen: np.ndarray) -> np.ndarray:
        if not self._standardise:
            return seen
        return ((seen - self._mean) / np.sqrt(self._variance + 1e-8)).clip(-CLIP, CLIP)

    def see(self, episodes: np.ndarray, seen: np.ndarray) -> None:
        self.lengths[episodes] += 1
        self._count += len(seen)
        before = seen - self._mean
        self._mean = self._mean + before.sum(axis=0) / self._count
        scatter = (before * (seen - self._mean)).sum(axis=0)
        self._variance = self._variance + (scatter - len(seen) * self._variance) / self._count

    def forget(self, episodes: np.ndarray) -> None:
        self.lengths[episodes] = 0
