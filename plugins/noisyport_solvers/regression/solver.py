"""The loop: draw points from the design, fit the model, step, and reshape the design."""

from __future__ import annotations

import math

import numpy as np

from noisyport import Batch, Context, Results
from noisyport.models import Neighbours, Quadratic, Rows, fit_quadratic
from noisyport_solvers import _options
from noisyport_solvers._reading import Reader
from noisyport_solvers._sampling import mirrored_normals, portion, quantile
from noisyport_solvers._step import lost, model_step
from noisyport_solvers.regression.design import GROW, Design, width_factors

MAX_DIMENSION = 2000  # a fit's time grows as the cube
MAX_NUMBERS = 4_000_000  # rows times the terms of a model, which bounds the time of a fit
MAX_ROWS = 1024  # a larger batch repeats its points
GROWTH = 0.07  # a batch is this share of the evaluations near the centre, so fits are few
ENOUGH = 0.8  # the share of a batch that calls for a fit, while other batches are out
REPLICATES = 0.12  # the share of a batch that repeats the centre, to measure the noise
SHARED = 8  # points that share a seed in a paired run; each group spends one on its offset
RADIUS = 1.7  # the neighbourhood's squared radius, over that of most of the design
# It has settled when what is left to gain is this share of the fall from the run's first values,
# and this share of its evaluations are near its centre. With fewer it is still closing in, as under
# noise that shrinks with the value, where more evaluations buy a great deal.
SETTLED, STAYED = 2e-3, 0.4


