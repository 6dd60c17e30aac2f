"""The default plan: INOPA, with rounds that suit a finite run.

Rounds are counted in evaluations of the whole run, and double. Within a round the members take
turns in proportion to their weights, which the last race set. A member that has a later place in a
preset is started from the answer so far, unless it explores. One that has settled gets a restart: a
copy that searches elsewhere, whose finds reach the answer through the evidence. Those that say what
they need before they are worth judging wait for a trial. Trials come one at a time, and each ends
with a race.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from noisyport._engine.member import Member
from noisyport._engine.race import Entrant, Race
from noisyport._engine.restarts import Restarts
from noisyport._engine.tally import Tally
from noisyport._engine.team import Team
from noisyport.defaults import Place

LAST = 0.9  # the part of a budget that comes before the last race
TIED = 0.5  # a member's weight beside the leader's, until it is beaten
READING = 0.5  # of that, for one that learns from the others' turns too
# An explorer loses the early races, and yet wins on many basins if the run is long. So its weight
# is at least this in a run of so many evaluations a dimension, and less in a shorter one.
EXPLORING, LONG = 0.7, 1000
TRIAL = 2.0  # the weight of a member on trial, so that a long trial ends before the last races
AFFORDED = 0.5  # of the budget left: the longest trial that may begin
FIRST_ROUND = 6  # evaluations a member, and as many again


def samples(evaluations: int) -> int:
    """The default s_n. It grows more slowly than the run, so races come to cost little."""
    return max(3, math.ceil(0.4 * evaluations**0.6))


class Doubling(NamedTuple):
    """The lengths of rounds that double, from one of about `first` evaluations."""

    first: int

    def total(self, n: int, budget: int | None) -> int:
        """The run's evaluations by race n. One of these falls near the end of a budget."""
        first = float(self.first)
        if budget is not None:
            first = LAST * budget / 2 ** max(round(math.log2(LAST * budget / first)), 0)
        return math.ceil(max(first, self.first / 2) * 2.0 ** min(n - 1, 200))


