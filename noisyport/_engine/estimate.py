"""The final trials: fresh evaluations of the recommendation, which decide nothing."""

from __future__ import annotations

import math

import numpy as np

from noisyport._engine.batch import OpenBatch
from noisyport._engine.tally import Tally
from noisyport.models.noise import Noise

ENDLESS = 1 << 20  # slots; a final batch is never filled
# The final sample's size is settled this far through the budget: late enough to have seen the noise
# near the recommendation, and early enough that no batch has run into what it may need.
SETTLED_AT = 0.75
LARGEST = 0.1  # of the budget, since the point matters more than its error bar


def reserve(budget: int) -> int:
    """How many evaluations of a budget go to the final estimate by default."""
    return min(budget, max(2, round(0.6 * math.sqrt(budget))))


def enlarged_reserve(budget: int, noise: Noise) -> int:
    """The same, once the noise is known. It is larger only if that is skewed."""
    needed = noise.samples_needed if noise.sure else 0
    return max(reserve(budget), min(needed, int(LARGEST * budget)))


def reserve_to_finish(used: int) -> int:
    """The reserve of a search that is ended early. It is at least 2, which give an error bar."""
    return reserve(max(used, 4))


def search_budget(budget: int | None, final: int | None) -> int | None:
    """What the final estimate leaves of a budget."""
    if budget is None:
        return None
    return max(budget - (reserve(budget) if final is None else final), 1)


def final_batch(point: np.ndarray, solver: str, samples: int) -> OpenBatch:
    return OpenBatch(point[None], samples + ENDLESS, solver, "final")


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
