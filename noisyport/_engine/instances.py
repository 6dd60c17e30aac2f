"""Deals a set of instances to the search, so that it seeks the mean over them.

The value on instance i is modelled as y = a_i + s_i h(x) + e, with a level a_i and a size s_i. The
instance is dealt with a share p_i, and the solvers see

    M + (y - a_i) / (n p_i),    where M is the mean of the n levels.

Whatever the levels and the shares are, the mean of that is the mean over the set: this is
importance sampling with a control variate. Shares in proportion to the sizes (Neyman's allocation)
make all the instances look alike. Without them a solver that ranks values, or pulls wild ones in,
would seek the best point for the typical instance, which is a small one.

Sizes are taken to be |a_i| to a power from 0 to 1, which is fitted to the spreads of the values.

Where the values are costs, all above 0, a poor point may well cost a hundred times as much as a
good one, and the models would take that for noise. So a cost counts in full up to a few
times its level, and logarithmically beyond. As in a truncated mean, that limit grows with the root
of the number of values, so the bias vanishes in a long run.
"""

from __future__ import annotations

import heapq
import math
import reprlib
from collections import deque
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from noisyport._checks import one_of
from noisyport._engine.tally import Tally
from noisyport.models.seen import MAX_LEVELS

EVEN_SHARE = 0.1  # of the deals, so that an instance whose size is misjudged weighs 10 at most
PRIOR = 2.0  # the weight of the power's first guess: about that of one pair of instances
FIRST_REVIEW, REVIEW_GROWTH = 32, 2  # values; few reviews leave long stretches with one model
KNEE_VALUES = 900  # by which a cost counts in full up to twice its level; fewer did worse
REMEMBERED = 8192  # values that a review reads, which bounds the memory
MOST_DEALT = 1 << 16  # for one batch; a longer one goes through them again


class Instances(NamedTuple):
    """The `items` that f is given. The first `searched` are the search's, and the rest a test set.

    Everywhere else an instance is its index in `items`.
    """

    items: tuple[Any, ...]
    searched: int
    geometric: bool

    @property
    def final(self) -> range:
        """Those that the final estimate goes over."""
        return range(self.searched, len(self.items)) or range(self.searched)


def checked_instances(instances: Any, test: Any, mean: str) -> Instances | None:
    geometric = one_of("mean", mean, ("arithmetic", "geometric")) == "geometric"
    if instances is None:
        if test is not None or geometric:
            option = "mean='geometric'" if test is None else "test_instances"
            raise ValueError(f"{option} needs instances to search on. Give them, or leave it out.")
        return None
    searched = _listed("instances", instances)
    tested = () if test is None else _listed("test_instances", test)
    return Instances(searched + tested, len(searched), geometric)


def _listed(name: str, given: Any) -> tuple[Any, ...]:
    if hasattr(given, "columns"):  # which is what going over a DataFrame gives
        raise TypeError(f"{name} is a table. Give a list of its rows, as to_dict('records') does.")
    if isinstance(given, str | bytes | set | frozenset | Mapping) or not np.iterable(given):
        raise TypeError(
            f"{name} must be a list, in an order that is the same in every run, not "
            f"{reprlib.repr(given)}. Give one such as sorted(folder.iterdir()) or range(5)."
        )
    if not (items := tuple(given)):
        raise ValueError(f"{name} is empty. Give at least one, or leave it out.")
    return items


