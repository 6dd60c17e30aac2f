"""Gives each offered point its figures, and assembles a `Front`.

A figure comes from the point's fresh evaluations where they are enough for an interval, or where
the output has no noise. Otherwise it is the model's, and is marked so.
"""

from __future__ import annotations

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from noisyport._engine.averages import average
from noisyport._engine.events import FinalSamples
from noisyport._engine.front.beliefs import Beliefs, Forecast, is_exact
from noisyport._engine.front.judge import settled
from noisyport._engine.front.objectives import split
from noisyport._engine.front.survey import MOST_TRIED
from noisyport._engine.instances import Instances
from noisyport._engine.interval import Estimate, estimate
from noisyport.front import Front, FrontPoint
from noisyport.models.noise import Noise, noise_at
from noisyport.models.rows import keys_of
from noisyport.models.seen import Seen, how_many
from noisyport.result import ConstraintEstimate

ENOUGH = 5  # fresh evaluations; with fewer, Student's interval is several times the model's
# A model's error is widened, since its hyperparameters are fitted and its points were chosen for
# looking good. After n evaluations the factor is WIDER (1 + YOUNG / n), which was set so that the
# intervals cover on the problems of benchmarks/front.
WIDER, YOUNG = 1.3, 10
UNLIKELY = 0.02  # the chance of failures in a row, below which they are blamed on the point
NORMAL = 1.96  # errors to each end of a 95% interval


class Fresh(NamedTuple):
    """The final evaluations: each one's point as an index, its row of a table, and its instance."""

    points: np.ndarray
    table: np.ndarray
    instances: np.ndarray


class Figure(NamedTuple):
    """One output at one point, as minimised."""

    estimate: Estimate
    modelled: bool = False


