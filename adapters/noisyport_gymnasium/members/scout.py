"""A search for a behaviour that small steps from the start would not find."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

ELITES, CHILDREN = 6, 26  # in a generation; a search around these found nothing better
SCATTER, MUTATION = 4.0, 2.0  # of the first points and of children: neurons then act as switches
REMEMBERED = 4  # episodes that an elite's score averages


@dataclasses.dataclass(eq=False)
class Elite:
    weights: np.ndarray
    score: float  # its return, with the luck of each episode taken out
    episodes: int = 1


class Scout:
    """Keeps the best few of very different policies, and mutates them.

    Where good behaviours are rare and narrow, the mean of good policies is seldom good. A scout
    takes no means. It plays its elites again in each generation, so a lucky one does not last.
    `gains` are the weights' relative step sizes.
    """

    def __init__(self, gains: np.ndarray, rng: np.random.Generator) -> None:
        self._gains, self._rng = gains, rng
        self.elites: list[Elite] = []

    def ask(self) -> np.ndarray:
        """The elites, and then their children."""
        rng, count = self._rng, ELITES + CHILDREN - len(self.elites)
        steps = self._gains * rng.standard_normal((count, self._gains.size))
        if not self.elites:
            return SCATTER * steps
        parents = np.array([elite.weights for elite in self.elites])
        sizes = MUTATION * np.exp(rng.uniform(-1, 1, (count, 1)))
        return np.vstack([parents, parents[rng.integers(len(parents), size=count)] + sizes * steps])

    def tell(self, weights: np.ndarray, parents: list[Elite], returns: np.ndarray) -> None:
        """`parents` were the elites when `weights` were asked for."""
        known = len(parents)
        surprises = returns[:known] - [elite.score for elite in parents]
        scores = returns - (surprises.mean() if known else np.median(returns))
        for elite, score in zip(parents, scores, strict=False):
            elite.episodes += 1
            elite.score += (score - elite.score) / min(elite.episodes, REMEMBERED)
        rivals = self.elites + list(map(Elite, weights[known:], scores[known:]))
        doubt = returns.std() / 2
        rivals.sort(key=lambda elite: doubt / math.sqrt(elite.episodes) - elite.score)
        self.elites = rivals[:ELITES]

    def move(self, weights: np.ndarray) -> None:
        """Take in a policy that has proved itself elsewhere, as the best elite."""
        score = max((elite.score for elite in self.elites), default=0.0)
        self.elites = [Elite(weights, score, REMEMBERED), *self.elites[: ELITES - 1]]

    def best(self) -> np.ndarray:
        """The best elite of those that have shown it in three episodes, if any has."""
        if not self.elites:
            return np.zeros(self._gains.size)
        return max(self.elites, key=lambda elite: (elite.episodes > 2, elite.score)).weights
