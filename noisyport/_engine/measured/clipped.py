"""Constraints that are 0 wherever they are met, as max(0, excess) or a flag is.

A smooth model of such values never falls below 0, and so would have no point feasible. The zeros
only say that the quantity is at most 0. So a model of the positive values alone is carried on past
the edge, and its values stand in for them.
"""

from __future__ import annotations

import numpy as np

from noisyport._engine.measured import model
from noisyport._engine.measured.table import Table


def unclipped(table: Table, centre: np.ndarray, noisy: np.ndarray) -> Table:
    """The table with stand-ins for the zeros of each such constraint."""
    for column in range(1, len(noisy)):
        broken = table.means[:, column] > 0
        if table.values[:, column].min() == 0 and broken.any():
            carried = _carried_on(table, column, broken, centre)
            # An exact 0 shows that the point is inside, whatever the model says. A noisy one may
            # be luck.
            inside = np.minimum(carried, 0) if noisy[column] else -np.abs(carried)
            means, values = table.means.copy(), table.values.copy()
            means[~broken, column] = inside
            zeros = ~broken[table.rows]
            values[zeros, column] = means[table.rows[zeros], column]
            table = table._replace(means=means, values=values)
    return table


def _carried_on(table: Table, column: int, broken: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """What the `broken` points' values lead one to expect at the others."""
    kept, positive = broken[table.rows], table.means[broken, column]
    outside = Table(
        table.points[broken],
        table.counts[broken],
        positive[:, None],
        (broken.cumsum() - 1)[table.rows[kept]],
        table.seeds[kept],
        table.values[kept, column, None],
    )
    others = table.points[~broken]
    if not (fits := model.fit(outside, centre, np.zeros(1, dtype=bool))):
        return np.full(len(others), positive.min())
    none = np.zeros(len(others))
    return fits[0].estimate(others, none, none)[0]
