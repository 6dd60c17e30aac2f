"""CMA-ES, set up for noise.

The population is large, and drawn in orthogonal mirrored pairs. The recommendation averages the
means of the generations over which the values have stopped falling.

Ranks say nothing of how large a rare value is, so it seeks the typical value. Where rare values
move the mean, the members that model them win the races.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from noisyport import Batch, Context, Results
from noisyport_solvers import _options
from noisyport_solvers._distribution import Distribution
from noisyport_solvers._sampling import (
    least_widths,
    mirrored_normals,
    most_widths,
    portion,
    quantile,
)

FULL_UP_TO = 100  # dimensions
FIRST_WIDTH, USUAL_WIDTH = 0.75, 1.1
BOLD_STRIDE = 2.0  # times those, where there are no bounds
SHARE, BOLD_SHARE = 0.6, 1 / 3  # the population, over the square root of the budget
PENALTY = 0.4  # for leaving the box by one deviation, in interquartile ranges of the values
SHARED = 8  # points that share a seed, so that a paired generation does not follow one seed's luck
MEMORY = 128  # generations
AVERAGED = 0.75  # the latest part of a plateau
CANCELLED = 0.85  # the length of a mirrored step over a plain one, where the ranks are random
FALLEN = 2.0  # standard errors by which the values have clearly fallen


class Cma:
    """CMA-ES with a large population. For rugged or multimodal problems, for noise that shrinks
    with the value, and for high dimensions.

    `diagonal` adapts only each coordinate's width, as it does above 100 dimensions. An
    `independent` one keeps to its own path when the portfolio shares. A `bold` one takes wider
    steps with a smaller population, for landscapes of unknown scale such as a network's weights.
    """

    flexible = True

    def __init__(
        self,
        context: Context,
        population: int | None = None,
        diagonal: bool | None = None,
        independent: bool = False,
        bold: bool = False,
    ) -> None:
        _options.whole(4, population=population)
        _options.flag(diagonal=diagonal, independent=independent, bold=bold)
        d = context.dimension
        self.context, self.population, self.independent = context, population, independent
        self.diagonal = d > 1 and (d > FULL_UP_TO if diagonal is None else diagonal)
        self.least, self.bold = least_widths(context), bold
        self.stride = BOLD_STRIDE if bold and np.isinf(context.upper - context.lower).all() else 1
        self.seen = 0
        self.seeded = context.paired and not bold  # whether a generation has several seeds
        self.size = self._population()
        self.drawn: list[tuple[Batch, np.ndarray]] = []  # batches that are out, before clipping
        self.told: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self.search = self._distribution(context.start)
        self.best = context.start.copy()
        # For each generation: the median value, the interquartile range, and the mean after it.
        self.past: deque[tuple[float, float, np.ndarray]] = deque(maxlen=MEMORY)

    def _distribution(self, mean: np.ndarray) -> Distribution:
        deviations = np.maximum(self.stride * FIRST_WIDTH * self.context.width, self.least)
        # Mirrored pairs cancel most in few dimensions.
        cancelled = min(1 - 0.5 / max(len(mean), 2), CANCELLED if self.bold else 1)
        return Distribution(mean, deviations, self.diagonal, cancelled)

    def _population(self) -> int:
        if self.population:
            return int(self.population)
        context, d = self.context, self.context.dimension
        horizon = context.budget or max(4 * self.seen, 100 * min(d, 100))
        share = BOLD_SHARE if self.bold else SHARE
        size = max(4 + 3 * math.log(d), share * math.sqrt(horizon), context.workers / 2)
        return 2 * round(min(size, max(_options.MAX_NUMBERS / 10 / d, 40)) / 2)

    def ask(self) -> Batch:
        context, size = self.context, self.size
        if not self.drawn:
            size -= sum(len(values) for _, values, _ in self.told)
        size = portion(size, len(self.drawn), context.paired)
        z = mirrored_normals(context.rng, (size + 1) // 2, context.dimension)[:size]
        drawn = self.search.points(z)
        points = np.clip(drawn, context.lower, context.upper)
        batch = Batch(points, 1, _seed_groups(size) if self.seeded else None)
        self.drawn.append((batch, drawn))
        return batch

    def tell(self, results: Results) -> None:
        place = next((i for i, (batch, _) in enumerate(self.drawn) if batch is results.batch), None)
        drawn = self.drawn.pop(place or 0)[1]
        drawn = results.points if place is None else drawn[results.rows]
        errors = 0 * results.mean if results.stderr is None else np.nan_to_num(results.stderr)
        values = results.mean
        if self.seeded and results.group is not None:
            values = _without_seeds_luck(values, results.group)
        self._gather(drawn, values, errors)

    def _gather(self, drawn: np.ndarray, values: np.ndarray, errors: np.ndarray) -> None:
        """Keep values until they make a generation."""
        self.seen += len(values)
        self.told.append((drawn, values, errors))
        size = self.size
        if sum(len(values) for _, values, _ in self.told) >= size:
            drawn, values, errors = (np.concatenate(part) for part in zip(*self.told, strict=True))
            self.told = [(drawn[size:], values[size:], errors[size:])] * (
                size < len(values) < 2 * size
            )
            self._generation(drawn[:size], np.clip(values[:size], -1e300, 1e300), errors[:size])

    def _generation(self, drawn: np.ndarray, values: np.ndarray, errors: np.ndarray) -> None:
        context, search = self.context, self.search
        median, spread = quantile(values, 0.5), quantile(values, 0.75) - quantile(values, 0.25)
        if np.ptp(errors) > 0:  # a value with a large told error is drawn towards the median
            trusted = max(quantile(np.abs(values - median), 0.4), errors.min(), 1e-300)
            values = median + (values - median) / (1 + (errors / trusted) ** 2)
        outside = (drawn - np.clip(drawn, context.lower, context.upper)) / search.deviations
        values = values - median + PENALTY * (spread or np.ptp(values)) * (outside**2).mean(axis=1)
        if not search.collapsed:
            most = most_widths(context, search.mean, self.stride * USUAL_WIDTH)
            search.update(drawn, values, self.least, most)
        self.past.append((median, spread, search.mean))
        recent = list(self.past)[-max(int(AVERAGED * self._plateau()), 1) :]
        self.best = np.mean([mean for *_, mean in recent], axis=0)
        if not 0.8 < self._population() / self.size < 1.25:
            self.size = self._population()

    def _plateau(self) -> int:
        """For how many generations the values have not clearly fallen."""
        medians, spreads = np.array([generation[:2] for generation in self.past]).T
        flat = 1
        while 2 * flat <= len(medians):
            before = slice(-2 * flat, -flat)
            error = 0.93 * spreads[before].mean() * math.sqrt(2 / flat / self.size)
            if medians[before].mean() - medians[-flat:].mean() > FALLEN * error:
                break
            flat *= 2
        return flat

    def recommend(self) -> np.ndarray:
        return self.best

    def adopt(self, x: np.ndarray) -> None:
        if self.independent and self.seen:
            return
        if self.search.deviations.mean() > 2 * self.stride * self.context.width.mean():
            self.search = self._distribution(x)
        self.search.move(x)
        self.best, self.told = x, []
        self.past.clear()


def _seed_groups(count: int) -> np.ndarray:
    """Labels for groups of about `SHARED` points, which keep each mirrored pair together."""
    return np.arange(count) // 2 * max(count // SHARED, 1) // math.ceil(count / 2)


def _without_seeds_luck(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """The values, with each group's median moved to the median of all."""
    levelled = values.copy()
    for group in np.unique(groups):
        levelled[groups == group] += np.median(values) - np.median(values[groups == group])
    return levelled


SOLVERS = {"cma": Cma}
