"""The loop: draw points from the design, fit the model, step, and reshape the design."""

from __future__ import annotations

import math

import numpy as np

from noisyport import Batch, Context, Results
from noisyport_solvers._archive import Archive, Rows
from noisyport_solvers._sampling import mirrored_normals, portion, quantile, spread_out
from noisyport_solvers._tail import Tail
from noisyport_solvers.regression import terms
from noisyport_solvers.regression.design import (
    GROW,
    Design,
    mean_curvature,
    robust_curvature,
    width_factors,
)
from noisyport_solvers.regression.misfit import bends_away, noise_share
from noisyport_solvers.regression.model import FIRST_RIDGE, Data, Model, fit
from noisyport_solvers.regression.outlier import OutlierCheck
from noisyport_solvers.regression.step import lost, model_step

MAX_DIMENSION = 2000  # a fit's time grows as the cube
MAX_NUMBERS = 4_000_000  # rows times the terms of a model, which bounds time and memory
MAX_ROWS = 1024  # a larger batch repeats its points
GROWTH = 0.07  # a batch is this share of the evaluations near the centre, so fits are few
ENOUGH = 0.8  # the share of a batch that calls for a fit, while other batches are out
REPLICATES = 0.12  # the share of a batch that repeats the centre, to measure the noise
SHARED = 8  # points that share a seed in a paired run; each group spends one on its offset
SHARED_TAIL = 4  # the same where rare values count, which take many seeds to see
RADIUS = 1.7  # the neighbourhood's squared radius, over that of most of the design
ZOOM = 0.5  # the design's width about a better point that it was too wide to see


