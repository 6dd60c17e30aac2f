"""Chooses the points to offer: those with the largest hypervolume together, by the models.

The choice depends on the evidence alone. So asking for it does not change a run's path, and a
stored run gives the front that the live one did.
"""

from __future__ import annotations

import numpy as np

from noisyport._engine.batch import OpenBatch
from noisyport._engine.front.beliefs import Beliefs, Forecast
from noisyport._engine.front.survey import MOST_TRIED, MOVES, Survey
from noisyport._engine.front.volume import Frame, best_few, rays, undominated
from noisyport._engine.judge import Judge
from noisyport._engine.member import Member
from noisyport._engine.tally import Tally
from noisyport._engine.team import Team

MARGIN = 0.15  # of the front's span, by which the reference point lies beyond its worst values
FINE = 8  # times as many rays as the search has, and more for a front of over a dozen points
POLISHES = 16  # rounds of moves from the points that are to be offered
# Evaluations at which a point is repeated, to learn of noise. One repeat settles that, unless the
# values tie often, as counts do.
FIRST_CHECK, CHECK_GROWTH = 10, 1.25
AFFORDABLE = 3  # times the front's size: the shortest search that can end by trying each point


class FrontJudge(Judge):
    """Stands for the judge in a `Selection`. It holds no race, as members seek different points."""

    def __init__(self, team: Team, tally: Tally, survey: Survey) -> None:
        super().__init__(team.space, team.evidence, team.surface, tally, strict=False)
        self._team, self._front = team, survey
        self._repeat_due, self._tried = float(FIRST_CHECK), False
        self.checked = False  # whether the final trials are enough to go round the points

    def answer(self, leader: Member) -> np.ndarray:
        return self._front.centre

    def last_answer(self, leader: Member) -> np.ndarray:
        return self._front.centre

    @property
    def holds_back(self) -> bool:
        return False

    def note(self) -> None:
        outputs = self._front.beliefs.outputs
        self.exact = bool(outputs) and all(output.exact for output in outputs)

    def check(self, leader: Member, room: float, overlap: float) -> OpenBatch | None:
        """A point again, until each output is known to be noisy or to be exact.

        A search that may offer only evaluated points ends with those that it would like to offer.
        """
        beliefs, size = self._front.beliefs, self._front.beliefs.objectives.size
        if not beliefs.outputs:
            return None
        due = not (self.checked or self._tried) and AFFORDABLE * size <= (self._team.budget or 0)
        if due and room <= 1.3 * size + overlap and _settles(self._front):
            self._tried, points = True, offer(beliefs.anew(), checked=True)[: int(room)]
        elif self._tally.nfev >= self._repeat_due and not all(
            output.noisy or output.exact for output in beliefs.outputs
        ):
            self._repeat_due, points = (
                CHECK_GROWTH * self._tally.nfev,
                beliefs.succeeded().points[-1:],
            )
        else:
            return None
        return OpenBatch(points, 1, "", "comparison", authors=[leader.name] * len(points))

    def search_on(self) -> None:
        self._tried = False


def _settles(survey: Survey) -> bool:
    """Whether one evaluation of a point would settle what a model can only guess."""
    return any(output.exact for output in survey.beliefs.outputs) or bool(survey.seen.risk.any())


def offer(beliefs: Beliefs, checked: bool, tried_only: bool = False) -> np.ndarray:
    """The points, from `beliefs` that are new and are fitted here.

    Where one evaluation settles much, a point must have had one, unless each is to be `checked`.
    """
    survey, rng = Survey(beliefs), np.random.default_rng(0)
    number, size = survey.number, beliefs.objectives.size
    if not survey.update(rng):
        return _without_models(beliefs)
    tried_only = tried_only or (not checked and _settles(survey))
    tried = settled(beliefs, beliefs.forecast(beliefs.succeeded().pooled().points[-MOST_TRIED:]))
    survey.review(tried if tried_only else tried.joined(survey.seen), MARGIN)
    fine = rays(number, FINE * len(survey.rays) * max(size // 12, 1))
    chosen = _best(survey, survey.seen, fine, 0)
    for step in range(0 if tried_only else POLISHES):
        roaming = step < POLISHES / 2  # after that the frame stays, so that the points can settle
        parents = np.vstack([chosen.points, survey.front.points]) if roaming else chosen.points
        new = beliefs.forecast(survey.moves(parents, 2 * MOVES, rng))
        if roaming:
            survey.review(survey.front.joined(chosen).joined(new), MARGIN)
        chosen = _best(survey, chosen.joined(new), fine, len(chosen.points))
    return chosen.points


def settled(beliefs: Beliefs, forecast: Forecast) -> Forecast:
    """The forecast, with the values that were seen for any output that has no noise."""
    rows = beliefs.succeeded()
    latest = {point.tobytes(): row for row, point in enumerate(rows.points.round(9) + 0.0)}
    found = np.array([latest.get(point.tobytes(), -1) for point in forecast.points.round(9) + 0.0])
    means, errors, known = forecast.means.copy(), forecast.errors.copy(), found >= 0
    for i, output in enumerate(beliefs.outputs):
        if output.exact:
            means[known, i], errors[known, i] = rows.outputs[found[known], output.column], 0
    return forecast._replace(means=means, errors=errors)


def _best(survey: Survey, forecast: Forecast, directions: np.ndarray, first: int) -> Forecast:
    """The choice begins from the `first` points."""
    allowed = survey.allowed(forecast)
    first *= np.array_equal(allowed.points[:first], forecast.points[:first])
    values = survey.cautious(allowed)
    kept = np.union1d(np.arange(first), undominated(values))
    volumes = survey.frame.volumes(values[kept], directions)
    return allowed.take(kept[best_few(volumes, survey.beliefs.objectives.size, first)])


def _without_models(beliefs: Beliefs) -> np.ndarray:
    """Of the one or two points that have had values, those whose means are not beaten."""
    rows, objectives = beliefs.succeeded(), beliefs.objectives
    if not len(rows.ids):
        return rows.points
    rows, number = rows.pooled(), objectives.number
    excess = np.maximum(rows.outputs[:, 1 + 2 * number :], 0).sum(axis=1)
    rows = rows.take(excess == excess.min())
    values = rows.outputs[:, 1 : 1 + number]
    frame = Frame.about(values, 0 * values, objectives.ceilings, MARGIN)
    return rows.points[best_few(frame.volumes(values, rays(number, 64)), objectives.size)]
