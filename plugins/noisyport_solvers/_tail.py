"""Finds out whether rare values move the mean's optimum away from the typical value's.

A robust fit and a ranking both seek the typical value. That is far more precise under heavy noise,
and it finds the mean's optimum too, unless rare losses are fewer, or rare prizes more, somewhere
else. So a solver stays robust until that is shown, on all of the run's evidence:

1. An *event* is a value far from the level of the solver's recent points. Events are put in classes
   by size, so that a crash scored 1e12 does not hide a loss of 60 (_events.py).
2. A class must be *chance*: a point that gave an event has also given a usual value. Otherwise it
   is a feature of the landscape, such as a wall. One event is repeated to find out.
3. While a one-sided class outweighs what the typical value does among the solver's points, a share
   of the evaluations *surveys* the region in which it could matter (_survey.py).
4. If the events then prove to be better on some side of the centre, where the typical value is not
   (_trend.py), they count in full. They stop counting if much more evidence does not bear it out.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from noisyport import Context, Results
from noisyport_solvers import _events
from noisyport_solvers._archive import Archive, Rows
from noisyport_solvers._events import SMALLEST, SPAN, STEP
from noisyport_solvers._sampling import NARROWEST, quantile
from noisyport_solvers._steady import Steady
from noisyport_solvers._survey import OTHER, OWN, PARTNER, SURVEY, Survey
from noisyport_solvers._trend import Points, Trend

MAX_NUMBERS, MAX_ROWS = 1_000_000, 30_000  # that are kept, which bounds time and memory
FIRST_REVIEW, REVIEW_GROWTH = 24, 1.15  # reviews come at these evaluations, so they cost little
QUIET_AFTER, QUIET_GROWTH = 1000, 1.4  # and more seldom in a long run that has nothing to survey
FEWEST = 6  # events, short of which no trend can be clear
# In standard errors. Entering is rare by chance, though a run has dozens of reviews.
ENTER, GAIN, LEAVE = 3.0, 2.0, 1.5
EXPLAINED = 1.0  # by which the usual values fall there too, so that a robust search goes unaided
# Where the usual values rise by PRICE instead, dependence beyond ENTER stands in for the gain, down
# to LEAST_GAIN. Noise in proportion to the value seldom passes for that.
PRICE, LEAST_GAIN = 2.0, 1.0
TWO_SIDED = 2.0  # more to enter, where events come with both signs and may well cancel
REACH = 30.0  # times the usual event, since the rarer and larger ones are likely to be of its kind
RISE = 1 / 3  # how far the typical value rises in the survey, over the events' root mean square
OUTWEIGHS = 2.0  # that rise over the spread of the solver's values, short of which they cover it
FALLING = 0.3  # spreads by which the level still falls, so that the events may yet go by themselves
# Where events are the only noise, the level falls by that much for ever. A fall no longer counts
# once it is this share both of the whole descent and of what the events still add to a value.
NEGLIGIBLE = 0.01
FIRST_SCOUT = 200  # evaluations; a shorter run could not prove a prize that scouts had found
RECALLED = 20  # the latest points of an earlier survey, from which the next takes its widths
BROAD = 0.8  # a solver's points that are this spread out cover a box, so need no survey


class _Seen(NamedTuple):
    """The rows that a review looks at."""

    rows: Rows
    deviations: np.ndarray  # from the level of the recent values
    chance: np.ndarray  # the deviation's size, where it is known to be chance
    recent: np.ndarray  # whether it is in the later half of the solver's own

    def take(self, chosen: np.ndarray) -> _Seen:
        return _Seen(self.rows.take(chosen), *(column[chosen] for column in self[1:]))


class Tail:
    """Watches a solver's values, and adds a few points of its own to the solver's batches."""

    def __init__(self, context: Context) -> None:
        self._context, d = context, context.dimension
        self.archive = Archive(d, context.snap, min(MAX_NUMBERS // d, MAX_ROWS))
        self.survey, self._steady = Survey(context), Steady()
        self.size = 0.0  # of the usual event that counts in full, or 0 if none does
        self.widths = np.zeros(d)  # of the region in which that was shown
        self.start = context.start  # for the search for the mean's optimum, once that was shown
        self._least, self._proof = 0.0, 0  # the class that counts, and its events when it was shown
        self._surveyed = 0  # rows since the last review
        self._told, self._due = 0, float(FIRST_REVIEW)

    def tell(self, results: Results, centre: np.ndarray) -> np.ndarray:
        """Take the results of the solver's batch. Gives which of its rows are the solver's own."""
        tags = self.survey.claim(results.points)
        self.archive.add(results, tags)
        self._surveyed += int((tags == SURVEY).sum())
        self._told += int(results.count.sum())
        if self._told >= self._due:
            self._review(centre)
            quiet = self._told > QUIET_AFTER and not self.survey.share
            self._due = (QUIET_GROWTH if quiet else REVIEW_GROWTH) * self._told + FIRST_REVIEW / 3
            if self.survey.again:  # the next step waits only for that value
                self._due = self._told + max(FIRST_REVIEW / 3, (self._due - self._told) / 4)
        return tags == OWN

    def observe(self, results: Results) -> None:
        self.archive.add(results, OTHER)

    def choose(self, centre: np.ndarray) -> np.ndarray:
        """The point to recommend. Where events count, a quiet place may yet show one."""
        return centre if self.size else self._steady.choose(centre)

    def _counts(self, least: float) -> bool:
        """Whether a class already counts in full."""
        return STEP * least * self.archive.unit / REACH < self.size

    def _review(self, centre: np.ndarray) -> None:
        rows = self.archive.rows.take(slice(-self.archive.most, None))
        rows = rows.take(~np.isnan(rows.values))
        recent, d = rows.tags <= PARTNER, len(centre)
        own = np.flatnonzero(recent)
        if len(own) < FIRST_REVIEW // 2:
            return
        recent[: own[len(own) // 2]] = False
        deviations = rows.values - quantile(rows.values[recent], 0.5)
        chance = _events.by_chance(rows.points, deviations)
        local = np.sqrt(((rows.points[recent] - centre) ** 2).mean(axis=0))
        widths = np.maximum(local, self.survey.widths if self.survey.share else NARROWEST)
        # Twice the squared radius that holds nearly all of a Gaussian with those widths.
        inside = (((rows.points - centre) / widths) ** 2).sum(axis=1) < 2 * (d + math.sqrt(8 * d))
        seen = _Seen(rows, deviations, chance, recent)
        spread = _events.spread(deviations[recent])
        if self._test(seen.take(inside), centre, spread):
            self.widths = widths
        self._plan(seen, centre, spread, local)
        if chance.any() and not self._context.paired:  # shared seeds cancel a place's luck
            self._steady.review(rows.points, rows.values)

    def _test(self, seen: _Seen, centre: np.ndarray, spread: float) -> bool:
        """Step 4, on the rows in the region. Gives whether a new class counts."""
        rows, deviations, chance, recent = seen
        sizes = np.abs(deviations)
        if not spread or np.count_nonzero(sizes > SMALLEST * spread) < FEWEST:
            return False
        usual = np.clip(deviations / spread, -SMALLEST, SMALLEST)
        heights = np.abs(_events.usual_levels(deviations, rows.tags))

        def visible(least: float) -> np.ndarray:
            # A larger value hides an event of this class, and so does a landscape that is as high.
            return (sizes < SPAN * least) & (heights < least / 2)

        def trends(least: float) -> list[Trend]:
            plain = visible(least)
            events = (sizes > least)[plain]
            if events.sum() < FEWEST:
                return []
            groups = rows.groups[plain] if self._context.paired else None
            scores = events * np.clip(deviations[plain] / (STEP * least), -1, 1)
            points = Points(rows.points[plain] - centre, recent[plain], groups)
            return points.trends(scores, np.where(events, np.nan, usual[plain]))

        if self.size and (events := _events.in_class(sizes, self._least)).sum() > 2 * self._proof:
            self._proof = int(events.sum())
            if all(each.dependence < LEAVE for each in trends(self._least)):
                self.size = 0.0
        for least in _events.classes(sizes, spread):
            events = _events.in_class(sizes, least)
            if self._counts(least) or events.sum() < FEWEST:
                continue
            bar = ENTER + TWO_SIDED * (1 - abs(np.sign(deviations[events]).mean()))
            if clear := [each for each in trends(least) if _clear(each, bar)]:
                if _events.in_class(chance, least).any():
                    self.size = max(self.size, quantile(sizes[events], 0.5) * self.archive.unit)
                    self._least, self._proof = least, int(events.sum())
                    self.start = _better_start(seen.take(visible(least)), clear[0].beyond, centre)
                    return True
                self.survey.repeat(rows.points[events][-1])
        return False

    def _plan(self, seen: _Seen, centre: np.ndarray, spread: float, local: np.ndarray) -> None:
        """Step 3: whether to survey, and how widely. `local` are the recent points' widths."""
        rows, deviations, chance, recent = seen
        survey, fresh, self._surveyed = self.survey, self._surveyed, 0
        surveying, survey.share = survey.share > 0, 0.0
        fallen = quantile(deviations[:FIRST_REVIEW], 0.5)
        settled = not (local > BROAD).all() and not self._falling(seen.take(recent), spread, fallen)
        survey.scouting = settled and self._told > FIRST_SCOUT and not self._context.exact
        if not settled:
            return
        # An old value that is high is no event, but one that is low is: it was no better there.
        heard = (deviations < 0) | recent
        signed = np.where(heard, deviations, 0)
        sizes = np.abs(signed)
        for least in _events.classes(sizes, spread):
            if self._counts(least):
                return
            events = _events.in_class(sizes, least)
            rise = RISE * math.sqrt((sizes[events] ** 2).sum() / heard.sum())
            if rise < OUTWEIGHS * spread or not _events.one_sided(signed, recent, least, spread):
                continue
            if not _events.in_class(chance[heard], least).any():
                survey.repeat(rows.points[events][-1])
                continue
            surveyed = deviations[rows.tags == SURVEY]
            if not surveying:
                survey.begin(local, rise / spread)
                if surveyed.size > FEWEST:  # an earlier survey shows how the values rise
                    offsets = (rows.points - centre)[rows.tags == SURVEY][-RECALLED:]
                    survey.widths = np.sqrt((offsets**2).mean(axis=0))
                    survey.adjust(quantile(surveyed[-RECALLED:], 0.5) / rise)
            elif fresh > 2 and surveyed.size:
                survey.adjust(quantile(surveyed[-fresh:], 0.5) / rise)
            return survey.go_on(centre, local, int((np.abs(surveyed) > least).sum()))

    def _falling(self, seen: _Seen, spread: float, fallen: float) -> bool:
        """Whether the later half of the values is lower than the earlier, by enough to matter."""
        earlier, later = np.array_split(seen.deviations, 2)
        fall = quantile(earlier, 0.5) - quantile(later, 0.5)
        draws = len(np.unique(seen.rows.groups)) if self._context.paired else len(seen.recent)
        negligible = NEGLIGIBLE * min(float(np.abs(later).mean()), fallen)
        return fall > max(spread * max(FALLING, 5 / math.sqrt(draws)), negligible)


def _clear(trend: Trend, bar: float) -> bool:
    spare = trend.dependence - bar
    needed = max(GAIN - spare, LEAST_GAIN) if trend.price > PRICE else GAIN
    return spare > 0 and trend.gain > needed and trend.price > -EXPLAINED


def _better_start(seen: _Seen, beyond: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """The middle of the better side, if the mean is lower there than about the centre.

    Where prizes begin only some way off, the typical value's optimum is a local one of the mean.
    """
    if not seen.recent.any():
        return centre
    there = np.average(seen.deviations, weights=beyond)
    if there < seen.deviations[seen.recent].mean():
        return np.average(seen.rows.points, axis=0, weights=beyond)
    return centre
