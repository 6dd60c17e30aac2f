"""What an episode shows beside its return. It reaches the search as an `Outcome`'s extras."""

from __future__ import annotations

from typing import TypedDict

import numpy as np

from noisyport_gymnasium.network import Scaling

FARTHEST = 1e6  # measured spreads; a state beyond that is a simulation that has blown up
HELD = 64  # steps that are summed together, which costs much less than one at a time
PLACES = 3  # are short in a journal, and well below the least spread that a climber uses


class Report(TypedDict):
    """An episode's length, and the mean and the deviation of each scaled input in it."""

    steps: int
    mean: list[float]
    deviation: list[float]


class Log:
    """Sums up the inputs of `count` episodes. It may be shown any of them at each step."""

    def __init__(self, count: int, scaling: Scaling) -> None:
        self._scaling = scaling
        self._steps = np.zeros(count, dtype=int)
        self._sums = np.zeros((2, count, scaling.centre.size))  # of the inputs and their squares
        self._held: list[tuple[np.ndarray, np.ndarray]] = []

    def see(self, episodes: np.ndarray, observations: np.ndarray) -> None:
        """Take one step's observations as numbers, a row an episode. They are not copied."""
        self._held.append((episodes, observations))
        if len(self._held) == HELD:
            self._add_up()

    def forget(self, episodes: np.ndarray) -> None:
        """These episodes are to be played again."""
        self._add_up()
        self._steps[episodes], self._sums[:, episodes] = 0, 0.0

    def _add_up(self) -> None:
        if not self._held:
            return
        episodes, observations = map(np.concatenate, zip(*self._held, strict=True))
        self._held = []
        (centre, spread), (_, count, size) = self._scaling, self._sums.shape
        with np.errstate(over="ignore"):
            inputs = ((observations - centre) / spread).ravel()
        inputs[np.abs(inputs) >= FARTHEST] = np.nan
        cells = (episodes[:, None] * size + np.arange(size)).ravel()
        for sums, terms in zip(self._sums, (inputs, inputs**2), strict=True):
            sums += np.bincount(cells, terms, count * size).reshape(count, size)
        self._steps += np.bincount(episodes, minlength=count)

    def reports(self, followed: np.ndarray) -> list[Report | None]:
        """A report on each episode that made a step.

        An input that is faulty, or is not to be `followed`, has a mean of 0 and a deviation of 1.
        """
        self._add_up()
        mean, square = self._sums / np.maximum(self._steps, 1)[:, None]
        followed = followed & np.isfinite(mean)
        deviation = np.where(followed, np.sqrt(np.maximum(square - mean**2, 0)), 1.0)
        columns = self._steps, np.where(followed, mean, 0.0).round(PLACES), deviation.round(PLACES)
        return [
            Report(steps=steps, mean=means, deviation=deviations) if steps else None
            for steps, means, deviations in zip(*(each.tolist() for each in columns), strict=True)
        ]
