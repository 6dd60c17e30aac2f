"""Gives a fit the chance to see waves in what it has taken for noise.

A descent of the hyperparameters from a smooth fit seldom reaches a wavy one, even where that is far
more probable. One objective loses little by it, since its search closes in on one trough. A front
spans them all, and the waves decide where it is broken.
"""

from __future__ import annotations

import math

import numpy as np

from noisyport.models import Rows, Surface
from noisyport.models.gaussian.fit import STEPS
from noisyport.models.gaussian.kernel import TERMS
from noisyport.models.gaussian.surface import MEMORY
from noisyport.models.rare import failed

FEWEST = 40  # evaluations; fewer cannot tell waves from noise
# The other start: lengths of an eighth of the window, about a common one that lets most grow again.
SHORT, COMMON = 0.12, 0.3
BETTER = 0.5  # in the log-posterior, by which the wavy fit must lead


def look_for_waves(surface: Surface, rows: Rows) -> None:
    """If a descent from short lengths ends better, the `surface`'s next fit starts from there."""
    rows = rows.take(~failed(rows, True))
    if len(rows.ids) < FEWEST or not (fit := surface.fit()):
        return
    rows = rows.take(np.linspace(0, len(rows.ids) - 1, min(len(rows.ids), MEMORY)).astype(int))
    if not np.ptp(rows.values):
        return
    likelihood = fit._likelihood(rows, fit.mean(rows.points), fit._rare, fit)
    start, d = fit._theta.copy(), likelihood.size
    start[:d], start[d] = math.log(SHORT), math.log(COMMON)
    start[d + 1] = -1  # the rough term takes a third of the variance,
    start[d + 1 + TERMS] -= 1  # and the noise gives up two thirds of its own
    wavy, cost = likelihood.improve(start, 3 * STEPS // 2)
    if cost < likelihood.improve(fit._theta, STEPS // 2)[1] - BETTER:
        fit._theta, fit._due, surface._fitted_at = wavy, 0, -1
