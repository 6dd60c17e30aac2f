"""Chooses the run's answer, among the members' nominees, the start and the best points seen.

Solvers nominate points that they have never evaluated. Under noise that is right, since the lowest
value seen is usually luck. The answer is the leader's nominee, but for these cases:

- With measured constraints, being feasible comes first.
- With no noise, the lowest value is no luck, and its point is the answer.
- The start, or a point whose value is lower than luck explains, joins the next race. If it wins,
  the models have missed something, such as a narrow well.
- A nominee that has moved since its last race gives way to the point that won, if the surface
  rates it clearly worse.
- Of two points that the values cannot tell apart, a far quieter one is the answer.
- The answer leaves a start that the user gave only as far as the evidence bears out.
- A start that earlier evaluations led to stays the answer until the new members have caught up.

Only the first applies under the paper's plans, and to a solver that runs alone and learns from no
evaluations but its own. Those run as they were published.
"""

from __future__ import annotations

import math

import numpy as np

from noisyport._engine.batch import OpenBatch
from noisyport._engine.measured.checks import Checks
from noisyport._engine.member import Member
from noisyport._engine.neighbourhoods import FEWEST, Neighbourhoods
from noisyport._engine.race import CLEAR, Entrant, Expected, Race
from noisyport._engine.tally import Tally
from noisyport._space import Space
from noisyport.models import Evidence, Surface
from noisyport.models.rows import keys_of

START, LOWEST = "the start", "the best point seen"  # as a race's record calls them
FIRST_CHECK, CHECK_GROWTH = 10, 4  # evaluations at which the lowest point or the start is repeated
# Evaluations. The surface keeps only so many rows, and in a longer run it favours its own, less
# precise nominee: at 100,000 that cost 30 times the regret.
MODELLED_UP_TO = 20_000
# A survey of rare values takes this share of the run, until it could have met this many of them.
# That shows a rate which halves, by three standard errors.
SURVEY, SURVEYED = 0.3, 50
SURVEY_UP_TO = 20  # dimensions, beyond which so few rare values cannot show a trend
# A prize may never come near the answer. So at other times, this share of the evaluations beyond so
# many goes to points anywhere, in up to so many dimensions.
ANYWHERE, ANYWHERE_FROM, ANYWHERE_UP_TO = 0.05, 300, 10


# A start that earlier evaluations led to is weighed against the leader's nominee until the run has
# grown by this factor, and each time that it has grown by the second, since that takes a fit.
CATCHING_UP, WEIGHING = 2.0, 1.02


