"""A solver of networks, whose weights a scout may find and a climber then improves."""

from __future__ import annotations

import dataclasses
import math
import sys
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import noisyport
from noisyport_gymnasium.members.climber import Climber, Pace
from noisyport_gymnasium.members.repeats import Repeats
from noisyport_gymnasium.members.scout import Elite, Scout
from noisyport_gymnasium.members.trial import Trial
from noisyport_gymnasium.points import Points
from noisyport_gymnasium.reports import Report
from noisyport_gymnasium.weights import Layout

COOLING = 0.45  # with a third of this, searches stalled well before the end of their budget
SCOUTING = 0.25  # the scout's share of what its member can expect
# A climber after a scout has switches to refine. Wide biases spread those over the states.
AFTER_SCOUTING = Pace(step=2.0, cooling=COOLING, pairs=12, biases=3.0)
# Many tasks pay for each step survived, and a search then learns to stand still. So the opening
# member ranks its points by their returns less a toll for each step, which is this share of what
# doing nothing earns a step. Below 1, a longer episode is still a better one.
TOLL = 0.9
HEARD = 200  # episodes before it may give way, since sparse rewards take long to find
GENERATIONS = 12  # that the budget must still allow, however noisy the returns are
# A member has settled when its gain, with this many standard errors added, is a negligible share of
# all that it has gained. Without that margin, noise alone ended searches that were still rising.
MARGIN, NEGLIGIBLE = 2.0, 0.05


def pace(size: int, episodes: int) -> Pace:
    """For a climber from the start, with `size` weights.

    A step changes the actions more where there are more weights, and a search with more episodes
    for each weight can afford to start wider. Beyond 1.6, steps only saturate the actions.
    """
    step = min(2.4 / math.sqrt(size) * (episodes / size) ** 0.4, 1.6)
    pairs = min(max(round(math.sqrt(episodes) / 3.75), 8), 24)  # fewer than 8 lost on every task
    return Pace(step, cooling=COOLING, pairs=pairs, biases=0.5, pull=0.03)


class Recipe(NamedTuple):
    """How a member searches. The one that `opens` is the first to run.

    While a member leads and has not settled it prolongs its trial, unless the budget is `ample`.
    It does not begin while it `defers`.
    """

    layout: Layout
    trial: Trial
    scouts: bool = False
    opens: bool = False
    ample: float = math.inf
    defers: Callable[[], bool] = bool


@dataclasses.dataclass(frozen=True, kw_only=True)
class Generation(noisyport.Batch):
    """Policies for common episodes. Any after the first `size` are a replay."""

    search: Scout | Climber
    size: int
    elites: list[Elite]  # a scout's, which are its first points
    first_gap: float = 0.0  # of the replay


