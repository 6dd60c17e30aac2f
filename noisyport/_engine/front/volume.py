"""The hypervolume that points dominate, as a mean over rays from the reference point.

A point y dominates the ray of direction w for a length of min_j (reference_j - y_j) / w_j. The
hypervolume of a set in k objectives is in proportion to the mean over the rays of the k-th power
of its longest length (Zhang and Golovin, "Random Hypervolume Scalarizations for Provable
Multi-Objective Black Box Optimization"). So what each of thousands of points would add is one array
operation. Every point of a front is the best along some ray, also where the front is concave.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

# A point that gains less than this in one objective for each span that it loses in the others does
# not widen the front. Such gains are mostly the models' errors.
WORTHWHILE = 0.01
NEGLIGIBLE = 1e-4  # of the hypervolume: a point that adds less is not offered
EXCHANGES = 3  # passes in which each chosen point may give way to a better one


def undominated(values: np.ndarray) -> np.ndarray:
    """The rows that no other beats, with one of each set of equal rows."""
    order = np.lexsort(values.T)  # a row can then be beaten only by one before it
    beaten = np.tri(len(values), k=-1, dtype=bool)
    for column in values[order, :-1].T:
        beaten &= column <= column[:, None]
    return order[~beaten.any(axis=1)]


@functools.cache
def rays(objectives: int, count: int) -> np.ndarray:
    """Directions that are spread evenly over the positive part of the sphere, a row each."""
    from scipy.special import betaincinv

    # A lattice in the cube, whose coordinates each take their share of what is left of the length.
    steps = np.r_[1 / count, {2: (), 3: (0.618034,), 4: (0.754878, 0.569840)}[objectives]]
    cube = (np.arange(count)[:, None] + 0.5) * steps % 1
    shares = betaincinv(0.5, np.arange(objectives - 1, 0, -1) / 2, np.clip(cube, 1e-3, 1 - 1e-3))
    left = np.cumprod(np.column_stack([np.ones(count), 1 - shares]), axis=1)
    return np.sqrt(left * np.column_stack([shares, np.ones(count)]))


class Frame(NamedTuple):
    """The `reference` point, beyond which nothing counts, and each objective's `span` up to it."""

    reference: np.ndarray
    span: np.ndarray

    @classmethod
    def about(
        cls, values: np.ndarray, errors: np.ndarray, ceilings: np.ndarray, margin: float
    ) -> Frame:
        """For the front among these `values`, as far as it keeps below the `ceilings`.

        If none does, the frame is about those that come nearest.
        """
        least = np.maximum(1e-6 * np.ptp(values, axis=0), 1e-12 * np.abs(values).max(axis=0))
        least = np.where(least > 0, least, 1.0)
        kept = undominated(values)
        excess = (values[kept] - ceilings) / np.maximum(np.ptp(values[kept], axis=0), least)
        within = excess.max(axis=1) < 0
        kept = kept[within] if within.any() else kept[[excess.max(axis=1).argmin()]]
        # Objectives that agree leave a front as small as its errors, which must not be magnified.
        doubt = np.minimum(2 * np.median(errors[kept], axis=0), 0.1 * np.ptp(values, axis=0))
        least = np.maximum(least, doubt)
        for _ in range(2):
            z = (values[kept] - values[kept[0]]) / np.maximum(np.ptp(values[kept], axis=0), least)
            kept = kept[undominated(z + WORTHWHILE * z.sum(axis=1, keepdims=True))]
        best, worst = values[kept].min(axis=0), values[kept].max(axis=0)
        reference = worst + np.maximum(margin * (worst - best), least)
        reference = np.minimum(reference, ceilings) if within.any() else reference
        return cls(reference, np.maximum(reference - best, least))

    def volumes(self, values: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """What each point dominates along each ray. The last axis of `values` gives way to rays."""
        room = np.clip((self.reference - values) / self.span, 0, 100).astype(np.float32)
        inverses = (1 / directions.T).astype(np.float32)
        lengths = room[..., :1] * inverses[0]
        for j in range(1, len(inverses)):
            np.minimum(lengths, room[..., j, None] * inverses[j], out=lengths)
        volumes = lengths * lengths
        for _ in range(2, len(inverses)):
            volumes *= lengths
        return volumes


def best_few(volumes: np.ndarray, size: int, first: int = 0) -> np.ndarray:
    """Up to `size` rows that dominate most together: greedily, and then by exchanges.

    The exchanges may begin from the `first` rows.
    """
    chosen = list(range(first))

    def add(least: float) -> bool:
        held = volumes[chosen].max(axis=0, initial=0)
        gains = np.maximum(volumes - held, 0).sum(axis=1)
        if worthwhile := bool(not chosen or gains.max() > least * held.sum()):
            chosen.append(int(gains.argmax()))
        return worthwhile

    while len(chosen) < size and add(NEGLIGIBLE):
        pass
    for _ in range(EXCHANGES * len(chosen)):
        del chosen[0]
        add(NEGLIGIBLE)
    return np.array(chosen)