class Practical:
    """The `Plan` of INOPA under a schedule with no `r` and no `lag`. `s(n, length)` is its s_n.

    `sharing` moves every member to the answer after each race. None moves only those that were
    beaten and that learn from others' evaluations.
    """

    strict = False

    def __init__(
        self, s: Callable[[int, int], int], budget: int | None, rule: str, sharing: bool | None
    ) -> None:
        self._s, self.budget, self.rule, self._sharing = s, budget, rule, sharing
        s(1, 1)  # so that a faulty schedule is refused before any evaluation
        self._n, self._raced_at = 1, 0  # the round, and the run's evaluations when it began
        self._losses: Counter[str] = Counter()  # races in a row in which each was beaten
        self._began: dict[str, int] = {}  # each member's evaluations before this round
        self._raced: dict[str, int] = {}  # and by the last race that it lost
        self._trial: Member | None = None

    def member_budget(self, size: int) -> int | None:
        return self.budget

    def begin(self, team: Team, places: dict[str, Place], tally: Tally) -> None:
        self._team, self._tally, self._waiting = team, tally, dict(places)
        self.size, self._restarts = len(places), Restarts(team)
        self._need_exact = [name for name, place in places.items() if place.exact]
        self._explorers = [name for name, place in places.items() if place.explores]
        first = min(place.after for place in places.values() if not place.exact)
        for name in [
            name for name, place in places.items() if place.after == first and not place.exact
        ]:
            team.start(name, self._waiting.pop(name).factory, team.space.start, team.width)
        self._doubling = Doubling(FIRST_ROUND * (len(team.members) + 1))
        self._start_those_due(team.space.start)

    @property
    def _ends(self) -> float:
        """The run's evaluations by the end of this round, or infinity if no race follows."""
        totals = (self._doubling.total(n, self.budget) for n in itertools.count(1))
        total = next(
            each for each in totals if each > self._raced_at
        )  # the budget may have changed
        return math.inf if self.budget is not None and total >= self.budget else total

    @property
    def longest_batch(self) -> float:
        """A batch may pass a round's end, but not far into what the last race needs."""
        if self.budget is None or self._ends == math.inf:
            return math.inf
        return max((LAST + (1 - LAST) / 4) * self.budget - self._tally.nfev, FIRST_ROUND)

    def _start_those_due(self, answer: np.ndarray) -> None:
        team, evidence = self._team, self._team.evidence
        for name, place in list(self._waiting.items()):
            ready = evidence.count >= place.after and self._ends < math.inf
            exact = team.leader.context.exact
            if (ready and (exact or not place.exact)) or (team.leader.retired and not place.exact):
                start, width = answer, team.width_for(answer, evidence.count // 2)
                if place.explores:
                    start, width = team.space.start, team.width
                team.start(name, self._waiting.pop(name).factory, start, width)
                why = "there is no noise" if place.exact else "there is evidence enough for it"
                self._tally.note(f"{name} starts, since {why}")

    def _stop_those_misled(self) -> None:
        """Rare noise may show itself after a member has relied on there being none."""
        team = self._team
        for member in team.active if team.evidence.noisy else []:
            if member.name.removesuffix(" restarts") in self._need_exact and len(team.active) > 1:
                member.retire("it needs exact values, and there is noise")

    def stand_ins(self) -> list[Member]:
        self._start_those_due(self._team.leader.best)
        return self._team.active

    def _trial_is_over(self) -> bool:
        return self._trial is not None and not self._trial.lacks()

    def _begin_a_trial(self) -> None:
        """It goes to the first member that lacks evaluations, of those that the budget affords."""
        left = math.inf if self.budget is None else self.budget - self._tally.nfev
        members = self._team.members.values()
        self._trial = next((each for each in members if 0 < each.lacks() <= AFFORDED * left), None)

    def _waits(self, member: Member) -> bool:
        return member not in (self._trial, self._team.leader) and member.lacks() > 0

    def _weight(self, member: Member) -> float:
        if member is self._trial:
            return TRIAL
        # Without noise a descent needs its turns most just before it takes the lead.
        if member is self._team.leader or member.name in self._need_exact:
            return 1.0
        if member.name == self._restarts.name:
            return self._restarts.weight
        weight = TIED * (READING if member.observes else 1) / (1 + self._losses[member.name]) ** 1.5
        if member.name not in self._explorers:
            return weight
        length = (self.budget or self._tally.nfev) / max(self._team.space.dimension, 1)
        return max(weight, EXPLORING * min(length / LONG, 1))

    def behind(self, active: list[Member]) -> list[Member]:
        self._stop_those_misled()
        if self._trial is None:
            self._begin_a_trial()
        due = self._tally.nfev >= self._ends or self._trial_is_over()
        raced = [member for member in active if member.name != self._restarts.name]
        if due and all(m.committed or m.idle or self._waits(m) for m in raced):
            return []
        if self._n == 1 and self._waiting:  # a warm start may have made them due
            self._start_those_due(active[0].best)
        if (spent := self._restarts.keep_one_going()) is not None:  # its turns pass to the next
            self._began[self._restarts.name] = self._began.get(self._restarts.name, 0) - spent
        ready = [m for m in self._team.active if not (m.idle or self._waits(m))] or active[:1]
        if self._ends == math.inf and self._n > 1 and not active[0].context.exact:
            return ready[:1]  # no race follows that could make use of the others

        def turns(member: Member) -> float:
            return (member.committed - self._began.get(member.name, 0)) / self._weight(member)

        return sorted(ready, key=turns)

    def awaits(self, active: list[Member]) -> bool:
        return any(member.batches and not member.evaluations for member in active)

    def note(self, member: Member) -> None:
        """Only the latest recommendations are raced, so there is nothing to keep."""

    def nominees(self, active: list[Member]) -> tuple[list[Entrant], int]:
        # A loser that has not run since has nothing new to show, unless it learns from others.
        members = [
            member
            for member in active
            if member.name != self._restarts.name
            and not self._waits(member)
            and (member.observes or self._raced.get(member.name) != member.evaluations)
        ]
        return [member.nominee() for member in members], self._s(self._n, self._tally.nfev)

    def advance(self, race: Race, active: list[Member], answer: np.ndarray) -> None:
        lost = dict(zip((e.solver for e in race.entrants), race.beaten().tolist(), strict=True))
        for member in active:
            if member.name in lost:
                self._losses[member.name] = (self._losses[member.name] + 1) * lost[member.name]
                follows = lost[member.name] and member.observes and not member.lacks()
                if member is not active[0] and (
                    follows if self._sharing is None else self._sharing
                ):
                    member.adopt(answer, self._team.width_for(answer, self._tally.nfev // 4))
        self._raced = {m.name: m.evaluations for m in active[1:] if lost.get(m.name, True)}
        self._raced_at = self._tally.nfev
        while self._doubling.total(self._n, self.budget) <= self._raced_at:
            self._n += 1
        if self._trial_is_over():
            self._trial = None
        self._start_those_due(answer)
        self._began = {member.name: member.committed for member in self._team.active}
