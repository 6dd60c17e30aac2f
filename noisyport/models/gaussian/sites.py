"""Chooses the evaluations that stand for the rest, so that a fit's cost is capped by count."""

from __future__ import annotations

import numpy as np

from noisyport.models.gaussian.kernel import Kernel
from noisyport.models.rows import Rows

LARGEST_GROUP = 8  # rows. A larger one is thinned, so that a summary has many parts of the run
LOUDEST = 3  # groups


def spread_sites(z: np.ndarray, count: int) -> np.ndarray:
    """Up to `count` rows, each as far as can be from those before it.

    Distances count for more near the best point, which is at z = 0.
    """
    norms = np.einsum("ij,ij->i", z, z)
    weights = 1 / (norms + np.median(norms) + 1e-300)
    chosen, gaps = [int(norms.argmin())], np.full(len(z), np.inf)
    while len(chosen) < count:
        last = chosen[-1]
        np.minimum(gaps, (norms + norms[last] - 2 * z @ z[last]) * weights, out=gaps)
        gaps[last] = 0
        if gaps[following := int(gaps.argmax())] < 1e-12:
            break
        chosen.append(following)
    return np.array(chosen)


def gathered(
    rows: Rows, u: np.ndarray, sites: np.ndarray, kernel: Kernel, mean: np.ndarray, noise: float
) -> Rows:
    """The `sites`' rows, each pooled with those neighbours that noise cannot tell from it.

    `mean` is an earlier fit's value at each row, by which a neighbour is carried to the site.
    """
    all_rows, some = kernel.sites(u), kernel.sites(u[sites])
    apart = kernel.diagonal(some) - 2 * kernel(all_rows, some)
    nearest = apart.argmin(axis=1)
    nearest[sites] = np.arange(len(sites))
    variance = kernel.diagonal(all_rows) + apart[np.arange(len(u)), nearest]
    weights = np.where(variance * rows.counts < noise, rows.counts, 0)
    weights[sites] = rows.counts[sites]
    counts = np.bincount(nearest, weights)
    values = mean[sites] + np.bincount(nearest, weights * (rows.values - mean)) / counts
    errors = np.sqrt(np.bincount(nearest, np.where(weights > 0, weights * rows.errors, 0) ** 2))
    return rows.take(sites)._replace(values=values, counts=counts, errors=errors / counts)


def some_groups(seeds: np.ndarray, count: int, misses: np.ndarray | None) -> np.ndarray:
    """About `count` rows from all through a paired run, in groups that shared a seed.

    With the last fit's `misses`, they include the groups in which those differ most. So few groups
    could otherwise lack every rare value that did not cancel, and show no noise at all.
    """
    _, labels, sizes = np.unique(seeds, return_inverse=True, return_counts=True)
    order = np.argsort(labels, kind="stable")
    places = np.arange(len(seeds)) - (np.cumsum(sizes) - sizes)[labels[order]]
    rows = np.sort(order[places % np.ceil(sizes / LARGEST_GROUP)[labels[order]] == 0])
    loudest = np.zeros(len(rows), dtype=bool)
    if misses is not None:
        apart = misses - (np.bincount(labels, misses) / sizes)[labels]
        loudest = np.isin(labels[rows], np.argsort(np.bincount(labels, apart**2))[-LOUDEST:])
    labels, share = labels[rows], count / len(rows)
    taken = np.floor((labels + 1) * share) > np.floor(labels * share)
    return rows[taken | loudest | (np.arange(len(rows)) < count // 8)][: 2 * count]
