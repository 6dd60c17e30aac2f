"""Shares the budget between the proposer and the solvers that know one objective only.

Such a solver is started afresh for each of its stints, on a weighted problem whose lowest point is
one point of the front. It starts from the models' best guess at that point. All that it evaluates
joins the evidence, and reaches the answer from there.
"""

from __future__ import annotations

import functools
from collections import Counter
from typing import NamedTuple

import numpy as np

from noisyport._engine.front.objectives import split
from noisyport._engine.front.proposer import Proposer, opening
from noisyport._engine.front.survey import SEARCHED, Survey
from noisyport._engine.front.volume import Frame
from noisyport._engine.member import Member
from noisyport._engine.race import Entrant, Race
from noisyport._engine.tally import Tally
from noisyport._engine.team import Team
from noisyport.defaults import Place
from noisyport.models import Surface

PROPOSER = "front"  # its name among the members
SOFT = 0.1  # spans, over which the largest excess gives way to the next: about one value's noise
SLANT = 0.05  # the weight of the mean excess, so that no objective is ever indifferent
PENALTY = 2.0  # spans for each spread by which a measured constraint is broken
STINTS = 16  # in a budget at most, and so about one for each point of a front
SHORTEST = 3  # evaluations of a stint, for each dimension and three more
WIDTH = 0.5  # of a stint's first steps, since it starts near the front
GOLDEN = 0.618034  # of the rays, from one stint's to the next's


class Weighting(NamedTuple):
    """The problem of exceeding a `target` least, in the objective that exceeds it most.

    Unlike a weighted sum, it can reach a concave part of the front (Pascoletti and Serafini,
    "Scalarizing vector optimization problems"). The target is in spans from the reference point.
    """

    frame: Frame
    target: np.ndarray
    spreads: np.ndarray  # of the measured constraints

    def __call__(self, values: np.ndarray, constraints: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            excess = (values - self.frame.reference) / self.frame.span - self.target
            largest = SOFT * np.logaddexp.reduce(excess / SOFT, axis=1)
            broken = np.maximum(constraints / self.spreads, 0).sum(axis=1)
            return np.clip(largest + SLANT * excess.mean(axis=1) + PENALTY * broken, -1e100, 1e100)


class Stints:
    """The `Plan` of a front. `shares` weighs each solver, and the proposer, by name.

    The proposer also makes the opening, and fills any worker that a solver would leave idle.
    """

    strict, rule, longest_batch = False, "race", float("inf")

    def __init__(self, survey: Survey, shares: dict[str, float], budget: int | None) -> None:
        self._survey, self._shares, self.budget = survey, shares, budget
        self._spent: Counter[str] = Counter()  # in stints that are over
        self._guest: Member | None = None  # whose stint it is
        self._length = self._stints = 0
        self._weighting: Weighting | None = None

    def member_budget(self, size: int) -> int | None:
        return self.budget

    def begin(self, team: Team, places: dict[str, Place], tally: Tally) -> None:
        self._team, self._places, self._tally = team, places, tally
        self.size = 1 + len(places)
        factory = functools.partial(Proposer, survey=self._survey)
        self._proposer = team.start(PROPOSER, factory, team.space.start, team.width)

    def weighted(self, table: np.ndarray) -> np.ndarray:
        """The value that solvers see for each row of a minimised table."""
        values, _, constraints = split(table, self._survey.number)
        if self._weighting is None or np.isnan(values).all():
            return 0 * values[:, 0]
        return self._weighting(values, constraints)

    def stand_ins(self) -> list[Member]:
        self.behind([])
        return self._team.active

    def behind(self, active: list[Member]) -> list[Member]:
        guest, team = self._guest, self._team
        if guest and not guest.batches and (guest.retired or not self._has_room(guest)):
            self._end(guest)
        if not self._guest and (name := self._next()) and self._survey.update(team.rng):
            self._start(name)
        guests = [self._guest] if self._guest and self._has_room(self._guest) else []
        return [member for member in (*guests, self._proposer) if not member.retired] or active

    def _has_room(self, guest: Member) -> bool:
        return guest.committed < self._length and not (guest.idle and guest.evaluations)

    @property
    def _next_length(self) -> int:
        whole = self.budget or 2 * self._team.evidence.count
        return max(SHORTEST * (self._team.space.dimension + 3), whole // STINTS)

    def _next(self) -> str | None:
        """The solver that is furthest behind its share, unless the proposer is further."""
        team, count = self._team, self._team.evidence.count
        if count < opening(team.space.parameter, self.budget):
            return None
        turns = {
            name: (self._spent[name] + self._next_length / 2) / self._shares[name]
            for name, place in self._places.items()
            if count >= place.after and name not in team.retired
            if self._proposer.context.exact or not place.exact
        }
        if self._shares[PROPOSER] and not self._proposer.retired:
            turns[PROPOSER] = self._proposer.committed / self._shares[PROPOSER]
        name = min(turns, key=turns.__getitem__, default=PROPOSER)
        return None if name == PROPOSER else name

    def _start(self, name: str) -> None:
        team, survey, number = self._team, self._survey, self._survey.number
        ray = survey.rays[int((0.5 + GOLDEN * self._stints) % 1 * len(survey.rays))]
        target = -ray / ray.sum() / (1 + SEARCHED)  # so that the targets spread as the front does
        self._weighting = Weighting(survey.frame, target, survey.spreads)
        self._stints, self._length = self._stints + 1, self._next_length
        outputs = team.evidence.rows().outputs
        outputs[:, 0] = self.weighted(outputs[:, 1:])
        team.evidence._penalise(0, np.zeros(len(outputs)))
        team.surface = Surface(survey.beliefs.domain, team.evidence)
        guesses = self._weighting(*np.split(survey.front.means, [number], axis=1))
        start = team.evidence.best = survey.front.points[guesses.argmin()]
        budget, team.budget = team.budget, self._length
        self._guest = team.start(name, self._places[name].factory, start, WIDTH * team.width)
        team.budget = budget
        weights = ", ".join(f"{weight:.2f}" for weight in ray / ray.sum())
        self._tally.note(f"{name} starts on the part of the front with the weights {weights}")

    def _end(self, guest: Member) -> None:
        self._spent[guest.name] += max(guest.evaluations, self._length)
        self._guest = None
        if not guest.retired:
            guest.close()
            self._team.ranked.remove(self._team.members.pop(guest.name))

    def awaits(self, active: list[Member]) -> bool:
        """No race is ever due."""
        return True

    def note(self, member: Member) -> None:
        """What a member has found is in the evidence, so there is nothing to keep."""

    def nominees(self, active: list[Member]) -> tuple[list[Entrant], int]:
        return [], 0

    def advance(self, race: Race, active: list[Member], answer: np.ndarray) -> None:
        """There are no rounds."""