class Evolution:
    """A solver of tagged points, which searches one network. It climbs from `start`, if given."""

    flexible = True
    offers = frozenset({"needs"})

    def __init__(
        self, context: noisyport.Context, points: Points, recipe: Recipe, start: np.ndarray | None
    ) -> None:
        self._context, self._points, self._recipe = context, points, recipe
        self._layout, self._weights = recipe.layout, recipe.layout.start(context.rng)
        self._toll: float | None = None if recipe.opens else 0.0  # None until it is measured
        if start is not None:
            self._start_at(start)
        self._search: Scout | Climber | None = None  # until it is asked, when its budget is known
        self._asked = self._climbs_from = 0  # episodes
        self._repeats = Repeats()
        self._levels: list[float] = []  # each generation's upper quartile of returns
        self._gave_way = False

    def _start_at(self, x: np.ndarray) -> None:
        self._layout, self._weights = self._points.split(x)
        self._toll = 0.0  # what doing nothing earns is unknown

    @property
    def _remaining(self) -> int:
        evidence = self._context.evidence
        spent = evidence.count if evidence else self._asked
        return max((self._context.budget or 2 * max(spent, 1000)) - spent, 1)

    @property
    def noisy(self) -> bool:
        """Whether it has found the returns to be mostly chance."""
        return self._repeats.count > 1

    @property
    def needs(self) -> int:
        context, recipe = self._context, self._recipe
        if self._search is None and recipe.defers():
            return sys.maxsize
        length = recipe.trial.length(self._layout, context.budget)
        if self._gave_way or (context.budget or 0) >= recipe.ample or self._asked < length:
            return length
        leads = context.evidence and np.array_equal(context.evidence.best, self.recommend())
        return self._asked + 1 if leads else length

    def _searching(self) -> Scout | Climber:
        layout, rng = self._layout, self._context.rng
        if self._search is None and self._recipe.scouts:
            self._search = Scout(AFTER_SCOUTING.gains(layout), rng)
            self._climbs_from = int(SCOUTING * self._remaining)
        elif self._search is None:
            own = pace(layout.dimension, self._remaining)
            self._search = Climber(layout, self._weights, own, rng)
        elif isinstance(self._search, Scout) and self._asked > self._climbs_from:
            self._search = Climber(layout, self._weights, AFTER_SCOUTING, rng)
        return self._search

    def ask(self) -> Generation:
        search, repeats, gap, elites = self._searching(), self._repeats.count, 0.0, []
        if isinstance(search, Scout):
            weights, elites = search.ask(), list(search.elites)
        else:
            climbed = self._asked - self._climbs_from
            weights = search.ask(climbed / (climbed + self._remaining), self._context.workers)
        size = len(weights)
        if replay := self._repeats.replay():
            weights, gap = np.vstack([weights, replay[0]]), replay[1]
        self._asked += len(weights) * repeats
        points = self._points.tagged(self._layout, weights)
        return Generation(points, repeats, search=search, size=size, elites=elites, first_gap=gap)

    def tell(self, results: noisyport.Results) -> None:
        out, search = results.batch, results.batch.search
        if self._search is not out.search or len(results.mean) < len(out.points):
            return  # it is a scout's that came late, or the budget ended within it
        returns = -results.mean[: out.size]
        weights = results.points[: out.size, : self._layout.dimension]
        self._levels.append(float(np.sort(returns)[3 * len(returns) // 4]))
        if isinstance(search, Scout):
            search.tell(weights, out.elites, returns)
            self._weights = search.best()
            return
        if out.first_gap:
            affordable = self._remaining // (GENERATIONS * out.size)
            self._repeats.tell(out.first_gap, results.mean[-1] - results.mean[-2], affordable)
        if not self._recipe.scouts:  # refining switches gained more from generations than repeats
            self._repeats.note(weights, returns)
        self._climb(search, weights, returns, (results.extras or [[]] * out.size)[: out.size])
        if self._asked >= max(self._recipe.trial.length(self._layout, self._context.budget), HEARD):
            # Where returns are mostly chance, a model of all the episodes may well do better.
            self._gave_way |= (self._recipe.opens and self.noisy) or settled(self._levels)

    def _climb(
        self,
        climber: Climber,
        weights: np.ndarray,
        returns: np.ndarray,
        reports: list[list[Report]],
    ) -> None:
        """A policy whose episodes failed may have no report, and then pays the highest toll."""
        steps = np.array([sum(r["steps"] for r in each) / (len(each) or 1) for each in reports])
        tolls = (self._toll or 0.0) * np.where(steps, steps, steps.max())
        climber.tell(weights, returns - tolls)
        self._weights = climber.average
        for centre in reports[-1]:
            climber.follow(np.array(centre["mean"]), np.array(centre["deviation"]))
            if self._toll is None:
                self._toll = TOLL * max(float(returns[-1] / steps[-1]), 0.0)

    def recommend(self) -> np.ndarray:
        return self._points.tagged(self._layout, self._weights)

    def adopt(self, x: np.ndarray) -> None:
        """A member that has begun moves only within its network.

        Of those that have not, the opening one goes anywhere, since it leads after a warm start.
        """
        if self._search is None and self._recipe.opens:
            self._start_at(x)
        elif self._search and self._points.of(self._layout, x):
            self._weights = self._points.split(x)[1]
            self._search.move(self._weights)


def settled(record: list[float]) -> bool:
    """Whether a search's levels rose little with the last doubling of its generations."""
    levels, count = np.array(record), len(record)
    if count < 4:
        return False
    before, now = levels[3 * count // 8 : count // 2], levels[3 * count // 4 :]
    noise = np.abs(np.diff(levels[3 * count // 8 :])).mean() * math.sqrt(math.pi) / 2
    error = noise * math.sqrt(1 / len(before) + 1 / len(now))
    risen = max(now.mean() - levels[0], 0.0)
    return bool(now.mean() - before.mean() + MARGIN * error <= NEGLIGIBLE * risen)
