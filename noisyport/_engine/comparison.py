"""One comparison: which candidates to sample next, and which of them wins.

The lowest mean wins. A race has few samples, in which one wild value would decide by chance, so it
pulls such values in. They count in full once they are shown to depend on the point, either by the
race's own samples or by a solver, which has seen many more.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from noisyport._engine.batch import OpenBatch
from noisyport.allocation import ocba

FIRST_SAMPLES = 3  # the fewest that give a usable standard error
DECIDED = 3.0  # standard errors that put a candidate out of a race
EDGE = 2.0  # standard errors by which a race's favourite must be beaten
FUTILE = 0.5  # standard errors that put a candidate out, if it is the favourite that it trails
HEARD = 8  # samples before that applies, so that a clear win can be told from a tie
WILD = 4.0  # robust deviations beyond which a race pulls a value in
REACH = 30.0  # times the size of a tail that counts, since its larger values are of the same kind


class Entrant(NamedTuple):
    """A point to compare, which `solver` recommended after `made_after` evaluations."""

    solver: str
    point: np.ndarray
    made_after: int
    wins_ties: bool
    tail_size: float = 0.0


class OpenComparison:
    """Samples the entrants' points under a schedule's `rule`. The first wins an exact tie.

    A race's `favourite` also wins what is too close to call. It is the first entrant that has found
    a tail, which the others' points ignore, or else the first that `wins_ties`.
    """

    def __init__(self, entrants: list[Entrant], samples: int, rule: str, paired: bool) -> None:
        self.entrants, self.samples, self.rule, self.paired = entrants, samples, rule, paired
        self.points = points = np.array([entrant.point for entrant in entrants])
        favourites = [i for i, entrant in enumerate(entrants) if entrant.tail_size]
        favourites += [i for i, entrant in enumerate(entrants) if entrant.wins_ties]
        self.favourite = favourites[0] if favourites and rule == "race" else None
        self._tail_size = max(e.tail_size for e in entrants) if rule == "race" else 0.0
        self.values = [np.zeros(0) for _ in points]
        self.batch: OpenBatch | None = None
        self._rows = np.arange(len(points))  # the candidates that `batch` samples
        self._running = np.ones(len(points), dtype=bool)
        if rule == "race":
            for i in range(1, len(points)):
                self._running[i] = not (points[:i] == points[i]).all(axis=1).any()

    @property
    def counts(self) -> np.ndarray:
        return np.array([len(values) for values in self.values])

    @property
    def _doubt(self) -> np.ndarray:
        """Widens a standard error that comes from few samples, about as Student's t does."""
        return 1 + 2 / np.maximum(self.counts, 1)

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
        mean, stderr = self._moments(self._cleaned())
        return ocba(mean, stderr**2 * counts, counts, min(left, counts.sum() // 4 + 1))

    @property
    def finished(self) -> bool:
        return not self._wanted().any()

    def open(self, room: float) -> OpenBatch | None:
        """The next samples to take, or None if the comparison is over."""
        wanted = self._wanted()
        if wanted.sum() > room:
            wanted = (wanted * room / wanted.sum()).astype(int)
        self._rows = np.flatnonzero(wanted)
        if not self._rows.size:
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
        for row, candidate in enumerate(self._rows):
            self.values[candidate] = np.append(self.values[candidate], values[first][rows == row])
        self.batch = None
        if self.rule == "race":
            self._drop_the_beaten()

    def _scaled(self) -> tuple[list[np.ndarray], float]:
        """The values from 0 to 1, with each failure at 2, and the tail's size on that scale."""
        pooled = np.concatenate(self.values)
        good = pooled[np.isfinite(pooled)]
        if not good.size:
            return [np.zeros(len(values)) for values in self.values], 0.0
        size = np.abs(good).max() or 1.0
        low, spread = good.min() / size, np.ptp(good / size) or 1.0
        scaled = [np.where(np.isfinite(v), (v / size - low) / spread, 2.0) for v in self.values]
        return scaled, min(self._tail_size / float(size) / float(spread), 1e100)

    def _cleaned(self) -> list[np.ndarray]:
        """The scaled values. In a race, wild ones are pulled in unless they tell points apart."""
        scaled, tail = self._scaled()
        if self.rule != "race":
            return scaled
        pulled = _pulled_in(scaled, REACH * tail)
        excess, errors = self._moments([a - b for a, b in zip(scaled, pulled, strict=True)])
        apart = excess[:, None] - excess > DECIDED * np.hypot(errors[:, None], errors)
        return scaled if apart.any() else pulled

    @staticmethod
    def _moments(values: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        with np.errstate(all="ignore"):
            mean = [v.mean() if len(v) else np.nan for v in values]
            stderr = [v.std(ddof=1) / len(v) ** 0.5 if len(v) > 1 else np.nan for v in values]
        return np.array(mean), np.array(stderr)

    def _gaps(self, rival: int) -> tuple[np.ndarray, np.ndarray]:
        """How far each candidate's mean is above the rival's, and the standard error of that."""
        cleaned = self._cleaned()
        mean, stderr = self._moments(cleaned)
        errors = np.hypot(stderr, stderr[rival])
        for i, values in enumerate(cleaned):
            if self.paired and len(values) == len(cleaned[rival]):
                errors[i] = self._moments([values - cleaned[rival]])[1][0]
        if self._tail_size:  # one more rare value would move a mean by this much
            errors = np.hypot(errors, self._scaled()[1] / np.maximum(self.counts, 1))
        errors[rival] = 0
        return mean - mean[rival], errors

    def _drop_the_beaten(self) -> None:
        best = self.ranking()[0]
        gaps, errors = self._gaps(best)
        # A rival that trails the favourite has little hope of beating it clearly.
        heard = self.counts[best] >= min(HEARD, self.samples // 4)
        needed = FUTILE if best == self.favourite and heard else DECIDED
        means = self._moments(self._scaled()[0])[0]  # one that is ahead in these is heard out
        self._running &= ~((gaps > needed * errors * self._doubt) & (means >= means[best]))

    def ranking(self) -> list[int]:
        """The candidates, best first."""
        mean = self._moments(self._cleaned())[0]
        if self.favourite is not None and self.counts[self.favourite]:
            gaps, errors = self._gaps(self.favourite)
            mean = gaps + EDGE * np.nan_to_num(errors) * self._doubt
        mean = np.nan_to_num(mean, nan=np.inf)
        return sorted(range(len(mean)), key=lambda i: (not self._running[i], mean[i]))

    def lead(self) -> float:
        """By how many standard errors the winner is ahead of the next."""
        first, second = self.ranking()[:2]
        gaps, errors = self._gaps(first)
        with np.errstate(all="ignore"):
            return float(np.nan_to_num(gaps[second] / errors[second]))

    def summary(self) -> tuple[np.ndarray, np.ndarray]:
        """The plain mean and standard error of each candidate's successful evaluations."""
        return self._moments([values[np.isfinite(values)] for values in self.values])


def _pulled_in(scaled: list[np.ndarray], least: float) -> list[np.ndarray]:
    """Each candidate's successes, clipped about their median, and no closer to it than `least`.

    The clip is also no closer than the next candidate's median, which is the gap to be measured.
    Where that is 0 and most values are equal, as in a win rate, the others are the signal and stay.
    """
    successes = [values[values <= 1] for values in scaled]
    centres = np.array([np.median(each) if len(each) else np.inf for each in successes])
    pulled = []
    for i, (values, good, centre) in enumerate(zip(scaled, successes, centres, strict=True)):
        if len(good) > 2:
            gap = np.abs(np.delete(centres, i) - centre).min(initial=1)
            if reach := max(WILD * 1.48 * np.median(np.abs(good - centre)), gap, least):
                values = np.where(values > 1, values, values.clip(centre - reach, centre + reach))
        pulled.append(values)
    return pulled
