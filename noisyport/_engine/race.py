"""The race: which of some points to sample next, and which of them has the lowest mean.

A race has few samples, in which one wild value would decide by chance, so it pulls such values in.
They count in full once they are shown to depend on the point, by its own samples or by the run's.
What a model expects of the points counts as further samples, so it often needs few of its own. It
always takes some, since a solver may know of a point that the model cannot see.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from noisyport._engine.batch import OpenBatch
from noisyport.allocation import ocba
from noisyport.models.order import MAD
from noisyport.models.quadratic.fit import REACH

FIRST_SAMPLES = 3  # the fewest that give a usable standard error
# These are in standard errors of a difference.
DECIDED = 3.0  # which put an entrant out. A race looks many times, so 2 would be met by chance
CLEAR = 2.0  # which tell a win from a tie
EDGE = 1.2  # by which a favourite must be beaten where a model has a say, since that errs less
FUTILE = 0.5  # by which an entrant trails the favourite, when it has little hope of a clear win
HEARD = 8  # samples before that applies
WILD = 4.0  # robust deviations beyond which a value is pulled in


class Entrant(NamedTuple):
    """A point to compare, which `solver` recommended after `made_after` evaluations."""

    solver: str
    point: np.ndarray
    made_after: int = 0
    wins_ties: bool = False
    tail_size: float = 0.0  # of the rare values that count in full


class Expected(NamedTuple):
    """What a model says of the entrants: their means, and the errors of their differences."""

    means: np.ndarray
    errors: np.ndarray  # a row and a column an entrant


class Race:
    """Gives each entrant up to `samples`, under a schedule's `rule`. The first wins an exact tie.

    Under the rule "race" the `favourite` also wins what is too close to call. It is the first
    entrant that has found a tail, which the others' points ignore, or else the first that
    `wins_ties`. `jump` is the size of values that the samples may have missed.
    """

    def __init__(
        self,
        entrants: list[Entrant],
        samples: int,
        rule: str,
        paired: bool,
        expected: Expected | None = None,
        jump: float = 0.0,
    ) -> None:
        self.entrants, self.samples, self.rule, self.paired = entrants, samples, rule, paired
        self.points = points = np.array([entrant.point for entrant in entrants])
        favourites = [i for i, entrant in enumerate(entrants) if entrant.tail_size]
        favourites += [i for i, entrant in enumerate(entrants) if entrant.wins_ties]
        self.favourite = favourites[0] if favourites and rule == "race" else None
        self._jump = max(jump, *(e.tail_size for e in entrants)) if rule == "race" else 0.0
        self._expected = expected
        self.values = [np.zeros(0) for _ in points]
        self.batch: OpenBatch | None = None
        self._rows = np.arange(len(points))  # the entrants that `batch` samples
        self._twin = self._rows.copy()  # the first entrant with the same point
        self._out = np.zeros(len(points), dtype=bool)  # those that are beaten
        if rule == "race":
            self._twin = np.array([(points == point).all(axis=1).argmax() for point in points])
        self._running = self._twin == self._rows

    @property
    def counts(self) -> np.ndarray:
        return np.array([len(values) for values in self.values])

    def _wanted(self) -> np.ndarray:
        counts = self.counts
        if self.rule == "equal":
            return np.maximum(self.samples - counts, 0)
        if self._running.sum() < 2:
            return 0 * counts
        if not counts[self._running].all():
            return self._running * np.maximum(min(FIRST_SAMPLES, self.samples) - counts, 0)
        if self.rule == "race":
            have = counts[self._running].min()
            return self._running * max(min(have // 2 + 1, self.samples - have), 0)
        left = max(self.samples * len(counts) - counts.sum(), 0)
        mean, stderr = _moments(self._scaled()[0])
        return ocba(mean, stderr**2 * counts, counts, min(left, counts.sum() // 4 + 1))

    @property
    def finished(self) -> bool:
        return not self._wanted().any()

    def open(self, room: float) -> OpenBatch | None:
        """The next samples to take, or None if the race is over."""
        wanted = self._wanted()
        if wanted.sum() > room:
            wanted = (wanted * room / wanted.sum()).astype(int)
        self._rows = np.flatnonzero(wanted)
        if not self._rows.size:
            if not self.finished and self.favourite:  # with too few samples, the leader stays
                self.favourite = 0
            return None
        each = wanted[self._rows]
        repeats = int(each[0]) if np.ptp(each) == 0 else each
        authors = [self.entrants[row].solver for row in self._rows]
        self.batch = OpenBatch(self.points[self._rows], repeats, "", "comparison", authors=authors)
        return self.batch

    def take(self, batch: OpenBatch) -> None:
        """Add a batch's values. They stay in slot order, which lines up paired seeds."""
        slots, values, _ = batch.samples()
        slots, first = np.unique(slots, return_index=True)
        rows = batch.row(slots)
        for row, entrant in enumerate(self._rows):
            self.values[entrant] = np.append(self.values[entrant], values[first][rows == row])
        self.batch = None
        if self.rule == "race":
            self._drop_the_beaten()

    def _scaled(self) -> tuple[list[np.ndarray], float]:
        """Each entrant's values from 0 to 1, with each failure at 2, and the unit of those."""
        pooled, each = np.concatenate(self.values), [self.values[twin] for twin in self._twin]
        good = pooled[np.isfinite(pooled)]
        if not good.size:
            return [np.zeros(len(values)) for values in each], 1.0
        size = float(np.abs(good).max()) or 1.0
        low, spread = good.min() / size, float(np.ptp(good / size)) or 1.0
        scaled = [np.where(np.isfinite(v), (v / size - low) / spread, 2.0) for v in each]
        return scaled, min(size * spread, 1e308)

    def _sampled_gaps(self, rival: int) -> tuple[np.ndarray, np.ndarray, float]:
        """How far each mean is above the rival's, the standard errors of that, and their unit."""
        values, unit = self._scaled()
        jump, counts = min(self._jump / unit, 1e100), np.maximum(self.counts[self._twin], 1)
        if self.rule == "race":  # wild values are pulled in, unless they tell points apart
            pulled = _pulled_in(values, REACH * jump)
            excess, errors = _moments([a - b for a, b in zip(values, pulled, strict=True)])
            apart = excess[:, None] - excess > DECIDED * np.hypot(errors[:, None], errors)
            values = values if apart.any() else pulled
        mean, stderr = _moments(values)
        errors = np.hypot(stderr, stderr[rival])
        for i, each in enumerate(values):
            if self.paired and len(each) == len(values[rival]):
                errors[i] = _moments([each - values[rival]])[1][0]
        # One more rare value would move a mean by jump / count, and few samples understate an
        # error about as Student's t says.
        unknown = float(self.rule == "race" and self.samples > 1)  # one noisy value shows nothing
        errors = np.hypot(np.nan_to_num(errors, nan=unknown), jump / counts) * (1 + 2 / counts)
        return mean - mean[rival], errors, unit

    def _gaps(self, rival: int) -> tuple[np.ndarray, np.ndarray]:
        """The same, from the samples and the model together, each weighed by its precision."""
        gaps, errors, unit = self._sampled_gaps(rival)
        if expected := self._expected:
            with np.errstate(all="ignore"):
                theirs = np.clip((expected.means - expected.means[rival]) / unit, -1e100, 1e100)
                doubts = np.minimum(expected.errors[rival] / unit, 1e100)
                # A model that the samples contradict is at least that far off.
                doubts = np.fmax(doubts, np.abs(theirs - gaps) - errors)
                trust = np.where(np.isnan(gaps), 1, np.nan_to_num(1 / (1 + (doubts / errors) ** 2)))
            gaps = trust * theirs + (1 - trust) * np.nan_to_num(gaps)
            errors = np.hypot(trust * doubts, (1 - trust) * errors)
        return gaps, np.where(self._twin == self._twin[rival], 0, errors)

    def _drop_the_beaten(self) -> None:
        best = self.ranking()[0]
        gaps, errors = self._gaps(best)
        means = _moments(self._scaled()[0])[0]
        behind = means >= means[best]  # one that is ahead in the plain means is heard out
        self._out |= behind & (gaps > DECIDED * errors)
        if self.favourite and self._out[self.favourite]:  # a tie still does not unseat the leader
            self.favourite = 0
        running = ~self._out
        if best == self.favourite and self.counts[self._twin[best]] >= min(
            HEARD, self.samples // 4
        ):
            running &= ~(behind & (gaps > FUTILE * errors))
        if self._expected:  # samples are not worth taking where the model knows more than all would
            _, sampled, unit = self._sampled_gaps(best)
            with np.errstate(over="ignore"):
                known = self._expected.errors[best] / unit
            running &= sampled * np.sqrt(self.counts / self.samples) < known
        running[self._twin[best]] = True
        self._running &= running

    def ranking(self) -> list[int]:
        """The entrants, best first."""
        standing = np.flatnonzero(~self._out)
        favoured = self.favourite is not None and not self._out[self.favourite]
        rival = self.favourite if favoured else standing[self.counts[self._twin][standing].argmax()]
        gaps, errors = self._gaps(int(rival or 0))
        scores = np.nan_to_num(
            gaps + favoured * (EDGE if self._expected else CLEAR) * errors, nan=np.inf
        )
        return sorted(
            range(len(gaps)), key=lambda i: (self._out[i], scores[i], i != self.favourite)
        )

    def beaten(self) -> np.ndarray:
        """Which entrants are clearly worse than the winner. The others tie with it."""
        gaps, errors = self._gaps(self.ranking()[0])
        return self._out | (gaps > CLEAR * errors)

    def summary(self) -> tuple[np.ndarray, np.ndarray]:
        """The plain mean and standard error of each entrant's successful evaluations."""
        return _moments([values[np.isfinite(values)] for values in self.values])


def _moments(values: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    with np.errstate(all="ignore"):
        mean = [v.mean() if len(v) else np.nan for v in values]
        stderr = [v.std(ddof=1) / len(v) ** 0.5 if len(v) > 1 else np.nan for v in values]
    return np.array(mean), np.array(stderr)


def _pulled_in(scaled: list[np.ndarray], least: float) -> list[np.ndarray]:
    """Each entrant's successes, clipped about their median, and no closer to it than `least`.

    The clip is also no closer than the next entrant's median, which is the gap to be measured.
    Where that is 0 and most values are equal, as in a win rate, the others are the signal and stay.
    """
    successes = [values[values <= 1] for values in scaled]
    centres = np.array([np.median(each) if len(each) else np.inf for each in successes])
    pulled = []
    for i, (values, good, centre) in enumerate(zip(scaled, successes, centres, strict=True)):
        if len(good) > 2:
            gap = np.abs(np.delete(centres, i) - centre).min(initial=1)
            if reach := max(WILD * MAD * np.median(np.abs(good - centre)), gap, least):
                values = np.where(values > 1, values, values.clip(centre - reach, centre + reach))
        pulled.append(values)
    return pulled