class Estimator:
    """The figures of the `points`. The `beliefs` are fitted only if some figure needs them."""

    def __init__(
        self, beliefs: Beliefs, points: np.ndarray, fresh: Fresh | None, instances: Instances | None
    ) -> None:
        self._beliefs, self._points, self._instances = beliefs, points, instances
        self._objectives, self._rows = beliefs.objectives, beliefs.succeeded()
        width = self._rows.outputs.shape[1]
        self._columns = self._objectives.columns(width).tolist()
        self._fresh = fresh or Fresh(np.zeros(0), np.zeros((0, width - 1)), np.zeros(0, int))
        self._noises: dict[int, Noise] = {}

    def front(self, xs: Any, **run: Any) -> Front:
        """`xs` are the points in the user's form, and `run` has the other fields of a `Front`."""
        objectives, number = self._objectives, self._objectives.number
        figures = [self._figures(i) for i in range(len(xs))]
        points = [self._point(i, x, figures[i]) for i, x in enumerate(xs)]
        kept = sorted(self._standing(points, figures), key=lambda i: figures[i][0].estimate.value)
        cautions = [figure.estimate.caution for i in kept for figure in figures[i][:number]]
        values = np.array([[each.estimate.value for each in figures[i][:number]] for i in kept])
        if kept and (values > objectives.ceilings).any(axis=1).all():
            cautions.insert(0, "No point was found within the limits. This is the nearest.")
        if kept and all(points[i].feasible is False for i in kept):
            cautions.insert(
                0, "No point was found that meets the constraints. This is the nearest."
            )
        offered, caution = tuple(points[i] for i in kept), next(filter(None, cautions), None)
        return Front(offered, objectives.names, objectives.directions, caution=caution, **run)

    def _standing(self, points: list[FrontPoint], figures: list[list[Figure]]) -> list[int]:
        """All but those that fail, surely break a constraint or are surely beaten."""
        kept = list(range(len(points)))
        kept = [i for i in kept if points[i].samples or not self._fails(i)] or kept
        kept = [i for i in kept if points[i].feasible is not False] or kept
        number = self._objectives.number

        def beats(one: int, other: int) -> bool:
            pairs = list(zip(figures[one][:number], figures[other][:number], strict=True))
            gaps = [
                b.estimate.value - a.estimate.value
                if a.modelled or b.modelled
                else b.estimate.interval[0] - a.estimate.interval[1]
                for a, b in pairs
            ]
            return min(gaps) >= 0 and (max(gaps) > 0 or one < other)

        return [i for i in kept if not any(beats(j, i) for j in kept if j != i)] or kept

    def _fails(self, i: int) -> bool:
        """Whether chance is no good account of a point whose fresh evaluations have all failed."""
        if not (tries := np.count_nonzero(self._fresh.points == i)):
            return False
        rows = self._beliefs.evidence.rows()
        others = rows.take(rows.keys != keys_of(self._points[[i]])[0])
        rate = others.counts @ np.isnan(others.values) / max(others.counts.sum(), 1)
        return rate**tries < UNLIKELY or bool(self._forecast and self._forecast.risk.any())

    def _point(self, i: int, x: Any, figures: list[Figure]) -> FrontPoint:
        objectives, number = self._objectives, self._objectives.number
        found = [figure.estimate for figure in figures]
        fun, *ends = objectives.shown(np.array([(e.value, *e.interval) for e in found[:number]]).T)
        stderr = np.array([e.stderr for e in found[:number]]) * (fun if objectives.geometric else 1)
        return FrontPoint(
            x=x.copy(),
            fun=tuple(fun.tolist()),
            stderr=tuple(stderr.tolist()),
            interval=tuple(map(tuple, np.sort(ends, axis=0).T.tolist())),
            modelled=tuple(figure.modelled for figure in figures[:number]),
            samples=int(np.isfinite(self._fresh.table[self._fresh.points == i, 0]).sum()),
            constraints=tuple(
                ConstraintEstimate(f"constraints[{j}]", e.value, e.stderr, e.interval)
                for j, e in enumerate(found[number:])
            ),
        )

    def _figures(self, i: int) -> list[Figure]:
        own = (self._fresh.points == i) & np.isfinite(self._fresh.table[:, 0])
        table, dealt = (
            self._objectives.minimised(self._fresh.table[own]),
            self._fresh.instances[own],
        )
        return [self._figure(i, j, table, dealt) for j in range(len(self._columns))]

    def _figure(self, i: int, j: int, table: np.ndarray, dealt: np.ndarray) -> Figure:
        """That of output `j` at point `i`, from the minimised `table` of its fresh evaluations."""
        column, instances, number = self._columns[j], self._instances, self._objectives.number
        values = table[:, column - 1]
        exact = is_exact(self._beliefs.evidence, column)
        if exact and values.size and not np.ptp(values):
            value = float(values[0])
            return Figure(Estimate(value, 0.0, (value, value), len(values)))
        tested = instances and len(instances.items) > instances.searched
        if instances and len(set(dealt)) >= (2 if tested else max(instances.searched, 2)):
            samples = FinalSamples(None, "", values, instances=dealt)
            return Figure(average(samples, instances._replace(geometric=False)))
        if len(values) >= ENOUGH and not (instances and instances.searched > 1):
            told = split(table, number)[1][:, j] if j < number else None
            return Figure(estimate(values, told, self._noise(column)))
        if (forecast := self._forecast) is None:  # too few points for a model
            here = self._rows.keys == keys_of(self._points[[i]])[0]
            return Figure(estimate(self._rows.outputs[here, column], None, Noise()))
        value, error = float(forecast.means[i, j]), float(forecast.errors[i, j])
        if exact and not error:
            return Figure(Estimate(value, 0.0, (value, value)))
        if not error:  # all the values are alike, as those of a rare event may be
            return Figure(estimate(self._rows.outputs[:, column], None, self._noise(column)), True)
        bias, unmet = self._biases[i, j], self._beliefs.outputs[j].unmet
        wider = WIDER * (1 + YOUNG / self._beliefs.evidence.count)
        error = math.hypot(wider * error, bias, unmet)
        interval = value - NORMAL * error, value + NORMAL * error
        caution = "A model's figure is for the search's instances, and not for the test instances."
        return Figure(Estimate(value, error, interval, 0, caution if tested else None), True)

    @functools.cached_property
    def _forecast(self) -> Forecast | None:
        beliefs = self._beliefs
        if not beliefs.outputs:
            if not beliefs.update():
                return None
            beliefs.refine()
        return settled(beliefs, beliefs.forecast(self._points))

    @functools.cached_property
    def _biases(self) -> np.ndarray:
        assert self._forecast
        return self._beliefs.biases(self._forecast.noise, MOST_TRIED)

    def _noise(self, column: int) -> Noise:
        """Its shape, which is read once for the whole front."""
        if column not in self._noises:
            rows = self._rows.take(self._rows.counts == 1)
            rows = rows.take(slice(-how_many(rows.points.shape[1]), None))
            seen = Seen(list(rows.points), rows.outputs[:, column], self._beliefs.evidence.count)
            self._noises[column] = noise_at(self._points[0], seen)
        return self._noises[column]
