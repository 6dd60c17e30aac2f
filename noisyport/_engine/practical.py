"""The default way to share the budget: INOPA, with rounds that suit a finite run.

Rounds are counted in evaluations of the whole run, and double. The members that do not lead get a
share of each, which follows how the favourite has fared, and the leader gets the rest.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from noisyport._engine.comparison import OpenComparison
from noisyport._engine.member import Member
from noisyport._engine.paper import Inopa, Round, Terms

# The first three are in evaluations a dimension.
FIRST = 20  # before the first comparison
SETTLED = 100  # a run no longer than this goes to the leader, but for the first round
AMPLE = 2000  # beyond this, the others' share falls towards 0
SHARE = 0.5  # what the others get of a run between those lengths
LAST = 0.87  # the part of a budget that comes before the last comparison

CLEAR = 1.5  # standard errors that tell a clear win from a tie
# What the others get of their planned share, by how a favourite fared. A clear win shows that noise
# does not limit it yet, so evaluations are worth more to the others, who may find a better basin.
AFTER_A_CLEAR_WIN, AFTER_A_TIE, AFTER_A_LOSS = 1.7, 0.4, 0.2
HEAD_START = 0.7  # with no budget, the others finish a round when the leader is this far through it


def samples(evaluations: int) -> int:
    """The default s_n. It grows more slowly than the run, so comparisons come to cost little."""
    return max(3, math.ceil(0.4 * evaluations**0.6))


class Doubling(NamedTuple):
    """The lengths of the default's rounds, for `size` members."""

    dimension: int
    size: int

    def total(self, n: int, budget: int | None) -> int:
        """The run's evaluations by comparison n. One of these falls near the end of a budget."""
        first = float(max(FIRST * self.dimension, 10 * self.size))
        if budget is not None:
            last = LAST * budget
            first = last / 2 ** max(round(math.log2(last / first)), 2)
        return math.ceil(max(first, 4 * self.size) * 2.0 ** min(n - 1, 200))

    def share(self, n: int, budget: int | None) -> int:
        """The evaluations of each member that does not lead, by comparison n."""
        total, d = self.total(n, budget), self.dimension
        if budget is not None and total > budget:
            return 0  # no comparison follows that could make use of them
        spare = total * max(1 - SETTLED * d / (budget or total), 0)
        spare *= min(AMPLE * d / total, 1) ** 0.3
        return math.ceil(self.total(1, budget) / self.size + SHARE * spare / max(self.size - 1, 1))


class Practical(Inopa):
    """The `Plan` of INOPA under a schedule with no `r`. Given a lag, the others run to that."""

    rounds_grow = True

    def __init__(
        self,
        doubling: Doubling,
        terms: Callable[[int, int | None], Terms],
        budget: int | None,
        rule: str,
        sharing: bool,
        paired: bool,
    ) -> None:
        self._doubling = doubling
        super().__init__(terms, budget, rule, sharing, paired)
        self._adaptive = self.current.terms.lag is None  # whether shares follow the comparisons
        self._total = doubling.total(1, budget)  # the run's evaluations by the end of this round
        self._elsewhere = 0  # evaluations spent on comparisons and on an opening
        self._factor: float | None = None  # of the others' planned share; None with no favourite
        self._planned = max(self.current.others - self.current.leader, 0)  # that share

    def round(self, n: int) -> Round:
        terms = self.terms(n, self.budget)
        others = self._doubling.share(n, self.budget) if terms.lag is None else terms.lag
        return Round(terms.r, others, terms)

    def begin(self, members: list[Member]) -> None:
        super().begin(members)
        self._began = {member.name: 0 for member in members}  # evaluations before this round
        self._beaten = {member.name: 0 for member in members[1:]}  # evaluations when it last lost
        if self._adaptive and self.rule == "race" and members[0].wins_ties:
            self._factor = 1  # a favourite needs no trial run before it is given the lead

    def count_in(self, evaluations: int) -> None:
        self._elsewhere += evaluations

    def target(self, member: Member, leader: Member) -> int:
        if member is not leader:
            if self._factor is None:
                return self.current.others
            return self._began[member.name] + int(self._factor * self._planned)
        taken = sum(
            m.committed if m.retired else max(m.committed, self.target(m, leader))
            for m in self.members
            if m is not leader
        )
        least = self.current.others if self.n == 1 or not self._adaptive else 0
        return max(self._total - taken - self._elsewhere, least)

    def in_turn(self, behind: list[Member], leader: Member) -> list[Member]:
        def progress(member: Member) -> float:
            began = self._began[member.name]
            done = (member.committed - began) / max(self.target(member, leader) - began, 1)
            return done if member is leader else HEAD_START * done

        if self.n == 1 or len(behind) < 2:
            return super().in_turn(behind, leader)
        # The leader has the last word, unless the run may end at any time.
        return behind[::-1] if self.budget else sorted(behind, key=progress)

    def compare(self, active: list[Member]) -> OpenComparison:
        # A loser that has not run since has nothing new to show, unless it learns from others.
        changed = [m for m in active if m.observes or self._beaten.get(m.name) != m.evaluations]
        return super().compare(changed)

    def advance(self, comparison: OpenComparison, active: list[Member]) -> None:
        self._elsewhere += int(comparison.counts.sum())
        self._began = {member.name: member.committed for member in self.members}
        self._beaten = {member.name: member.evaluations for member in active[1:]}
        super().advance(comparison, active)
        self._total = self._doubling.total(self.n, self.budget)
        self._planned = max(self.current.others - self.round(self.n - 1).others, 0)
        if self._adaptive and comparison.favourite is not None and len(comparison.entrants) > 1:
            won = comparison.ranking()[0] == comparison.favourite
            after_a_win = AFTER_A_CLEAR_WIN if comparison.lead() > CLEAR else AFTER_A_TIE
            self._factor = after_a_win if won else AFTER_A_LOSS
