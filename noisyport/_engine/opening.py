"""The opening of a default run, which one member has to itself.

Over a few dozen evaluations, dividing them and comparing the members costs more than choosing
gains. So a member that makes the most of each evaluation goes first, and no comparison is made.
If the budget outlasts the opening, the others take its evaluations as a warm start, and the plan's
rounds begin.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from noisyport._engine.member import Member
from noisyport.contract import Results

# The others take the width of their search from this share of the points, the nearest to the
# opener's. The rest explored other basins, and a search that spanned them would lose this one.
NEAR = 0.7


class Opening:
    """`length(budget)` is how many evaluations the `member` gets of a search that long."""

    def __init__(self, member: Member, length: Callable[[int | None], int]) -> None:
        self.member, self._length = member, length
        self._held: list[Results] = []  # the member's, which the others have yet to see
        self._given = 0  # evaluations that came from elsewhere

    def goes_on(self, budget: int | None) -> bool:
        """Evaluations from elsewhere count, since they make the run a longer one."""
        length = self._length(budget and budget + self._given)
        return not self.member.retired and self.member.committed + self._given < length

    def hold(self, results: Results) -> None:
        self._held.append(results)

    def note_given(self, results: Results) -> None:
        self._given += len(results.mean)

    def hand_over(self, others: list[Member]) -> None:
        """Show them the far points and then the near ones, and move them to the opener's."""
        if not self._held:
            return
        self.member.refresh()
        results, best = _joined(self._held), self.member.best
        distances = np.linalg.norm(results.points - best, axis=1)
        near = distances <= np.quantile(distances, NEAR)
        for member in others:
            for rows in ~near, near:
                if rows.any():
                    member.observe(_take(results, rows))
            member.adopt(best)


def _joined(parts: list[Results]) -> Results:
    def errors(part: Results) -> np.ndarray:
        return np.full(len(part.mean), np.nan) if part.stderr is None else part.stderr

    stderr = np.concatenate([errors(part) for part in parts])
    groups = [part.group for part in parts if part.group is not None]
    return Results(
        np.vstack([part.points for part in parts]),
        np.concatenate([part.mean for part in parts]),
        np.concatenate([part.variance for part in parts]),
        np.concatenate([part.count for part in parts]),
        None if np.isnan(stderr).all() else stderr,
        np.concatenate(groups) if groups else None,
    )


def _take(results: Results, rows: np.ndarray) -> Results:
    columns: list = [None if each is None else each[rows] for each in vars(results).values()]
    return Results(*columns)
