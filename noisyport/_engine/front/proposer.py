"""The member that evaluates where the front has most to gain."""

from __future__ import annotations

import numpy as np

from noisyport._engine.front.beliefs import Beliefs, Forecast
from noisyport._engine.front.survey import Survey
from noisyport._engine.front.worth import REPEATS, Contest
from noisyport.contract import Batch, Context, Results
from noisyport.models.gaussian.window import Window

OPENING = 6  # evaluations that come before the models are asked, beside one for each parameter
MOVES, PARENTS = 60, 6  # further candidates, about the worthiest
SHORTLIST, REVISED = 150, 24  # candidates for a batch, and those valued anew for each of its points
# A batch is this share of the evaluations so far, so the number of fits grows as a logarithm. In a
# budget of `LONG` or more it is twice that, since each fit costs more and changes less.
GROWTH, LONG = 0.05, 300
MAX_POINTS = 40  # a larger batch repeats its points
PAIRED = 4  # points that share a seed
MAX_PENDING = 64  # the latest pending points, which new ones keep away from


def opening(parameter: np.ndarray, budget: int | None) -> int:
    """The size of the first design, which takes a quarter of a budget at most."""
    wanted = len(np.unique(parameter)) + OPENING
    return max(min(wanted, (budget or 4 * wanted) // 4), 4)


class Proposer:
    """A solver for all the objectives at once, which reads them from the `survey`."""

    flexible = True

    def __init__(self, context: Context, survey: Survey) -> None:
        self._context, self._survey = context, survey
        self._window = Window.about(survey.beliefs.domain, context.start, context.width)
        self._pending: list[Batch] = []

    def ask(self) -> Batch:
        context, survey, evidence = self._context, self._survey, self._survey.beliefs.evidence
        share = GROWTH * min(max(2 * (context.budget or evidence.count) / LONG, 1), 2)
        wanted = max(int(share * evidence.count), context.workers // 2, PAIRED * context.paired, 1)
        size = min(wanted, MAX_POINTS)
        pending = np.vstack([evidence.pending, *(batch.points for batch in self._pending)])
        lacking = opening(context.parameter, context.budget) - evidence.count - len(pending)
        if lacking <= 0 and survey.update(context.rng):
            points = self._propose(size, pending[-MAX_PENDING:])
        else:
            wanted = size = max(lacking, size)
            points = self._scattered(size, first=not evidence.count + len(pending))
        groups = np.arange(size) % max(size // PAIRED, 1) if context.paired else None
        self._pending = [*self._pending[-MAX_PENDING:], Batch(points, wanted // size, groups)]
        return self._pending[-1]

    def tell(self, results: Results) -> None:
        self._pending = [batch for batch in self._pending if batch is not results.batch]

    def recommend(self) -> np.ndarray:
        return self._survey.centre

    def _scattered(self, size: int, first: bool) -> np.ndarray:
        """A Latin hypercube. The `first` one begins with a start that the user gave."""
        context, space, window = self._context, self._survey.beliefs.space, self._window
        cells = context.rng.permuted(np.tile(np.arange(size), (context.dimension, 1)), axis=1).T
        points = window.low + window.width * (cells + context.rng.random(cells.shape)) / size
        if first and space.started:
            points[0] = context.start
        return space.feasible(points)

    def _propose(self, size: int, pending: np.ndarray) -> np.ndarray:
        survey, beliefs = self._survey, self._survey.beliefs
        seen = survey.seen.take(np.unique(survey.seen.points, axis=0, return_index=True)[1])
        if len(known := np.vstack([beliefs.failures, pending])):
            beliefs = beliefs.expecting(known, REPEATS)
            seen = beliefs.forecast(seen.points)
        contest = Contest(survey, beliefs, seen)
        worths = contest.worths(contest.candidates(seen))
        parents = seen.points[np.argsort(-worths, kind="stable")[: max(PARENTS, size)]]
        new = beliefs.forecast(survey.moves(parents, MOVES, self._context.rng))
        worths = np.append(worths, contest.worths(contest.candidates(new)))
        best = np.argsort(-worths, kind="stable")[: SHORTLIST if size > 1 else 1]
        return _batch(contest, beliefs, seen.joined(new).take(best), size)


def _batch(contest: Contest, beliefs: Beliefs, shortlist: Forecast, size: int) -> np.ndarray:
    """Each further point is picked as if the earlier ones had given what the models predict."""
    candidates = contest.candidates(shortlist)
    worths, errors = contest.worths(candidates), np.sqrt(candidates.variances)
    among = beliefs.correlations(shortlist.points, shortlist.points)
    among *= errors[:, None] * errors[..., None]
    chosen = [0]
    while len(chosen) < size:
        last, (links, variances, noise, _) = chosen[-1], candidates
        pull = (among[:, last] / (variances + noise)[:, last, None])[..., None]
        links -= pull * links[:, None, last]
        among -= pull * among[:, None, last]
        variances[:] = np.maximum(np.einsum("jii->ji", among), 0)
        top = np.argsort(-worths, kind="stable")[:REVISED]
        worths[top] = contest.worths(candidates.take(top))
        chosen.append(int(top[worths[top].argmax()]))
    return shortlist.points[chosen]