class Judge:
    def __init__(
        self, space: Space, evidence: Evidence, surface: Surface, tally: Tally, strict: bool
    ) -> None:
        self._space, self._evidence, self._surface, self._tally = space, evidence, surface, tally
        self._strict = strict  # whether the leader's nominee always stands, as in the paper
        self.modelled = True  # whether the surface has a say. Over instances it is overconfident
        self.alone = False  # whether the only member is such a solver
        self.exact = False  # as of the last batch, so that no question changes a run's path
        self._inherited = 0  # evaluations that were spent before the members began at the start
        self._start_stands, self._weighing_due = False, 0.0
        self.checks: Checks | None = None  # once a constraint has been measured
        self._upheld: np.ndarray | None = None  # a point that beat every nominee in the last race
        self._won: np.ndarray | None = None  # the point that won the last race, whoever's it was
        self._check_due, self._ended = float(FIRST_CHECK), False
        self._surveyed, self._window = 0, surface.bounds

    @property
    def _free(self) -> bool:
        """Whether points other than the nominees are judged by their values."""
        return not (self._strict or self.checks or self.alone)

    def answer(self, leader: Member) -> np.ndarray:
        if self.checks:
            return self.checks.choose(leader.best)
        if self.exact and self._free and self._tally.lowest_at is not None:
            return self._tally.lowest_at
        if self._upheld is not None:
            return self._upheld
        return self._space.start if self._start_stands else leader.best

    def inherit(self) -> None:
        """The run carries on from another, whose answer is its start."""
        self._inherited, self._start_stands = self._tally.nfev, not self._strict

    def weigh_start(self, leader: Member) -> None:
        """Members that begin afresh take bold steps, and at first nominate worse than the start."""
        nfev = self._tally.nfev
        if nfev >= CATCHING_UP * self._inherited or self._strict or self.checks:
            self._start_stands = False
        elif nfev >= self._weighing_due:
            self._weighing_due = WEIGHING * nfev
            self._surface.fit()
            if expected := self._expected(np.array([leader.best, self._space.start])):
                self._start_stands = expected.means[1] < expected.means[0]

    def last_answer(self, leader: Member) -> np.ndarray:
        """The answer, drawn towards a given start as by James and Stein's estimator.

        A point that is fitted to noise alone seems better than the start by about the root of a
        quarter of the dimension, in standard errors. Only a gain beyond that is real.
        """
        space, point = self._space, self.answer(leader)
        if self.exact or not self._free:
            return point
        point = self._unless_it_drifted(point)
        near = self._neighbourhoods()
        if not self._evidence.rare_values().size and (surer := near.surer_than(point)) is not None:
            return surer
        if not space.started or space.region:
            return point
        if not (expected := self._expected(np.array([point, space.snap(space.start[None])[0]]))):
            return point
        gain, error = expected.means[1] - expected.means[0], expected.errors[0, 1]
        chance = (len(np.unique(space.parameter)) + 2) / 4
        if gain > 2 * math.sqrt(chance) * error or not error:
            return point
        share = max(1 - chance * (error / gain) ** 2, 0) if gain > 0 else 0.0
        between = space.start + share * (point - space.start)
        ends = self._expected(np.array([between, space.start]))
        return between if ends and ends.means[0] <= ends.means[1] else space.start

    def _unless_it_drifted(self, point: np.ndarray) -> np.ndarray:
        if self._won is None:
            return point
        both = self._expected(self._space.snap(np.array([point, self._won])))
        return self._won if both and both.means[0] > CLEAR * both.errors[0, 1] else point

    def note(self) -> None:
        """A batch has come back."""
        self.exact = not self._strict and self._evidence.exact

    def search_on(self) -> None:
        """The search has more to spend, so its last check is still to come."""
        self._ended = False

    @property
    def holds_back(self) -> bool:
        """Whether the search's last evaluation is for the leader's nominee.

        With no noise, that may be the lowest point yet. A model's nominee may lie beyond a cliff
        that it has not met, and one value shows it so.
        """
        return self._free and not self._ended and (self.exact or bool(self._surface._last))

    def check(self, leader: Member, room: float, overlap: float) -> OpenBatch | None:
        """An evaluation that the judge needs, if one is due with `room` evaluations left.

        The last comes early by the `overlap` of trials, so that its value arrives in time.
        """
        tally, point, repeats = self._tally, None, 1
        if not self._free or tally.lowest_at is None:
            return None
        if self.holds_back and room <= 1 + 2 * overlap:
            self._ended = True
            leader.refresh()
            point = None if self._evaluated(leader.best) else leader.best
        elif self._evidence._doubted is not None:
            point, self._evidence._doubted = self._evidence._doubted, None
        elif tally.nfev >= self._check_due and (room > 2 * tally.nfev or not self._evidence.noisy):
            self._check_due = CHECK_GROWTH * tally.nfev
            if self._space.started and not self._evaluated(self._space.start):
                point, self._check_due = self._space.start, tally.nfev + 1 + overlap
            elif not self._evidence.noisy:
                point = tally.lowest_at
            elif self._space.started:  # one unlucky value must not hide a good start
                point, repeats = self._space.start, math.isqrt(tally.nfev) // 4
        points = self._survey(room, leader.context.paired) if point is None else point[None]
        if points is None:
            return None
        # In a paired run, pairs meet the most seeds and still show a difference.
        groups, authors = np.arange(len(points)) // 2, [leader.name] * len(points)
        return OpenBatch(points, max(repeats, 1), "", "comparison", groups, authors=authors)

    def _survey(self, room: float, paired: bool) -> np.ndarray | None:
        """Points about the answer, to find out whether rare values are better there."""
        evidence, space = self._evidence, self._space
        if space.dimension > SURVEY_UP_TO:
            return None
        rare, size = evidence.rare_values(), math.isqrt(evidence.count)
        allowed = SURVEY * evidence.count if self._surveyed * rare.rate < SURVEYED else 0
        if anywhere := not rare.size or (rare.matter and not paired):
            wanted = evidence.noisy and space.dimension <= ANYWHERE_UP_TO
            allowed = wanted * ANYWHERE * (evidence.count - ANYWHERE_FROM)
        if not 0 < size <= allowed - self._surveyed or room <= 4 * size:
            return None
        self._surveyed += size
        rng, shape = np.random.default_rng(evidence.count), (size, space.dimension)
        if anywhere:
            return rng.uniform(*self._window, shape)
        low = np.maximum(evidence.best - rare.reach, space.lower)
        high = np.minimum(evidence.best + rare.reach, space.upper)
        offsets = rng.uniform(low, high, shape)
        offsets -= evidence.best
        lengths = np.linalg.norm(offsets / (rare.reach + 1e-300), axis=1, keepdims=True)
        # Most are moved towards the rim of the reach, where they say most of a trend.
        return np.clip(evidence.best + offsets / (lengths**0.7 + 1e-300), low, high)

    def _neighbourhoods(self, paired: bool = False) -> Neighbourhoods:
        return Neighbourhoods(self._evidence.rows(), self._surface._window.width, paired)

    def _key(self, point: np.ndarray) -> np.ndarray:
        return keys_of(self._space.feasible(point[None]))

    def _evaluated(self, point: np.ndarray) -> bool:
        return self._key(point)[0] in self._evidence.rows().keys

    def race(self, nominees: list[Entrant], samples: int, rule: str, paired: bool) -> Race:
        """The race between these nominees, the leader's first, and any point that may beat them."""
        if self._strict or rule != "race":
            return Race(nominees, samples, rule, paired)
        if self.exact and self._free:
            return Race(nominees, 1, rule, paired)
        entrants = nominees + (self._suspects(nominees, paired) if self._free else [])
        if len(entrants) > len(nominees) and not any(each.wins_ties for each in nominees):
            entrants[0] = entrants[0]._replace(wins_ties=True)
        if len(entrants) == 1:
            return Race(entrants, samples, rule, paired)
        evidence, rare = self._evidence, self._evidence.rare_values()
        counts = rare.matter
        if counts and rare.size > 0:
            near = self._neighbourhoods()
            counts = not near.spare_the_lowest([e.point for e in entrants], rare.size, rare.rate)
        jump = abs(rare.size) * evidence.unit * counts
        if levels := self._tally.levels:  # a few wins in a row prove nothing
            jump = max(levels) - min(levels)
        # A suspect disputes the model, and rare values that do not count only mislead it.
        modelled = self._free and len(entrants) == len(nominees) and (counts or not rare.size)
        points = self._space.snap(np.array([each.point for each in entrants]))
        return Race(
            entrants, samples, rule, paired, self._expected(points) if modelled else None, jump
        )

    def conclude(self, race: Race) -> np.ndarray | None:
        """The winner's point, if it is no member's."""
        winner = race.entrants[race.ranking()[0]]
        self._won = winner.point if len(race.entrants) > 1 else None
        # The lowest point was picked for its luck, so it has to beat the leader, and not just tie.
        upheld = winner.solver == START or (winner.solver == LOWEST and race.beaten()[0])
        self._upheld = winner.point if upheld else None
        return self._upheld

    def _suspects(self, nominees: list[Entrant], paired: bool) -> list[Entrant]:
        """The start and the lowest point, if their values are low beside every nominee's."""
        near = self._neighbourhoods(paired)
        rows, values = near.rows, near.values
        if len(values) < FEWEST // 2:
            return []
        level, spread = min(near.about(each.point) for each in nominees)
        # Of n Gaussian values the lowest lies about the root of 2 log n deviations down.
        luck = math.sqrt(2 * math.log(len(values))) + 0.5
        suspects = [(LOWEST, rows.points[values.argmin()], luck)]
        if self._evidence.rare_values().size:  # the lowest value has only been spared, or blessed
            suspects = []
        if self._space.started:
            suspects.insert(0, (START, self._space.start, 1.0))
        found, taken = [], {int(self._key(each.point)[0]) for each in nominees}
        for name, point, luck in suspects:
            own = values[rows.keys == (key := self._key(point)[0])]
            if not (own.size and spread) or int(key) in taken:
                continue
            if level - np.median(own) > max(luck / own.size**0.5, 0.6) * spread:
                found.append(Entrant(name, point))
                taken.add(int(key))
        return found

    def _expected(self, points: np.ndarray) -> Expected | None:
        """What the surface says of these points, if it is kept fitted and holds them."""
        surface, unit = self._surface, self._evidence.unit
        modelled = self.modelled and self._evidence.count <= MODELLED_UP_TO
        if not (modelled and surface._last) or surface._window.outside(points).max() > 1e-9:
            return None
        if not (fit := surface.fit()):
            return None
        found = fit.predict(points)
        covariance = fit.covariance(found, found)
        apart = np.sqrt(np.maximum(found.variance[:, None] + found.variance - 2 * covariance, 0))
        means = found.mean + np.sqrt(found.variance)  # a point that is better known is safer
        lowest = float(means.min())
        scale = unit * float(fit.value(lowest + 1e-3) - fit.value(lowest)) / 1e-3
        return Expected(scale * (means - lowest), scale * apart)
