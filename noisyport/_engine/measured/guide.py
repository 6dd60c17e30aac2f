"""What the measured constraints mean for one solver, which knows nothing of them.

It is told an augmented Lagrangian: the value, plus each constraint times its price, plus a penalty
that grows beyond the edge. At the right prices that is lowest at the constrained optimum and smooth
across the edge, so the points on both sides are of use. Prices hold only nearby, so a point that is
clearly infeasible is also made worse than the best feasible one.

Only the constraints that are near their limits are modelled, so the others cost no time.
"""

from __future__ import annotations

import numpy as np

from noisyport._engine.measured import model
from noisyport._engine.measured.aim import Modelled, Scales
from noisyport._engine.measured.clipped import unclipped
from noisyport._engine.measured.table import Measured, Table
from noisyport._space import Space

# Margins, in standard errors. The first would hold in 98.6% of runs if the models were right, and
# does in about 95%. An exact constraint needs less, since an evaluation then settles it.
NOISY_MARGIN, EXACT_MARGIN = 2.2, 1.0
LUCK = 1.0  # further standard errors for a point that is picked from among many
NEAR = 1.5  # times the distance from the aim to the nearest feasible point, to count as near
# These are in the units of `Scales`, in which the penalty's curvature is 1.
STEEPEST = 3.0  # slope of the penalty, so that far points do not swamp the near ones
FLOOR = 0.5  # how fast an infeasible point falls behind the best feasible one
CLEARLY = 0.2  # the violation at which that applies in full
ALWAYS_MODELLED = 5  # constraints, however far from their limits, since so few cost little
LATEST = 100  # points, over which a constraint's distance from its limit is judged


def spread(values: np.ndarray) -> np.ndarray:
    """Each column's standard deviation, were it normal. A few wild values do not change it."""
    deviations = np.abs(values - np.median(values, axis=0))
    usual = 1.5 * np.median(deviations, axis=0)
    return np.where(usual > 0, usual, deviations.mean(axis=0))


