"""The members of a run, in the order in which the last race left them."""

from __future__ import annotations

import numpy as np

from noisyport._engine.member import Member
from noisyport._engine.steering import Steering
from noisyport._space import Space
from noisyport.contract import Context, Factory
from noisyport.errors import OptimizationError
from noisyport.models import Evidence, Surface

# A start that is smaller than this share of a bold step says more of the scale than the bounds do.
# A larger one, such as 0.1 between -5 and 5, may be small by chance, and its say fades quickly.
TELLING = 0.01


class Team:
    """Starts members. All of them share one evidence, one surface and one steering."""

    def __init__(self, space: Space, rng: np.random.Generator, paired: bool) -> None:
        self.space, self.rng, self.paired = space, rng, paired
        self.budget: int | None = None  # the most that one member can expect
        self.workers = 1
        self.members: dict[str, Member] = {}
        self.ranked: list[Member] = []
        self.width = np.minimum(space.start_size * (1 + (space.start_size / TELLING) ** 2), 1)
        self.evidence = Evidence(
            space.dimension, space.snap, space.feasible if space.region else None
        )
        self.evidence.best = space.start.copy()
        self.surface = Surface(self._context(space.start, self.width, rng), self.evidence)
        self.steering = Steering(space, self.evidence)

    def _context(self, start: np.ndarray, width: np.ndarray, rng: np.random.Generator) -> Context:
        space = self.space
        box = start.copy(), space.lower.copy(), space.upper.copy()
        return Context(
            space.dimension,
            *box,
            self.budget,
            self.workers,
            rng,
            self.paired,
            space.step.copy(),
            space.snap,
            width=width.copy(),
            kinds=space.kinds.copy(),
            parameter=space.parameter.copy(),
            evidence=self.evidence,
        )

    def start(self, name: str, factory: Factory, x: np.ndarray, width: np.ndarray) -> Member:
        """A new member, ranked last. It takes the place of any that has its name."""
        context = self._context(x, width, self.rng.spawn(1)[0])
        context.surface, context.exact = self.surface, any(m.context.exact for m in self.ranked)
        if old := self.members.get(name):
            old.close()
            self.ranked.remove(old)
        member = self.members[name] = Member(name, factory, context, self.steering)
        self.ranked.append(member)
        return member

    def set_budget(self, budget: int | None, workers: int) -> None:
        self.budget, self.workers = budget, workers
        for member in self.ranked:
            member.context.budget, member.context.workers = budget, workers

    @property
    def active(self) -> list[Member]:
        return [member for member in self.ranked if not member.retired]

    @property
    def leader(self) -> Member:
        return next((member for member in self.ranked if not member.retired), self.ranked[0])

    @property
    def retired(self) -> dict[str, str]:
        return {name: member.retired for name, member in self.members.items() if member.retired}

    def require_a_member(self) -> None:
        if self.leader.retired:
            reasons = "; ".join(f"{name}: {reason}" for name, reason in self.retired.items())
            raise OptimizationError(
                f"No solver is left: all were retired ({reasons}). "
                "Correct their options, give bounds or a scale, or add other solvers."
            )

    def width_about(self, x: np.ndarray, count: int) -> np.ndarray:
        """The spread about `x` of the `count` nearest points, as a step for each coordinate."""
        offsets = (self.evidence.rows().pooled().points - x) / self.width
        squares = np.einsum("ij,ij->i", offsets, offsets)
        near = (
            offsets[np.argsort(np.where(squares > 0, squares, np.inf), kind="stable")[:count]] ** 2
        )
        if not near.any():
            return self.width
        # Halfway to round, since a coordinate that sits on a bound has not been varied.
        return np.minimum(self.width * np.sqrt((near.mean(axis=0) + near.mean()) / 2), self._widest)

    def width_for(self, x: np.ndarray, count: int) -> np.ndarray:
        """The same, but wide enough to see the mean's slope where rare values count."""
        rare = self.evidence.rare_values()
        return np.maximum(self.width_about(x, count), np.minimum(rare.matter * rare.reach / 2, 1))

    @property
    def _widest(self) -> np.ndarray:
        return np.where(np.isfinite(self.space.upper - self.space.lower), 1.0, np.inf)
