"""Runs a `Contest` in place of a search. A point is a candidate's index, as {"candidate": i}."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from noisyport._engine.batch import OpenBatch
from noisyport._engine.choice.contest import Contest
from noisyport._engine.choice.standings import Standings
from noisyport._engine.engine import Engine, Status
from noisyport._engine.events import BudgetSet, Issued, Observed, Told
from noisyport._engine.race import Entrant
from noisyport._engine.setup import Setup
from noisyport._engine.tally import Tally
from noisyport._engine.team import Team
from noisyport._space import Space, decode_one
from noisyport.ranking import Ranking, Row

KEY, NAME = "candidate", "select"


class ChoiceSetup(Setup):
    """`labels` stand for the candidates, `items`, in a journal."""

    def __init__(self, items: list[Any], labels: list[Any], *search: Any, **options: Any) -> None:
        super().__init__(*search, **options)
        self._items, self.candidates, self.factories = items, labels, {}

    def engine(self, space: Space, seed: int | None, budget: BudgetSet) -> Engine:
        rng = np.random.default_rng(seed)
        points = space.encode_all([{KEY: i} for i in range(len(self._items))], str)
        contest = Contest([Entrant(NAME, point) for point in points], self.paired)
        tally = Tally(self.maximize, functools.partial(decode_one, space))
        nobody: Any = _NoSolvers(Team(space, rng, self.paired), tally)
        engine = ChoiceEngine(space, nobody, budget, rng, paired=self.paired)
        engine.contest, engine.candidates = contest, self._items
        return engine


class _NoSolvers:
    """Stands in for the `Selection`, since nobody is to hear of the values but the contest."""

    def __init__(self, team: Team, tally: Tally) -> None:
        self.team, self.tally = team, tally

    def _ignore(self, *_: Any) -> None:
        return None

    set_budget = close = observe = move_to = _ignore


class ChoiceEngine(Engine):
    contest: Contest
    candidates: Sequence[Any]

    @property
    def leader(self) -> str:
        return f"candidate {self.contest.leader}"

    def status(self) -> Status:
        values = self.contest.values[self.contest.leader]
        values = values[np.isfinite(values)]
        mean = self.tally.sign * np.sum(values / values.size) if values.size else np.nan
        return super().status()._replace(estimate=mean)

    def _next_batch(self) -> OpenBatch:
        batch = self.contest.open(max(self.remaining, 1))
        assert batch is not None
        batch.solver = NAME
        return batch

    def _give_seeds(self, *batches: OpenBatch) -> None:
        """Every round counts its seeds from 0."""
        for batch in batches:
            batch.paired = self.team.paired

    def _record(self, told: Told, issued: Issued, values: Any) -> tuple[Any, Any]:
        place = int(issued.batch.seed_number(issued.slot))
        self.contest.record(issued.point()[KEY], place, values)
        return values, told.stderr

    def _observe(self, observed: Observed) -> None:
        """The rows of a journal that did not replay, which come in the order of their seeds."""
        super()._observe(observed)
        for x, value in zip(observed.points, observed.values.tolist(), strict=True):
            self.contest.record(x[KEY], None, self.tally.sign * value)

    def result(self, error: str | None) -> Any:
        return ranking_of(self.contest.standings(), self.candidates, self.tally.sign, error)


def ranking_of(
    standings: Standings, candidates: Sequence[Any], sign: float, error: str | None
) -> Ranking:
    """`standings` are of the user's values times `sign`."""
    estimates, plausible = (sign * standings.estimates() + 0.0).tolist(), standings.plausible()
    rows = []
    for i in standings.order().tolist():
        fun, *ends = estimates[i]
        counts = int(standings.samples[i]), bool(plausible[i]), int(standings.failures[i])
        rows.append(Row(candidates[i], fun, (min(ends), max(ends)), *counts, i))
    return Ranking(tuple(rows), sign < 0, error)
