"""A Gaussian process for each objective and each measured constraint, on the run's one evidence."""

from __future__ import annotations

import copy
import math
from typing import Any, NamedTuple, cast

import numpy as np

from noisyport._engine.front.objectives import Objectives
from noisyport._engine.team import Team
from noisyport.models import Evidence, Rows, Surface
from noisyport.models.evidence import FIRST_REVIEW, LARGEST, REVIEW_GROWTH
from noisyport.models.rare import NONE, RareValues, failed, find_rare_values

STEP = 1e-3  # in the warped values, over which the warp's slope is taken
TIED, FEW_LEVELS = 0.4, 12  # the most different values, as a share and a count, of outcomes
AGREED = 7  # repeats that show a count to be exact: 3% likely if a noisy one agrees 6 times in 10
FLOORED = 0.3  # the share of values at the lowest, from which the warp's knee may sit on it
FEWEST = 3  # points, without which a `Surface` has no fit


def is_exact(evidence: Evidence, column: int) -> bool:
    """A count agrees with itself at one point far more often than counts tie across the space."""
    repeats = evidence._repeats
    return bool(repeats.exact[column] and (repeats._agreed >= AGREED or not repeats.tied[column]))


class Output:
    """The evidence as a `Surface` reads it, with one output as the values.

    In a run with `instances`, a row's instance is its seed's label modulo their number.
    """

    def __init__(self, evidence: Evidence, column: int, errors: int | None, instances: int) -> None:
        self._evidence, self.column, self._errors = evidence, column, errors
        self._instances = instances
        self.unit = 0.0  # until a value other than 0 has come
        self._unseen = 0.0  # the error in every mean that comes of instances that were never dealt
        self._rare, self._review_due = NONE, float(FIRST_REVIEW)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # which copy and pickle look for before there is any evidence
            raise AttributeError(name)
        return getattr(self._evidence, name)

    @property
    def noisy(self) -> bool:
        return bool(self._evidence._repeats.noisy[self.column])

    @property
    def exact(self) -> bool:
        return is_exact(self._evidence, self.column)

    def rows(self, since: int = 0) -> Rows:
        """Each is at the place where it was evaluated, so known constraints need no penalty."""
        rows = self._evidence.rows(since)
        values = rows.outputs[:, self.column]
        if self._instances and not self.exact:
            values = self._levelled(values, rows.seeds)
        if not self.unit and (sizes := np.abs(values[np.abs(values) > 0])).size:
            self.unit = float(np.quantile(sizes, 0.25))
        told = 0 * values if self._errors is None else rows.outputs[:, self._errors]
        with np.errstate(over="ignore"):
            values, told = np.clip(np.array([values, told]) / (self.unit or 1), -LARGEST, LARGEST)
        errors = np.where(told > 0, told / np.sqrt(rows.counts), np.nan)
        seeds = -1 - rows.ids if self.exact else rows.seeds  # then no seed has an offset
        return rows._replace(points=rows.places, values=values, errors=errors, seeds=seeds)

    def _levelled(self, values: np.ndarray, seeds: np.ndarray) -> np.ndarray:
        """Less each instance's level, as far as an analysis of variance bears that out.

        What is left of it is an offset that a seed's rows share, which the model takes out.
        """
        dealt = (seeds >= 0) & np.isfinite(values)
        _, labels, counts = np.unique(seeds[dealt] % self._instances, False, True, True)
        if not 1 < len(counts) < len(labels):
            return values
        means = np.bincount(labels, values[dealt]) / counts
        within = np.sum((values[dealt] - means[labels]) ** 2) / (len(labels) - len(counts))
        between = means.var(ddof=1) - within * np.mean(1 / counts)
        if not between > 0:
            return values
        self._unseen = float(np.sqrt(between * (1 / len(counts) - 1 / self._instances)))
        levels = (means - means.mean()) * between / (between + within / counts)
        values = values.copy()
        values[dealt] -= (levels - levels.mean())[labels]
        return values

    @property
    def unmet(self) -> float:
        """The error in a mean that comes of instances and rare values that were not met."""
        return math.hypot(self._unseen, self.unit * self._rare.size * self._rare.rate)

    def rare_values(self) -> RareValues:
        """Values that tie would draw the warp into a sharp bend, so those above count in full.

        That is so for wins, and for an objective that is at its floor at one end of the front.
        """
        rows = self.rows()
        values = rows.values[~failed(rows, True)]
        levels = np.unique(values)
        if 1 < len(levels) <= min(TIED * len(values), FEW_LEVELS) and not self.exact:
            return RareValues(float(np.ptp(levels)), matter=True)
        if len(levels) > 1 and np.sum(values == levels[0]) > max(FLOORED * len(values), 1):
            return RareValues(float(np.median(levels[1:]) - levels[0]), matter=True)
        if self.exact:
            return NONE
        if self.count >= self._review_due:
            self._review_due = REVIEW_GROWTH * self.count
            self._rare = find_rare_values(rows, self.best, self._rare, self.noisy)
        return self._rare


