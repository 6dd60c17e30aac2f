"""The interface of a way to share the budget. `paper.py` and `practical.py` implement it."""

from __future__ import annotations

from typing import Protocol

from noisyport._engine.comparison import OpenComparison
from noisyport._engine.member import Member


class Plan(Protocol):
    """Says who runs before each comparison, and what is compared.

    `active` holds the members that are not retired, best first, so the first one leads.
    """

    budget: int | None  # of the whole search. It changes when a run is extended
    rounds_grow: bool  # whether later rounds are sure to cost evaluations

    def member_budget(self, size: int) -> int | None:
        """The most that one of `size` members can expect to get."""

    def begin(self, members: list[Member]) -> None:
        """Start the first round."""

    def count_in(self, evaluations: int) -> None:
        """So many evaluations went to an opening, before the first round."""

    def behind(self, active: list[Member]) -> list[Member]:
        """The members that have more to do in this round, in the order to run them."""

    def awaits(self, active: list[Member]) -> bool:
        """Whether the comparison must wait for values that were asked for."""

    def note(self, member: Member) -> None:
        """A member has been told a batch."""

    def compare(self, active: list[Member]) -> OpenComparison:
        """The comparison that ends this round."""

    def advance(self, comparison: OpenComparison, active: list[Member]) -> None:
        """Start the next round. `active` is as `comparison` ranked it."""