class Guide:
    """As of its last `update`: the solver's `aim`, and the `choice` to recommend for it.

    `violation` is 0 if the choice is taken for feasible.
    """

    aim: np.ndarray
    choice: np.ndarray

    def __init__(self, space: Space, evidence: Measured) -> None:
        self._space, self.evidence = space, evidence
        self.violation = 0.0
        self.updated_at = 0  # the evidence's count
        self._modelled: Modelled | None = None
        self._kept = np.ones(len(evidence.noisy), dtype=bool)  # the columns that are modelled
        self._prices, self._shifts = np.zeros((2, len(evidence.noisy) - 1))
        self._scales = Scales(1.0, 1.0, np.ones(len(self._prices)))
        self._standard = -np.inf  # the best feasible value

    def _estimate(
        self, points: np.ndarray, means: np.ndarray, counts: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each column's mean and error at each point. With no models they are as observed."""
        if not self._modelled:
            return means, np.zeros_like(means)
        fits = enumerate(self._modelled.fits)
        found = np.array([fit.estimate(points, means[:, i], counts) for i, fit in fits])
        return found[:, 0].T, found[:, 1].T

    def update(self, own: np.ndarray, recent: np.ndarray, width: float, value: float) -> None:
        """Model the evidence about the solver's `own` point. There must be some.

        `width` and `value` are the spreads of its `recent` points and of their values.
        """
        self.updated_at, (table, outside) = self.evidence.count, self._narrowed()
        noisy = self.evidence.noisy[self._kept]
        margins = np.where(noisy[1:], NOISY_MARGIN, EXACT_MARGIN)
        # The old models say where the edge is, and the new ones are centred there.
        centre = self._modelled.aim(own) if self._modelled else own
        fits = model.fit(unclipped(table, centre, noisy), centre, noisy)
        self._modelled = Modelled(self._space, fits, margins, self._scales) if fits else None
        self._scales = Scales(width, value or 1.0, self._spreads(recent))
        self.aim = own
        if self._modelled:
            self._modelled = modelled = self._modelled._replace(scales=self._scales)
            self.aim = modelled.aim(own)
            upper, mean = (modelled.bounds(self.aim, each)[0] for each in (margins, 0 * margins))
            self._shifts = np.minimum(upper - mean, 1)  # so that the solver keeps to the aim
            prices = modelled.prices(self.aim, self._shifts)
            self._prices = self._prices if prices is None else prices
        means, errors = self._estimate(table.points, table.means, table.counts)
        likely = ((means + noisy * errors)[:, 1:] <= 0).all(axis=1) & ~outside
        self._standard = (means + errors)[likely, 0].min() if likely.any() else -np.inf
        self.choice, self.violation = self._choose(table, outside, means, errors)

    def _narrowed(self) -> tuple[Table, np.ndarray]:
        """The table with the columns to model, and which of its points break another constraint."""
        table = self.evidence.table
        latest = table.means[table.rows[-LATEST:], 1:]
        room = -latest.max(axis=0) / (latest.std(axis=0) + 1e-300)
        near = room < 1
        near[np.argsort(room, kind="stable")[:ALWAYS_MODELLED]] = True
        terms = np.zeros((2, len(near)))
        terms[:, self._kept[1:]] = self._prices, self._shifts
        self._kept, (self._prices, self._shifts) = np.append(True, near), terms[:, near]
        kept = table._replace(means=table.means[:, self._kept], values=table.values[:, self._kept])
        return kept, np.asarray((table.means[:, ~self._kept] > 0).any(axis=1))

    def _spreads(self, recent: np.ndarray) -> np.ndarray:
        """Each constraint's over these points. If it is level there, over the run, or its size."""
        everywhere = self.evidence.table.means[:, self._kept][:, 1:]
        means, counts = self.evidence.at(recent)
        levels = self._estimate(recent, means[:, self._kept], counts)[0][:, 1:]
        levels = levels[np.isfinite(levels).all(axis=1)]
        levels = levels if len(levels) else everywhere
        sizes = np.abs(levels).max(axis=0)
        found = np.where(sizes > 0, sizes, 1.0)
        for each in spread(everywhere), spread(levels):
            found = np.where(each > 1e-9 * sizes, each, found)
        return found

    def doubts(self, point: np.ndarray) -> bool:
        """Whether the models take `point` for infeasible."""
        return self._modelled is not None and self._modelled.violation(point) > 0

    def _choose(
        self, table: Table, outside: np.ndarray, means: np.ndarray, errors: np.ndarray
    ) -> tuple[np.ndarray, float]:
        """The aim, if that can be trusted, or else a point that was evaluated, with its violation.

        Only an evaluation shows that an exact constraint is met, so then it is always the latter.
        """
        noisy = self.evidence.noisy[self._kept]
        modelled = self._modelled if noisy[1:].all() else None
        if modelled and not modelled.violation(self.aim):
            return self.aim, 0.0
        margin = NOISY_MARGIN + (LUCK if modelled else 0)
        upper = np.where(noisy, means + margin * errors, table.means)[:, 1:]
        violations = np.maximum(upper / self._scales.constraints, 0).max(axis=1) + outside
        if violations.all():
            least = violations.argmin()
            if modelled and modelled.violation(self.aim) <= violations[least]:
                return self.aim, modelled.violation(self.aim)
            return table.points[least], float(violations[least])
        met = np.flatnonzero(violations == 0)
        if self.evidence.exact[0]:
            return table.points[met[table.means[met, 0].argmin()]], 0.0
        distances = np.linalg.norm(table.points[met] - self.aim, axis=1)
        near = met[distances <= NEAR * distances.min()]
        return table.points[near[(means + errors)[near, 0].argmin()]], 0.0

    def penalty(self, points: np.ndarray, means: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """What to add to the value of each point, whose `counts` evaluations gave these `means`."""
        scales, outside = self._scales, (means[:, ~self._kept] > 0).any(axis=1)
        means, errors = self._estimate(points, means[:, self._kept], counts)
        levels = means[:, 1:] / scales.constraints
        excess = np.maximum(levels + self._shifts, -self._prices)  # further in, it is level
        inside, beyond = np.minimum(excess, 0), np.maximum(excess, 0)
        growth = inside**2 / 2 + STEEPEST * (np.hypot(STEEPEST, beyond) - STEEPEST)
        penalty = scales.value * np.nan_to_num(self._prices * excess + growth).sum(axis=1)

        violation = np.maximum(levels - errors[:, 1:] / scales.constraints, 0).sum(axis=1) + outside
        floor = self._standard + FLOOR * scales.value * np.log1p(violation)
        lift = np.maximum(floor - means[:, 0] - penalty, 0) * np.minimum(violation / CLEARLY, 1)
        return penalty + np.nan_to_num(lift)
