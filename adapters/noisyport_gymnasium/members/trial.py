"""How many episodes a member needs before the core's plan may judge it."""

from __future__ import annotations

from typing import NamedTuple

from noisyport_gymnasium.weights import Layout

LEAST = 100  # episodes, which are about five generations


class Trial(NamedTuple):
    """A `share` of the budget, and at least `per_weight` episodes for each of a network's weights.

    The second keeps a large network out of a short search, where a smaller one does better.
    """

    share: float
    per_weight: int

    def length(self, layout: Layout, budget: int | None) -> int:
        return max(int(self.share * (budget or 0)), self.per_weight * layout.dimension, LEAST)
