"""A heat, in which several policies play the same episodes."""

from __future__ import annotations

import dataclasses
import math
from typing import NamedTuple

import numpy as np

import noisyport
from noisyport_gymnasium.portfolio.member import Member


@dataclasses.dataclass(eq=False)
class Entrant:
    """One of a member's policies, and its returns in the heats that it has played."""

    member: Member
    weights: np.ndarray
    made_after: int  # of the member's episodes
    count: int = 0
    mean: float = -math.inf
    scatter: float = 0.0  # the sum of the returns' squared distances from their mean

    def add(self, count: int, mean: float, variance: float) -> None:
        gap = mean - self.mean if self.count else 0.0
        total = self.count + count
        self.scatter += (count - 1) * variance if count > 1 else 0.0
        self.scatter += gap**2 * self.count * count / total
        self.mean, self.count = mean - gap * self.count / total, total

    def candidate(self) -> noisyport.Candidate:
        count, member = self.count, self.member
        error = math.sqrt(self.scatter / (count - 1) / count) if count > 1 else math.nan
        return noisyport.Candidate(
            member.name, self.weights, self.made_after, member.used, self.mean, error, count
        )


class Heat(NamedTuple):
    entrants: list[Entrant]
    episodes: int  # for each

    def ranking(self, results: noisyport.Results) -> list[Entrant]:
        """Credit the entrants with `results`. The best comes first, and a tie keeps the order."""
        rows = zip(self.entrants, results.count, results.mean, results.variance, strict=True)
        for entrant, count, cost, variance in rows:
            if count:
                entrant.add(int(count), -float(cost), float(variance))
        return sorted(self.entrants, key=lambda entrant: -entrant.mean)