class Levels(NamedTuple):
    """One stretch's model. A level is NaN until the instance's first value, which then sets it."""

    number: int
    levels: np.ndarray
    weights: np.ndarray  # 1 / (n p_i)
    centre: np.ndarray  # M, as one number that the first value may set
    knee: float  # in levels: where the logarithm takes over

    def levelled(self, instances: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The values as the solvers are to see them."""
        good = np.isfinite(values)
        for row in np.flatnonzero(good & np.isnan(self.levels[instances]))[::-1]:
            self.levels[instances[row]] = values[row]
        if np.isnan(self.centre[0]) and good.any():
            self.centre[0] = values[good][0]
        levels = self.levels[instances]
        with np.errstate(all="ignore"):
            knees = np.where(levels > 0, self.knee * levels, np.inf)
            values = np.where(values > knees, knees * (1 + np.log(values / knees)), values)
            return self.centre + (values - levels) * self.weights[instances]

    def labels(self, instances: np.ndarray) -> np.ndarray:
        """Equal for values with one error in their level, which the models then take out."""
        return self.number * len(self.levels) + instances


class Deal(NamedTuple):
    """An instance for each of a batch's seeds, and the model that they were dealt by."""

    instances: np.ndarray
    model: Levels

    def at(self, seeds: Any) -> np.ndarray:
        """`seeds` count from the batch's first."""
        return self.instances[np.atleast_1d(seeds) % len(self.instances)]


class Dealer:
    """Each instance comes at even intervals of 1 / p_i deals, from a random phase."""

    def __init__(self, instances: Instances, rng: np.random.Generator) -> None:
        count = instances.searched
        self.instances = instances
        knee = math.inf if instances.geometric else _knee(FIRST_REVIEW)
        self.model = Levels(0, np.full(count, np.nan), np.ones(count), np.full(1, np.nan), knee)
        self._final_order = rng.permutation(instances.final)
        self._turns = sorted(zip(rng.random(count).tolist(), range(count), strict=True))  # a heap
        self._seen: deque[tuple[int, int, float]] = deque(maxlen=REMEMBERED)
        self._count, self._review_due = 0, max(FIRST_REVIEW, count)
        self._products = np.zeros(2)  # the sums of x y and of x x, in the regression for the power

    def deal(self, count: int) -> Deal:
        dealt = []
        for _ in range(min(count, MOST_DEALT)):
            time, i = self._turns[0]
            heapq.heapreplace(self._turns, (time + float(self.model.weights[i]), i))
            dealt.append(i)
        return Deal(np.array(dealt), self.model)

    def unseen(self) -> Deal:
        """Each instance whose level is not known yet."""
        return Deal(np.flatnonzero(np.isnan(self.model.levels)), self.model)

    def final(self) -> Deal:
        return Deal(self._final_order, self.model)

    def take(
        self, deal: Deal, seeds: np.ndarray, values: np.ndarray, errors: Any, tally: Tally
    ) -> tuple[np.ndarray, Any]:
        """Learn from values, and give them and their told errors as the solvers are to see them.

        `deal` has an instance a value. Values with equal `seeds` were dealt together.
        """
        values, errors = self._on_scale(values, errors, tally.sign)
        good, (instances, model) = np.isfinite(values), deal
        self._seen.extend(zip(*(a[good].tolist() for a in (seeds, instances, values)), strict=True))
        self._count += int(good.sum())
        values = model.levelled(instances, values)
        tally.highest = max([tally.highest, *values[good].tolist()])  # a failure is worse still
        return values, None if errors is None else errors * model.weights[instances]

    def take_outside(
        self, instances: np.ndarray | None, values: np.ndarray, errors: Any, tally: Tally
    ) -> tuple[np.ndarray, Any]:
        """The same for values from elsewhere. One with no instance stands for the mean."""
        values, errors = self._on_scale(values, errors, tally.sign)
        if instances is not None and (known := instances >= 0).any():
            values = values.copy()
            values[known] = levelled(instances[known], values[known])
        return values, errors

    def _on_scale(self, values: np.ndarray, errors: Any, sign: float) -> tuple[np.ndarray, Any]:
        if not self.instances.geometric:
            return values, errors
        with np.errstate(all="ignore"):
            return sign * np.log(sign * values), None if errors is None else errors / np.abs(values)

    def review(self, evenly: bool, now: bool = False) -> None:
        """Begin a new stretch, if one is due. With `evenly`, all the shares are equal."""
        if not self._seen or not (now or self._count >= self._review_due):
            return
        seeds, instances, values = map(np.array, zip(*self._seen, strict=True))
        self._seen.clear()
        self._review_due = max(REVIEW_GROWTH * self._count, FIRST_REVIEW)
        old = self.model
        with np.errstate(all="ignore"):
            power = 0.0 if self.instances.geometric else self._power(seeds, instances, values)
            levels = _levels(old.levels, seeds, instances, values, power)
            if costs := not self.instances.geometric and values.min() > 0:
                levels = np.maximum(levels, values.min())
            weights = _weights(levels, 0.0 if evenly else power)
        if len(np.unique(values)) <= MAX_LEVELS < len(values):  # wins and losses have no level
            levels, weights = np.zeros(len(levels)), np.ones(len(levels))
        knee = _knee(self._count) if costs else math.inf
        self.model = Levels(old.number + 1, levels, weights, np.array([np.nanmean(levels)]), knee)
        first = self._turns[0][0]
        self._turns = sorted(
            (float((time - first) * weights[i] / old.weights[i]), i) for time, i in self._turns
        )

    def _power(self, seeds: np.ndarray, instances: np.ndarray, values: np.ndarray) -> float:
        """The slope of log spread on log level. Each deal is set against the one before it, since
        all spreads shrink as the search closes in.
        """
        levels = self.model.levels
        groups = _grouped(seeds, np.arange(len(seeds)))
        logs = np.log([(abs(levels[instances[g[0]]]), values[g].std()) for g in groups])
        x, y = np.diff(logs[np.isfinite(logs).all(axis=1)], axis=0).T
        self._products += x @ y, x @ x
        known = levels[~np.isnan(levels)]
        guess = float((known > 0).all() or (known < 0).all())  # costs and scores tend to scale
        return float(
            np.clip((self._products[0] + PRIOR * guess) / (self._products[1] + PRIOR), 0, 1)
        )


def _knee(count: int) -> float:
    return 1 + math.sqrt(count / KNEE_VALUES)


def _grouped(labels: np.ndarray, items: np.ndarray) -> list[np.ndarray]:
    """The items with each label, in the labels' order."""
    order = np.argsort(labels, kind="stable")
    return np.split(items[order], np.flatnonzero(np.diff(labels[order])) + 1)


def _levels(
    old: np.ndarray, seeds: np.ndarray, instances: np.ndarray, values: np.ndarray, power: float
) -> np.ndarray:
    """All the levels move as the values have, and each also as far as its own values bear out.

    An instance has met few points, which may have been good or poor by chance. So its own change
    counts only as far as the instances differ by more than their deals do (empirical Bayes).
    """
    sizes = old if power > 0.5 and old[instances].all() else np.ones(len(old))
    changes = (values - old[instances]) / sizes[instances]
    deals = _grouped(seeds, np.arange(len(seeds)))
    dealt = instances[[deal[0] for deal in deals]]
    changes = np.array([np.median(changes[deal]) for deal in deals])
    met, labels, counts = np.unique(dealt, return_inverse=True, return_counts=True)
    own = np.array([np.median(each) for each in _grouped(dealt, changes)])
    common = np.median(changes)
    moves = np.full(len(old), common)
    if len(changes) > len(met):
        errors = np.sum((changes - own[labels]) ** 2) / (len(changes) - len(met)) / counts
        real = max(np.mean((own - common) ** 2 - errors), 0)
        moves[met] += np.nan_to_num(real / (real + errors)) * (own - common)
    return old + moves * sizes


def _weights(levels: np.ndarray, power: float) -> np.ndarray:
    sizes = np.abs(levels) ** power
    usual = float(np.nanmean(sizes))
    if not 0 < usual < math.inf:
        return np.ones(len(levels))
    return 1 / (EVEN_SHARE + (1 - EVEN_SHARE) * np.nan_to_num(sizes / usual, nan=1.0))


def levelled(instances: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A stored run's values, with the levels and the shares that they show themselves."""
    good = np.isfinite(values)
    if not good.any():
        return values
    _, labels, counts = np.unique(instances[good], return_inverse=True, return_counts=True)
    levels = np.array([np.median(each) for each in _grouped(labels, values[good])])
    found = np.full(len(values), np.nan)
    found[good] = levels.mean() + (values[good] - levels[labels]) * (counts.mean() / counts)[labels]
    return found
