"""The final estimate: fresh evaluations of the recommendation, which decide nothing."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from noisyport._engine.batch import OpenBatch
from noisyport._engine.tally import Tally

ENDLESS = 1 << 20  # slots; a final batch is never filled


class Estimate(NamedTuple):
    """The value of a point, as its fresh evaluations give it."""

    value: float = math.nan
    stderr: float = math.nan
    margin: float = math.inf  # half the width of the 95% interval
    samples: int = 0


def reserve(budget: int) -> int:
    """How many evaluations of a budget go to the final estimate by default."""
    return min(budget, max(2, round(0.6 * math.sqrt(budget))))


def reserve_to_finish(used: int) -> int:
    """The same for a search that is ended early. It is at least 2, which give an error bar."""
    return reserve(max(used, 4))


def search_budget(budget: int | None, final: int | None) -> int | None:
    """What the final estimate leaves of a budget."""
    if budget is None:
        return None
    return max(budget - (reserve(budget) if final is None else final), 1)


def final_batch(point: np.ndarray, solver: str, samples: int) -> OpenBatch:
    return OpenBatch(point[None], samples + ENDLESS, solver, "final")


def estimate(values: np.ndarray, errors: np.ndarray | None) -> Estimate:
    """The mean of the evaluations that succeeded, with Student's interval."""
    from scipy.special import ndtri, stdtrit

    good = np.isfinite(values)
    values, count = values[good], int(good.sum())
    if not count:
        return Estimate()
    size = float(np.abs(values - values[0]).max()) or 1.0
    scaled = (values - values[0]) / size
    told = errors[good] if errors is not None and np.all(errors[good] > 0) else None
    if count == 1:
        stderr = math.nan if told is None else float(told[0])
        margin = math.inf if told is None else float(ndtri(0.975)) * stderr
        return Estimate(float(values[0]), stderr, margin, 1)
    # Told errors set the weights, but the scatter sets the error bar, in case they are too small.
    weights = np.ones(count) if told is None else (told.min() / told) ** 2
    mean = float(np.average(scaled, weights=weights))
    stderr = size * math.sqrt(np.average((scaled - mean) ** 2, weights=weights) / (count - 1))
    margin = float(stdtrit(count - 1, 0.975)) * stderr
    return Estimate(float(values[0]) + size * mean, stderr, margin, count)


def fallback_point(batch: OpenBatch, tally: Tally, planned: int) -> np.ndarray | None:
    """Where to go if the recommendation turns out to fail: the nearest point that did not.

    That takes more failures in a row than the run's rate of failure explains.
    """
    values = batch.samples()[1]
    if np.isfinite(values).any() or tally.lowest_at is None:
        return None
    rate = max(tally.failures - len(values), 0) / max(tally.nfev - len(values), 1)
    if rate ** len(values) > 0.01 and len(values) < planned / 2:
        return None
    points = np.vstack([*tally.recent, tally.lowest_at])
    distances = np.linalg.norm(points - batch.points[0], axis=1)
    return points[np.where(distances > 0, distances, np.inf).argmin()] if distances.any() else None
