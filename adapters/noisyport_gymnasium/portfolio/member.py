"""A member of the race: one network, whose weights a scout may find and a climber then improves."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from noisyport_gymnasium.portfolio.climber import Climber, Pace
from noisyport_gymnasium.portfolio.scout import Elite, Scout
from noisyport_gymnasium.reports import Report
from noisyport_gymnasium.weights import Layout

COOLING = 0.45  # with a third of this, searches stalled well before the end of their budget
SCOUTING = 0.25  # the scout's share of what its member can expect
# A climber after a scout has switches to refine. Wide biases spread those over the states.
AFTER_SCOUTING = Pace(step=2.0, cooling=COOLING, pairs=12, biases=3.0)
# Many tasks pay for each step survived, and a search then learns to stand still. So a member may
# rank its points by their returns less a toll for each step, which is this share of what doing
# nothing earns a step. Below 1, a longer episode is still a better one.
TOLL = 0.9
HIGHLIGHTS = 3  # centres with the highest returns, which may play in the last heat
# A member has settled when its gain, with this many standard errors added, is a negligible share of
# all that it has gained. Without that margin, noise alone ended searches that were still rising.
MARGIN, NEGLIGIBLE = 2.0, 0.05


def pace(size: int, episodes: int, boldness: float) -> Pace:
    """For a climber from the start, with `size` weights.

    A step changes the actions more where there are more weights, and a search with more episodes
    for each weight can afford to start wider. Beyond 1.6, steps only saturate the actions.
    """
    step = min(2.4 / math.sqrt(size) * (episodes / size) ** 0.4, 1.6)
    pairs = min(max(round(math.sqrt(episodes) / 3.75), 8), 24)  # fewer than 8 lost on every task
    return Pace(boldness * step, cooling=COOLING, pairs=pairs, biases=0.5, pull=0.03)


class Recipe(NamedTuple):
    """How a member searches. `network` counts from the smallest, and -1 is the largest."""

    network: int
    kind: str = ""  # for its name
    scouts: bool = False
    boldness: float = 1.0
    tolls: bool = False


class Generation(NamedTuple):
    """Points for one common episode."""

    weights: np.ndarray
    elites: list[Elite] | None = None  # a scout's, which are its first points
    toll: float = 0.0


class Member:
    """A search of one network, and the record by which the race judges it.

    `episodes` is what it can expect. A member that does not scout climbs from `start`.
    """

    def __init__(
        self,
        name: str,
        layout: Layout,
        recipe: Recipe,
        start: np.ndarray,
        episodes: int,
        rng: np.random.Generator,
    ) -> None:
        self.name, self.layout, self._rng = name, layout, rng
        self.used = 0  # episodes
        self.highlights: list[tuple[float, np.ndarray]] = []
        self._levels: list[float] = []  # each generation's upper quartile of returns
        self._toll: float | None = None if recipe.tolls else 0.0  # None until it is measured
        self._search: Scout | Climber
        if recipe.scouts:
            self._search = Scout(AFTER_SCOUTING.gains(layout), rng)
            self._climbs_from = int(SCOUTING * episodes)
        else:
            own = pace(layout.dimension, episodes, recipe.boldness)
            self._search, self._climbs_from = Climber(layout, start, own, rng), 0

    @property
    def weights(self) -> np.ndarray:
        """Its recommendation."""
        return self._search.best() if isinstance(self._search, Scout) else self._search.average

    def ask(self, remaining: int, workers: int) -> Generation:
        if isinstance(self._search, Scout):
            if self.used <= self._climbs_from:
                return Generation(self._search.ask(), list(self._search.elites))
            self._search = Climber(self.layout, self.weights, AFTER_SCOUTING, self._rng)
        climbed = self.used - self._climbs_from
        progress = climbed / (climbed + remaining)
        return Generation(self._search.ask(progress, workers), toll=self._toll or 0.0)

    def tell(
        self, generation: Generation, returns: np.ndarray, reports: list[Report | None]
    ) -> None:
        """`reports` has one for each point, or None for an episode that failed."""
        self._levels.append(float(np.sort(returns)[3 * len(returns) // 4]))
        search, (weights, elites, toll) = self._search, generation
        if isinstance(search, Scout):
            search.tell(weights, elites or [], returns)
        elif elites is None:  # a scout's generation that comes late is of no more use
            longest = max((report["steps"] for report in reports if report), default=0)
            steps = np.array([report["steps"] if report else longest for report in reports])
            search.tell(weights, returns - toll * steps)
            newest = float(returns[-1]), weights[-1]
            self.highlights = sorted([newest, *self.highlights], key=lambda pair: -pair[0])
            del self.highlights[HIGHLIGHTS:]
            if centre := reports[-1]:
                search.follow(np.array(centre["mean"]), np.array(centre["deviation"]))
                if self._toll is None:
                    self._toll = TOLL * max(float(returns[-1]) / centre["steps"], 0.0)

    def gain(self) -> tuple[float, float]:
        """How much its returns rose with the last doubling of its episodes, and the error."""
        levels, count = np.array(self._levels), len(self._levels)
        if count < 4:
            return 0.0, float(np.ptp(levels)) if count else 0.0
        before, now = levels[3 * count // 8 : count // 2], levels[3 * count // 4 :]
        noise = np.abs(np.diff(levels[3 * count // 8 :])).mean() * math.sqrt(math.pi) / 2
        return now.mean() - before.mean(), noise * math.sqrt(1 / len(before) + 1 / len(now))

    def settled(self) -> bool:
        """Whether its record shows that more episodes would add little."""
        if len(self._levels) < 4:
            return False
        (gain, error), levels = self.gain(), self._levels
        risen = max(np.mean(levels[3 * len(levels) // 4 :]) - levels[0], 0.0)
        return bool(gain + MARGIN * error <= NEGLIGIBLE * risen)