class Regression:
    """One local search, which fits a quadratic to all the evaluations near its centre."""

    def __init__(self, context: Context) -> None:
        d = context.dimension
        if d > MAX_DIMENSION:
            raise ValueError(f"regression takes up to {MAX_DIMENSION:,} dimensions; use cma")
        self.context, self.design = context, Design(context)
        size = len(terms.kinds(d))
        self.archive = Archive(d, context.snap, max(min(MAX_NUMBERS // size, 30_000), 4 * size))
        self.tail, self.outliers = Tail(context), OutlierCheck(context.paired)
        self.radius = RADIUS * (d + math.sqrt(2 * d))
        self.last: tuple[np.ndarray, np.ndarray, Model] | None = None  # centre, whiten and model
        self.ridge = FIRST_RIDGE
        self.unasked = np.zeros((0, d))  # standard normal rows that have yet to be handed out
        self.others = np.zeros((0, d))  # other solvers' latest points, about their batches' means
        self.begun = False
        self.blind = False  # whether every value so far is the same, or a failure
        self.shift = np.zeros(0)  # of the points that are then spread over the box
        self.seen = self.designs = self.awaited = self.spread = 0
        self.near = self.fresh = 0.0  # evaluations near the centre: all, and since the last fit
        self.level = math.inf  # the model's value at the centre
        self.remaining = math.inf  # how much further it may fall

    @property
    def centre(self) -> np.ndarray:
        return self.design.centre

    def predict(self, points: np.ndarray) -> np.ndarray:
        """The latest model's values."""
        assert self.last
        centre, whiten, model = self.last
        return model.predict(whiten @ (points - centre).T) * self.archive.unit

    def start_at(self, x: np.ndarray, width: float) -> None:
        self._jump(x)
        self.design.reshape(width**2 * np.eye(len(x)))

    @property
    def tail_size(self) -> float:
        return self.tail.size

    def _batch_size(self) -> int:
        least = max(self.context.dimension + 4, self.context.workers / 2)
        return int(max(least, GROWTH * self.near, math.sqrt(self.seen) / 3))

    def ask(self) -> Batch:
        context, size = self.context, self._batch_size()
        if self.outliers.due:
            drawn = self.design.points(context.rng.standard_normal((1, context.dimension)))
            drawn = np.clip(drawn, context.lower, context.upper)
            return Batch(self.outliers.ask(drawn[0], float(self.predict(drawn)[0] - self.level)))
        repeats = math.ceil(size / max(MAX_ROWS, context.dimension + 4))
        size //= repeats
        if self.blind:
            points = self._spread_points(portion(size, self.awaited, context.paired))
        elif context.paired:
            points = self.design.points(mirrored_normals(context.rng, size // 2, context.dimension))
        else:
            points = self.design.points(self._unpaired_rows(size))
        if not self.begun:  # the start comes first, so that even the shortest run measures it
            points, self.begun = _centre_first(points, self.design.centre), True
            self.outliers.mark(context.start)  # an opening may have left it behind
            self.outliers.mark(self.centre)
        self.awaited += 1
        groups = None
        if context.paired:
            points, groups = _linked_groups(points, SHARED_TAIL if self.tail.size else SHARED)
        return self.tail.survey.extend(Batch(points, repeats, groups), self.design.centre)

    def _unpaired_rows(self, size: int) -> np.ndarray:
        """Mirrored rows, and some of zeros to repeat the centre: two in every other small batch."""
        context = self.context
        if not len(self.unasked):
            self.designs += 1
            centres = 2 * round(REPLICATES * size / 2) if size >= 12 else 2 * (self.designs % 2)
            z = mirrored_normals(context.rng, (size - centres + 1) // 2, context.dimension)
            self.unasked = np.vstack([z, np.zeros((centres, context.dimension))])
        count = portion(size, self.awaited, False) if self.awaited else len(self.unasked)
        z, self.unasked = self.unasked[:count], self.unasked[count:]
        return z

    def _spread_points(self, count: int) -> np.ndarray:
        if not self.spread:
            self.shift = self.context.rng.random(self.context.dimension)
        self.spread += count
        return spread_out(self.context, self.spread - count, count, self.shift)

    def tell(self, results: Results) -> None:
        self._add(results)
        if self.outliers.asked_for(results):
            self.tail.observe(results)
            if (better := self.outliers.tell(results)) is not None:
                self._jump(better)
                self.design.reshape(ZOOM**2 * self.design.covariance)
            return
        self.awaited -= 1
        counted = self.tail.size
        self.tail.tell(results, self.design.centre)
        if self.tail.size > counted:
            self._take_in_the_tail()
        self.fresh += np.maximum(results.count, 1).sum()
        if not self.awaited or self.fresh >= ENOUGH * self._batch_size():
            self._update()

    def take_over(self, tail: Tail, awaited: int) -> None:
        """Go on from another solver, whose tail has come to count, with its batches under way."""
        self.tail, self.awaited, self.begun = tail, awaited, True
        self.archive.take_over(tail.archive)
        self._jump(tail.start)
        self.design.reshape(np.diag(tail.widths**2))

    def _take_in_the_tail(self) -> None:
        """Widen the design to take in the points which showed that the tail depends on x."""
        covariance, widths = self.design.covariance, self.tail.widths
        self.design.reshape(covariance + np.diag(np.maximum(widths**2 - covariance.diagonal(), 0)))
        self._jump(self.tail.start)
        self.ridge = FIRST_RIDGE

    def observe(self, results: Results) -> None:
        self._add(results)
        if results.count.max() > 1:  # a comparison, which tells of one or two points only
            return
        self.tail.observe(results)
        d, points = self.context.dimension, results.points
        if len(points) > 1:
            rows = np.vstack([self.others, points - points.mean(axis=0)])
            self.others = rows[-max(4 * d + 4, min(len(points), MAX_ROWS)) :]
        self.fresh += _nearness(self.design.locate(points), self.radius).sum()
        if self.fresh >= ENOUGH * self._batch_size():
            self._update()

    def _add(self, results: Results) -> None:
        self.archive.add(results)
        self.seen += int(results.count.sum())

    def recommend(self) -> np.ndarray:
        return self.tail.choose(self.design.centre).copy()

    def adopt(self, x: np.ndarray) -> None:
        """Move to `x`, and take the shape of the batches that led there."""
        far = (self.design.locate(x[None]) ** 2).sum() > self.radius
        self._jump(x)
        if len(self.others) >= 2 * len(x) + 2:
            self.design.imitate(self.others)
        elif far:
            self.design.reset()

    def _jump(self, x: np.ndarray) -> None:
        self.design.jump(x)
        self.outliers.drop()
        self.last, self.remaining = None, math.inf

    def _neighbourhood(self) -> tuple[Data, np.ndarray]:
        """The evaluations near the centre, and their points. Those far from it are forgotten."""
        d, rows = self.context.dimension, self.archive.rows
        z = self.design.locate(rows.points)
        enough = quantile(np.einsum("ij,ij->j", z, z), (d + 4) / len(rows.points))
        nearness = _nearness(z, max(self.radius, enough))
        near, recent = np.flatnonzero(nearness), 50 * d
        room = min(2 * len(near) + 2 * recent, self.archive.most)
        if len(nearness) > 1.25 * room:
            worth = nearness * rows.counts
            worth[-min(recent, room // 2) :] = np.inf
            self.archive.keep(worth, room)
        rows = rows.take(near)
        self.near = nearness[near] @ rows.counts
        starts = np.flatnonzero(np.diff(rows.groups, prepend=-1)) if self.context.paired else None
        values = _failures_as_bad(rows.values)
        return Data(z[:, near], values, nearness[near], _errors(rows), starts), rows.points

    def _update(self) -> None:
        context, design = self.context, self.design
        self.fresh = 0.0
        data, points = self._neighbourhood()
        guess = self.predict(points) / self.archive.unit if self.last else None
        found = fit(data, guess, self.ridge, self.tail.size / self.archive.unit)
        if found is None:
            return self._leave_the_plateau(data.values[0])
        model, self.blind = found, False
        self.last, self.ridge = (design.centre, design.whiten, model), model.ridge

        curvature, turn = np.linalg.eigh(model.hessian)
        axes = design.shape @ turn
        room = context.lower - design.centre, context.upper - design.centre
        step = model_step(model, curvature, turn, axes, *room)
        expected = model.predict((turn @ step)[:, None])[0]
        self.level = expected * self.archive.unit
        self.remaining = (abs(model.level - expected) + lost(model, curvature)) * self.archive.unit
        if model.robust:
            share, misfit = noise_share(model.residuals[data.core], points[data.core])
            wanted = robust_curvature(model, share)
        else:
            wanted = mean_curvature(model)
            misfit = bends_away(model.residuals[data.core], data.z[:, data.core])
        factors = width_factors(model, curvature, wanted, misfit)
        if self.outliers.misses_a_well:  # the design would widen again, since it sees no curvature
            factors = np.minimum(factors, 1)
        design.advance(axes @ step, axes * factors)
        gains = (expected - model.levelled) / data.errors / model.deviation
        deviation = float(model.deviation) * self.archive.unit
        self.outliers.screen(points, gains, float(self.level), deviation)

    def _leave_the_plateau(self, level: float) -> None:
        """Nearby values are all alike, so look wider, or go to a better one if there is one."""
        rows = self.archive.rows
        values = _failures_as_bad(rows.values)
        self.outliers.drop()
        self.last, self.blind = None, np.ptp(values) == 0
        here = np.abs(self.design.locate(rows.points)).sum(axis=0).argmin()
        if values.min() < values[here]:
            self._jump(rows.points[values.argmin()].copy())
        else:
            self.design.reshape(GROW**2 * self.design.covariance)


def _centre_first(points: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """The points, with the centre moved or added to the front."""
    return np.vstack([centre, points[:-1] if (points[-1] == centre).all() else points])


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


def _linked_groups(points: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Mirrored points in groups of about `size` that share a seed, and each one's group.

    A group begins with the last point of the one before, to measure the noise that pairing leaves.
    """
    count = max(2, round(len(points) / size))
    starts = 2 * (np.arange(1, count) * (len(points) // 2) // count)
    groups = np.searchsorted(starts, np.arange(len(points)), side="right")
    points = np.insert(points, starts, points[starts - 1], axis=0)
    return points, np.insert(groups, starts, groups[starts])
