"""Tells a lucky value from a well that is too narrow for the window.

To a model of the whole window the two look alike, and it takes both for noise. So a lowest value
that lies far below the model's best is repeated. If the repeats do too, the window narrows.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from noisyport_solvers.gp._model import Model
from noisyport_solvers.gp._record import Record

# In deviations of the noise. Those are small bars, since a well inflates the model's noise.
SUSPECT = 2.0  # the gain of a first value, at which it is repeated
PROMISING = 1.2  # the repeats' mean gain, at which there is another
PROOF = 2.2  # their mean gain over its error, which proves a well
LARGEST = 3.0  # a gain counts up to this
REPEATS = 3  # at most
SETTLING = 8  # evaluations in a new window, before its model is doubted
ZOOM = 0.4  # the new window's width, over the old


class Well(NamedTuple):
    point: np.ndarray
    proved: bool  # or else it is to be evaluated again


def find_well(model: Model, record: Record, since: int) -> Well | None:
    """The lowest point, if it may lie in a well. The window dates from the row number `since`."""
    if model.exact or record.arrived < since + SETTLING:
        return None
    rows = record.rows[~record.failed()]
    rows = rows[np.abs(model.window.inward(rows.points)).max(axis=1) <= 0.5 + 1e-9]
    if not len(rows):
        return None
    point = rows.points[rows.values.argmin()]
    own = rows[(rows.points == point).all(axis=1)]
    deviation = math.sqrt(model.quiet + record.paired * model.hyper.shared)
    gains = (model.lowest - (model.warp(own.values) - model.middle) / model.spread) / deviation
    repeats = np.minimum(gains[own.numbers > max(own.numbers.min(), since - 1)], LARGEST)
    if not len(repeats):
        return Well(point, False) if gains.mean() > SUSPECT else None
    if repeats.sum() > PROOF * math.sqrt(len(repeats)):
        return Well(point, True)
    return Well(point, False) if len(repeats) < REPEATS and repeats.mean() > PROMISING else None
