"""The interface of a way to share the budget. `paper.py` and `practical.py` implement it."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from noisyport._engine.member import Member
from noisyport._engine.race import Entrant, Race
from noisyport._engine.tally import Tally
from noisyport._engine.team import Team
from noisyport.defaults import Place


class Terms(NamedTuple):
    """r_n, s_n and lag(r_n). A lag of None compares whatever the solvers recommend by then."""

    r: int
    s: int
    lag: int | None


class Plan(Protocol):
    """Starts the members, and says who runs before each race and what is raced.

    `active` holds the members that are not retired, best first, so the first one leads.
    """

    budget: int | None  # of the whole search. It changes when a run is extended
    size: int  # how many solvers it was given, once it has begun
    rule: str  # by which a race spends its samples
    strict: bool  # whether it is the paper's, in which nothing but a race overrules the leader

    @property
    def longest_batch(self) -> float:
        """The most evaluations that a member which can be told part of a batch may get now."""

    def member_budget(self, size: int) -> int | None:
        """The most that one of `size` members can expect to get."""

    def begin(self, team: Team, places: dict[str, Place], tally: Tally) -> None:
        """Start the first members and the first round."""

    def stand_ins(self) -> list[Member]:
        """Start any members that were to come later, since all the others are retired."""

    def behind(self, active: list[Member]) -> list[Member]:
        """The members that have more to do in this round, in the order to run them."""

    def awaits(self, active: list[Member]) -> bool:
        """Whether the race must wait for values that were asked for."""

    def note(self, member: Member) -> None:
        """A member has been told a batch."""

    def nominees(self, active: list[Member]) -> tuple[list[Entrant], int]:
        """What the race that ends this round compares, and on how many samples each."""

    def advance(self, race: Race, active: list[Member], answer: np.ndarray) -> None:
        """Start the next round. `active` is as `race` ranked it, and `answer` is the judge's."""