class Forecast(NamedTuple):
    """A row for each point, and a column for each objective and then each constraint.

    `errors` are the standard errors of the `means`, and `noise` is the deviation of one evaluation.
    """

    points: np.ndarray
    means: np.ndarray
    errors: np.ndarray
    noise: np.ndarray
    risk: np.ndarray  # the chance that an evaluation fails

    def take(self, chosen: Any) -> Forecast:
        return Forecast(*(column[chosen] for column in self))

    def joined(self, other: Forecast) -> Forecast:
        return Forecast(*map(np.concatenate, zip(self, other, strict=True)))


class Beliefs:
    """What the evidence says of every output, as of the last `update`."""

    def __init__(self, team: Team, objectives: Objectives, instances: int) -> None:
        """`instances` is how many the search has, or 0."""
        self.space, self.evidence, self.objectives = team.space, team.evidence, objectives
        self.domain, self._instances = team.surface._domain, instances
        self.outputs: list[Output] = []
        self._surfaces: list[Surface] = []
        self._fits: list[Any] = []  # None for an output whose values are all alike
        self._levels = np.zeros(0)  # which is then its value

    def anew(self) -> Beliefs:
        """Models of the same evidence that owe nothing to earlier fits."""
        twin = copy.copy(self)
        twin.outputs, twin._surfaces, twin._fits = [], [], []
        return twin

    def succeeded(self) -> Rows:
        rows = self.evidence.rows()
        return rows._replace(points=rows.places).take(np.isfinite(rows.outputs).all(axis=1))

    def update(self, about: np.ndarray | None = None) -> bool:
        """Fit the models, and say whether there was evidence enough.

        They are to cover the points `about`, or at first all but the outermost that were evaluated.
        """
        rows, number = self.succeeded(), self.objectives.number
        if len(np.unique(rows.keys)) < FEWEST:
            return False
        columns = self.objectives.columns(rows.outputs.shape[1])
        for column in columns[len(self.outputs) :].tolist():
            errors = column + number if column <= number else None
            self.outputs.append(Output(self.evidence, column, errors, self._instances))
            self._surfaces.append(Surface(self.domain, cast(Evidence, self.outputs[-1])))
        self._cover(np.quantile(rows.points, [0.02, 0.98], axis=0) if about is None else about)
        self._fit()
        self._levels = np.median(rows.outputs[:, columns], axis=0)
        return True

    def refine(self) -> None:
        """Fit again, since a first fit knows neither wild values nor the noise's reach."""
        for surface, fit in zip(self._surfaces, self._fits, strict=True):
            if fit:
                fit._due, surface._fitted_at = 0, -1
        self._fit()

    def _fit(self) -> None:
        """Waves are sought whenever the hyperparameters are fitted anew."""
        from noisyport._engine.front.waves import look_for_waves  # SciPy is slow to import

        for surface, output in zip(self._surfaces, self.outputs, strict=True):
            last, fit = surface._last, surface.fit()
            if last and fit and fit._theta is not last._theta:
                look_for_waves(surface, output.rows())
        self._fits = [surface.fit() for surface in self._surfaces]

    def grow(self) -> None:
        """Model more of the space beyond any open side that an objective gains at."""
        for surface in self._surfaces[: self.objectives.number]:
            surface.grow()

    def _cover(self, points: np.ndarray) -> None:
        """All the models keep to one window, which holds these points."""
        corners = np.vstack([points, *(surface.bounds for surface in self._surfaces)])
        for surface in self._surfaces:
            low, high = surface.bounds
            more = low - corners.min(axis=0), corners.max(axis=0) - high
            if np.max(more / (high - low)) > 1e-9:
                surface._window, surface._fitted_at = surface._window.widened(*more), -1

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The lower and upper corner of the part of the space that is modelled."""
        return self._surfaces[0].bounds

    @property
    def failures(self) -> np.ndarray:
        return next((fit.failures for fit in self._fits if fit), self.evidence.pending[:0])

    def expecting(self, points: np.ndarray, repeats: int) -> Beliefs:
        """What they would be if each point gave just what they predict."""
        twin = copy.copy(self)
        twin._fits = [fit and fit.expecting(points, repeats) for fit in self._fits]
        return twin

    def forecast(self, points: np.ndarray) -> Forecast:
        means, errors, noise = np.zeros((3, len(points), len(self._fits)))
        means += self._levels
        for i, (fit, output) in enumerate(zip(self._fits, self.outputs, strict=True)):
            if fit:
                found = fit.predict(points)
                f, scatter = found.mean, np.sqrt(fit.noise(found.mean))
                slope = output.unit * (fit.value(f + STEP) - fit.value(f)) / STEP
                # The warp is convex, so the mean of noisy values lies above the warp of theirs.
                means[:, i] = output.unit * (fit.value(f - scatter) + fit.value(f + scatter)) / 2
                errors[:, i], noise[:, i] = slope * np.sqrt(found.variance), slope * scatter
        risk = next((fit.risk(points) for fit in self._fits if fit), np.zeros(len(points)))
        return Forecast(points, means, errors, noise, risk)

    def biases(self, noise: np.ndarray, latest: int) -> np.ndarray:
        """How far the means may be off at points with this `noise`, by the `latest` residuals.

        A fit discounts wild values that have no told error, which biases it if they fall on one
        side. A bias beyond chance also puts in doubt that any point is as quiet as the fit has it.
        """
        found = np.zeros(noise.shape)
        tables = [output.rows().take(slice(-latest, None)) for output in self.outputs]
        forecast = self.forecast(tables[0].points)
        for i, (rows, output) in enumerate(zip(tables, self.outputs, strict=True)):
            used = ~failed(rows, True) & (forecast.noise[:, i] > 0) & np.isnan(rows.errors)
            if used.any() and not output.exact:
                misses = (output.unit * rows.values - forecast.means[:, i])[used]
                bias, root = abs(np.mean(misses / forecast.noise[used, i])), math.sqrt(len(misses))
                found[:, i] = bias * noise[:, i]
                if bias > 2 / root:  # then the plain mean of the misses counts, with its own error
                    misses /= output.unit
                    plain = output.unit * math.hypot(misses.mean(), misses.std() / root)
                    found[:, i] = np.maximum(found[:, i], plain)
        return found

    def correlations(self, points: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Those between the errors of the objectives' means, by objective, point and other."""
        fits = self._fits[: self.objectives.number]
        found = np.zeros((len(fits), len(points), len(others)))
        for i, fit in enumerate(fits):
            if fit:
                one, other = fit.predict(points), fit.predict(others)
                sizes = np.sqrt(np.outer(one.variance, other.variance))
                found[i] = fit.covariance(one, other) / sizes
        return np.clip(found, -1, 1)
