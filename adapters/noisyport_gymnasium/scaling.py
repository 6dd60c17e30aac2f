"""Finds the size of each observation, so that one step size suits every weight.

The scaling is measured once and then fixed, so that the same weights are always the same policy. A
journal records it, and a resumed search does not measure it again.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from gymnasium.spaces import Box

from noisyport_gymnasium.encoding import Encoding
from noisyport_gymnasium.network import Scaling


def measure(seen: np.ndarray, space: Box, encoding: Encoding | None) -> Scaling:
    """The scaling that the states of random actions, a row each, and the bounds suggest."""
    finite = np.ma.masked_invalid(seen)
    mean, deviation = finite.mean(axis=0).filled(0.0), finite.std(axis=0).filled(0.0)
    with np.errstate(over="ignore", invalid="ignore"):
        half = (space.high.astype(float) - space.low.astype(float)).ravel() / 2
    still = deviation <= 1e-12 * np.abs(mean)
    # A good policy goes where random actions do not. Bounds say how far, unless they are nominal.
    believed = (half > 0) & (half < np.where(still, 1e9, 10 * deviation))
    spread = np.where(still, np.maximum(np.abs(mean), 1.0), deviation)
    spread = np.where(believed, np.where(still, half, np.maximum(spread, half / 2)), spread)
    # Far bounds count for less: random episodes may just end before a slow coordinate has moved.
    spread = np.where(~still & (half < 200 * deviation), np.maximum(spread, half / 16), spread)
    if encoding:
        # Of n classes one is set, so this gives them together the weight of n quantities.
        classes = encoding.classes
        mean = np.where(classes, 0.0, mean)
        spread = np.where(classes, np.maximum(classes, 1) ** -0.5, spread)
    # Round figures come out the same on every machine. Zero is often a point of symmetry, so it
    # stays the centre unless the observations lie well away from it.
    spread = 2.0 ** np.round(np.log2(spread))
    centre = np.where(np.abs(mean) > 1.5 * spread, np.round(mean / spread) * spread, 0.0)
    return Scaling(centre.reshape(space.shape), spread.reshape(space.shape))


def given(scaling: Any, space: Box) -> Scaling:
    """The user's own (centre, spread), checked."""
    mend = (
        "scaling must be (centre, spread): finite numbers or arrays of the observations' shape "
        f"{space.shape}, with a positive spread. Got {scaling!r}."
    )
    try:
        centre, spread = (np.broadcast_to(part, space.shape).astype(float) for part in scaling)
    except (TypeError, ValueError):
        raise ValueError(mend) from None
    if not (np.isfinite([centre, spread]).all() and spread.min() > 0):
        raise ValueError(mend)
    return Scaling(centre, spread)
