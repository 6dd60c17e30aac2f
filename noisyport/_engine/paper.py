"""NOPA and INOPA, from Cauwet, Liu, Rozière and Teytaud, "Algorithm Portfolios for Noisy
Optimization". Line numbers are those of its Algorithm 3, which is Algorithm 1 for solvers that run
in whole batches, with sharing.

    while the budget is not exhausted:                                      10  (Selection)
        run each solver i until it has made R_i >= r_n evaluations          19  behind, awaits
        i* = the solver whose recommendation after lag(r_n) evaluations     12  nominees
             has the lowest mean of s_n samples
        if sharing, all solvers move to the recommendation of i*            14  advance
        n = n + 1                                                           17  advance
    recommend what i* now recommends                                        26  (Selection)

INOPA (Algorithm 2) makes the same comparisons. Since they look no further than lag(r_n), it runs
only i* to r_n.
"""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from noisyport._engine.member import Member
from noisyport._engine.plan import Terms
from noisyport._engine.race import Entrant, Race
from noisyport._engine.tally import Tally
from noisyport._engine.team import Team
from noisyport.defaults import Place

HORIZON = 10**12  # evaluations that no run will reach
LOOK_AHEAD = 1000  # rounds, beyond which a slow lag is followed in steps of 5% instead


class Round(NamedTuple):
    """The evaluations that the leader and the others make by comparison n, and its terms."""

    leader: int
    others: int
    terms: Terms


class Nopa:
    """Algorithms 1 and 3: every solver gets the same number of evaluations. It is a `Plan`.

    `terms(n, budget)` gives the sequences, and `rule` says how a comparison spends its samples.
    """

    strict, longest_batch = True, math.inf

    def __init__(
        self,
        terms: Callable[[int, int | None], Terms],
        budget: int | None,
        rule: str,
        sharing: bool,
    ) -> None:
        self.terms, self.budget = terms, budget
        self.rule, self.sharing = rule, sharing
        self.n = 1  # line 6
        self.current = self.round(1)
        self._past: dict[str, PastRecommendations] = defaultdict(PastRecommendations)

    def round(self, n: int) -> Round:
        terms = self.terms(n, self.budget)
        return Round(terms.r, terms.r, terms)

    def member_budget(self, size: int) -> int | None:
        return None if self.budget is None else max(self.budget // size, 1)

    def begin(self, team: Team, places: dict[str, Place], tally: Tally) -> None:
        """Every solver starts at once."""
        space, factories = team.space, {k: p.factory for k, p in places.items() if not p.exact}
        self.size = len(factories)
        team.budget = self.member_budget(self.size)
        self.members = [team.start(*each, space.start, team.width) for each in factories.items()]
        for member in self.members:
            self.note(member)

    def stand_ins(self) -> list[Member]:
        return []

    def target(self, member: Member, leader: Member) -> int:
        """The evaluations that `member` is to have made by the end of the round."""
        return self.current.leader if member is leader else self.current.others

    def behind(self, active: list[Member]) -> list[Member]:
        """Lines 19 to 23. The evaluations under way count, so that workers need not wait."""
        short = [m for m in active if m.committed < self.target(m, active[0])]
        return self.in_turn(short, active[0])

    def in_turn(self, behind: list[Member], leader: Member) -> list[Member]:
        """Algorithm 1, lines 14 to 16: the solvers keep level."""
        return sorted(behind, key=lambda member: member.committed)

    def awaits(self, active: list[Member]) -> bool:
        """Line 11."""
        others = self.current.others
        return any(m.evaluations < min(others, self.target(m, active[0])) for m in active)

    def note(self, member: Member) -> None:
        if len(self.members) > 1:
            self._past[member.name].note(member, self)

    def nominees(self, active: list[Member]) -> tuple[list[Entrant], int]:
        """Line 12: each member's recommendation after lag(r_n) evaluations, and s_n."""
        _, s, lag = self.current.terms
        past = (None if lag is None else self._past[member.name].after(lag) for member in active)
        return list(map(Member.nominee, active, past)), s

    def advance(self, race: Race, active: list[Member], answer: np.ndarray) -> None:
        """Lines 14 to 17."""
        self.n += 1
        self.current = self.round(self.n)
        if self.sharing:
            for member in active[1:]:
                member.adopt(active[0].best)


class Inopa(Nopa):
    """Algorithm 2, with the counts of Theorem 2.2: r_n for the leader, lag(r_n) for the others."""

    def round(self, n: int) -> Round:
        terms = self.terms(n, self.budget)
        others = terms.r if terms.lag is None else terms.lag
        return Round(terms.r if n > 1 else others, others, terms)  # at first there is no i*

    def member_budget(self, size: int) -> int | None:
        return self.budget

    def in_turn(self, behind: list[Member], leader: Member) -> list[Member]:
        """Algorithm 2: i* runs (lines 13 to 17), and then the others (lines 20 to 22)."""
        return behind if self.n > 1 else super().in_turn(behind, leader)


class PastRecommendations:
    """Those of one solver's recommendations that later comparisons will look at, and no others."""

    def __init__(self) -> None:
        self._kept: deque[tuple[int, np.ndarray]] = deque()
        self._n = 0  # the round whose lag is next to be reached
        self._due = 0.0  # that lag

    def note(self, member: Member, plan: Nopa) -> None:
        evaluations = member.evaluations
        if evaluations < self._due:
            return
        self._kept.append((evaluations, member.best))
        while self._due <= evaluations:
            if self._n >= plan.n + LOOK_AHEAD:
                self._due = 1.05 * evaluations + 1
                return
            self._n += 1
            leader, _, terms = plan.round(self._n)
            self._due = math.inf if terms.lag is None or leader > HORIZON else terms.lag

    def after(self, evaluations: int) -> tuple[int, np.ndarray] | None:
        """The first recommendation made after at least `evaluations`. Earlier ones are dropped."""
        while self._kept and self._kept[0][0] < evaluations:
            self._kept.popleft()
        return self._kept[0] if self._kept else None
