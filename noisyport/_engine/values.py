"""Turns raw values into what a solver is told: a mean a point, with failures made finite."""

from __future__ import annotations

from typing import Any

import numpy as np

from noisyport.contract import Results


class PointSums:
    """Running sums for each point, about the point's first value so that an offset is harmless."""

    def __init__(self, size: int) -> None:
        self.count = np.zeros(size, dtype=int)
        self.shift, self.total, self.squares = np.zeros((3, size))
        self.told = np.zeros(size, dtype=int)
        self.precision, self.weighted = np.zeros((2, size))

    def add(self, rows: np.ndarray, values: np.ndarray, errors: np.ndarray | None) -> None:
        size = len(self.count)
        good = np.isfinite(values)
        if not good.all():
            rows, values = rows[good], values[good]
            errors = None if errors is None else errors[good]
        new = self.count[rows] == 0
        self.shift[rows[new]] = values[new]
        values = values - self.shift[rows]
        self.count += np.bincount(rows, minlength=size)
        self.total += np.bincount(rows, values, size)
        self.squares += np.bincount(rows, values**2, size)
        if errors is not None:
            known = np.isfinite(errors)
            weights = np.maximum(errors[known], 1e-100) ** -2.0
            self.told += np.bincount(rows[known], minlength=size)
            self.precision += np.bincount(rows[known], weights, size)
            self.weighted += np.bincount(rows[known], weights * values[known], size)

    def moments(self) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        """Each point's mean, variance and told error. The mean is NaN where all failed."""
        mean = self.total / self.count
        spread = np.maximum(self.squares - self.total * mean, 0) / (self.count - 1)
        variance = np.where(self.count > 1, spread, np.nan)
        stderr = None
        if self.told.any():
            known = (self.told == self.count) & (self.told > 0)
            mean = np.where(known, self.weighted / self.precision, mean)
            stderr = np.where(known, self.precision**-0.5, np.nan)
            variance = np.where(self.count == 1, stderr**2, variance)
        return self.shift + np.where(np.isinf(mean), 0.0, mean), variance, stderr


def worse_than(mean: np.ndarray, fallback: float) -> np.ndarray:
    """Replace the means of failed points with a finite value that is worse than the rest."""
    good = np.isfinite(mean)
    if good.all():
        return mean
    worst, spread = (mean[good].max(), np.ptp(mean[good])) if good.any() else (fallback, 0.0)
    with np.errstate(over="ignore"):
        penalty = worst + (spread or abs(worst) or 1.0)
        penalty = max(penalty, np.nextafter(worst, np.inf))
    return np.where(good, mean, min(penalty, np.finfo(float).max))


def known_errors(stderr: Any) -> np.ndarray | None:
    """Told errors as an array, or None if none of them is known."""
    return None if stderr is None or np.isnan(stderr).all() else np.atleast_1d(stderr)


def loose_results(
    points: np.ndarray, values: Any, stderr: Any, worst: float, extras: list[Any] | None
) -> Results:
    """Results of evaluations that belong to no open batch, one value a point."""
    values, errors = np.atleast_1d(values), known_errors(stderr)
    variance = np.full(len(values), np.nan) if errors is None else errors**2
    count = np.isfinite(values).astype(int)
    listed = extras and [[] if item is None else [item] for item in extras]
    return Results(points, worse_than(values, worst), variance, count, errors, extras=listed)