class Regression(Reader):
    """Fits a robust quadratic to all nearby evaluations, other solvers' included. The most
    precise where the objective is smooth near its optimum, and under additive or heavy noise.

    With `restarts`, copies of it try other basins once it has settled.
    """

    flexible = wins_ties = True
    offers = frozenset({"settled"})

    def __init__(self, context: Context, restarts: bool = True) -> None:
        _options.flag(restarts=restarts)
        d = context.dimension
        if d > MAX_DIMENSION:
            raise ValueError(f"regression takes up to {MAX_DIMENSION:,} dimensions; use cma")
        super().__init__(context)
        self._restarts, self.settled, self._design = restarts, False, Design(context)
        self._radius = RADIUS * (d + math.sqrt(2 * d))
        self._last: tuple[np.ndarray, np.ndarray, Quadratic] | None = None  # centre, whiten, model
        self._since = 0  # the id of the oldest row that was near the centre
        self._unasked = np.zeros((0, d))  # standard normal rows that have yet to be handed out
        self._seen = self._designs = self._awaited = 0
        self._near = self._fresh = 0.0  # evaluations near the centre: all, and since the last fit

    def _batch_size(self) -> int:
        least = max(self.context.dimension + 4, self.context.workers / 2)
        return int(max(least, GROWTH * self._near, math.sqrt(self._seen) / 3))

    def ask(self) -> Batch:
        context, design, size = self.context, self._design, self._batch_size()
        repeats = math.ceil(size / max(MAX_ROWS, context.dimension + 4))
        size //= repeats
        if context.paired:
            points = design.points(mirrored_normals(context.rng, size // 2, context.dimension))
        else:
            points = design.points(self._unpaired_rows(size))
        if not (self._seen or self._awaited):  # so that even the shortest run measures its start
            points = np.vstack([design.centre, points[:-1] if not context.paired else points])
        self._awaited += 1
        if not context.paired:
            return Batch(points, repeats)
        points, groups = _linked_groups(points)
        return Batch(points, repeats, groups)

    def _unpaired_rows(self, size: int) -> np.ndarray:
        """Mirrored rows, and some of zeros to repeat the centre: two in every other small batch."""
        context = self.context
        if not len(self._unasked):
            self._designs += 1
            centres = 2 * round(REPLICATES * size / 2) if size >= 12 else 2 * (self._designs % 2)
            z = mirrored_normals(context.rng, (size - centres + 1) // 2, context.dimension)
            self._unasked = np.vstack([z, np.zeros((centres, context.dimension))])
        count = portion(size, self._awaited, False) if self._awaited else len(self._unasked)
        z, self._unasked = self._unasked[:count], self._unasked[count:]
        return z

    def tell(self, results: Results) -> None:
        self.note(results)
        evaluations = int(np.maximum(results.count, 1).sum())
        self._awaited, self._seen = self._awaited - 1, self._seen + evaluations
        self._fresh += evaluations
        if not self._awaited or self._fresh >= ENOUGH * self._batch_size():
            self._update()

    def observe(self, results: Results) -> None:
        self.note(results)
        if results.count.max() > 1:  # a race, which tells of one or two points only
            return
        self._fresh += _nearness(self._design.locate(results.points), self._radius).sum()
        if self._fresh >= ENOUGH * self._batch_size():
            self._update()

    def recommend(self) -> np.ndarray:
        return self._design.centre.copy()

    def adopt(self, x: np.ndarray) -> None:
        """Move to `x`. The design keeps its shape if that is near, and its width is about right."""
        design, width = self._design, self.context.width
        far = (design.locate(x[None]) ** 2).sum() > self._radius
        self._jump(x)
        if far or not 0.1 < design.covariance.trace() / (width @ width) < 2:
            design.reset()

    def _jump(self, x: np.ndarray) -> None:
        self._design.jump(x)
        self._last, self._since, self.settled = None, 0, False

    def _neighbourhood(self) -> tuple[Neighbours, Rows]:
        """The evaluations near the centre."""
        d, rows = self.context.dimension, self.evidence.rows(self._since)
        z = self._design.locate(rows.points)
        enough = quantile(np.einsum("ij,ij->j", z, z), (d + 4) / len(rows.ids))
        nearness = _nearness(z, max(self._radius, enough))
        near = np.flatnonzero(nearness)
        self._since = int(rows.ids[max(min(near[0], len(rows.ids) - 100 * d), 0)])
        self._near = nearness[near] @ rows.counts[near]
        most = max(MAX_NUMBERS // min((d + 2) ** 2 // 2, 600), 4 * d)
        near, starts = np.sort(near[np.argsort((nearness * rows.counts)[near])[-most:]]), None
        if self.context.paired:  # evaluations with no shared seed are taken for one group
            seeds = np.maximum(rows.seeds[near], -1)
            order = np.argsort(seeds, kind="stable")
            near, starts = near[order], np.flatnonzero(np.diff(seeds[order], prepend=-2))
        rows = rows.take(near)
        values = _failures_as_bad(rows.values)
        return Neighbours(
            z[:, near], values, nearness[near], _errors(rows), starts, rows.keys
        ), rows

    def _update(self) -> None:
        context, design, rare = self.context, self._design, self.evidence.rare_values()
        self._fresh, (data, rows) = 0.0, self._neighbourhood()
        guess = ridge = None
        if self._last:
            centre, whiten, last = self._last
            guess, ridge = last.predict(whiten @ (rows.points - centre).T), last.ridge
        model = fit_quadratic(data, guess, ridge, abs(rare.size) * rare.matter)
        if model is None:
            return self._leave_the_plateau()
        self._last = design.centre, design.whiten, model

        curvature, turn = np.linalg.eigh(model.hessian)
        axes = design.shape @ turn
        room = context.lower - design.centre, context.upper - design.centre
        step = model_step(model, curvature, turn, axes, *room)
        design.advance(axes @ step, axes * width_factors(model, curvature))
        expected = model.predict((turn @ step)[:, None])[0]
        left = abs(model.level - expected) + lost(model, curvature)
        fall = abs(quantile(_failures_as_bad(self.evidence.rows().values[:12]), 0.5) - expected)
        stayed = self._near > STAYED * self._seen and not context.exact
        self.settled = self._restarts and left < (SETTLED if stayed else 1e-14) * fall

    def _leave_the_plateau(self) -> None:
        """Nearby values are all alike, so look wider, or go to a better one if there is one."""
        design, rows = self._design, self.evidence.rows()
        values, self._last, self._since = _failures_as_bad(rows.values), None, 0
        if values.min() < values[np.abs(design.locate(rows.points)).sum(axis=0).argmin()]:
            self._jump(rows.points[values.argmin()].copy())
        else:
            design.reshape(GROW**2 * design.covariance)


def _nearness(z: np.ndarray, radius: float) -> np.ndarray:
    """How much each column of `z` counts: a half at the squared `radius`, and then nothing."""
    ratio = np.minimum(np.einsum("ij,ij->j", z, z) / radius, 3)
    return np.where(ratio < 2.7, 1 / (1 + (ratio * ratio) ** 2), 0)


def _failures_as_bad(values: np.ndarray) -> np.ndarray:
    """Give each failure a value above most of the others, by as much as they vary."""
    failed = np.isnan(values)
    if not failed.any():
        return values
    if failed.all():
        return np.zeros(len(values))
    low, high = quantile(values[~failed], 0.1), quantile(values[~failed], 0.9)
    return np.where(failed, high + (high - low or 1.0), values)


def _errors(rows: Rows) -> np.ndarray:
    """Each row's error over a typical one's. A floor keeps one precise value from ruling."""
    known = rows.errors > 0
    if not known.any():
        return rows.counts**-0.5
    errors = np.where(known, np.hypot(rows.errors, quantile(rows.errors[known], 0.25)), 0)
    return np.where(known, errors / quantile(errors[known], 0.5), rows.counts**-0.5)


def _linked_groups(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mirrored points in groups that share a seed, and each one's group.

    A group begins with the last point of the one before, to measure the noise that pairing leaves.
    """
    count = max(2, round(len(points) / SHARED))
    starts = 2 * (np.arange(1, count) * (len(points) // 2) // count)
    groups = np.searchsorted(starts, np.arange(len(points)), side="right")
    points = np.insert(points, starts, points[starts - 1], axis=0)
    return points, np.insert(groups, starts, groups[starts])
