"""The best point by a fit's account."""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize

from noisyport.models.gaussian.posterior import Posterior
from noisyport.models.gaussian.risk import Risk
from noisyport.models.gaussian.window import Window

CAUTION = 2.0  # deviations of f that count against a point that may be recommended
STARTS = 5  # the best evaluated points, from which the answer is sought
GRAIN = 2.0**-14  # of the window. The minimum is rounded to it, so that no rounding error grows
STEPS = 15  # of the descent of the mean


def answer(
    posterior: Posterior, window: Window, risk: Risk, ranked: np.ndarray, last: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """The mean's minimum near the best of the `ranked` points, and the point to recommend.

    That lies as far towards the minimum, from one of the best points or their mean, as the evidence
    bears out. `last` is the answer before.
    """
    kernel, site = posterior.kernel, window.inward(ranked[0])
    mean = kernel.expansion(posterior.sites, posterior.weights, posterior.rise)
    reach = np.where(window.unordered, 0, np.minimum(kernel.lengths, 1) / 2)
    low = np.maximum(site - reach, np.minimum(site, -0.5))
    high = np.minimum(site + reach, np.maximum(site, 0.5))
    starts = [site] if last is None else [site, np.clip(window.inward(last), low, high)]
    bottom = min(starts, key=lambda u: mean(u)[0])
    if reach.any():
        limits, options = np.column_stack([low, high]), {"maxfun": STEPS, "maxiter": STEPS}
        bottom = minimize(
            mean, bottom, jac=True, method="L-BFGS-B", bounds=limits, options=options
        ).x
    bottom = np.round(bottom / GRAIN) * GRAIN
    ends = np.vstack([ranked[:STARTS], *(ranked[: k * STARTS].mean(axis=0) for k in (1, 3))])
    bottom, shares = window.outward(bottom), np.linspace(0, 1, 6)[:, None]
    paths = (1 - shares) * ends[:, None] + shares * bottom
    points = window.snap(paths.reshape(-1, len(site)))
    means, variances, *_ = posterior.predict(window.inward(points))
    unsafe = risk.too_high(window.inward(points))
    cautious = means + CAUTION * np.sqrt(variances)
    return points[np.lexsort((means, unsafe))[0]], points[np.lexsort((cautious, unsafe))[0]]
