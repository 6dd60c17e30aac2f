"""A test of whether rare events are better somewhere else than at the centre."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from noisyport_solvers._sampling import quantile

WHITEN_UP_TO = 30  # dimensions; beyond, each axis is only scaled, which takes far less time
MIDDLE = 0.4  # the share of the points that stands for the centre, along a direction
SECOND_LOOK = 0.3  # standard errors that the outward test pays for being one more


class Trend(NamedTuple):
    """How clearly, in standard errors, the events change along a direction."""

    dependence: float  # over all the points
    gain: float  # for the better, from the centre on
    price: float  # how clearly the usual values rise there
    beyond: np.ndarray  # how far each point lies on the better side of the centre, or 0


class Points:
    """Points about a centre, for which the `recent` ones stand. A group shared a seed."""

    def __init__(self, offsets: np.ndarray, recent: np.ndarray, groups: np.ndarray | None) -> None:
        self._recent = recent
        if offsets.shape[1] > WHITEN_UP_TO:
            variances = offsets.var(axis=0)
        else:
            variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(offsets.T)))
            offsets = offsets @ axes
        tried = variances > 1e-12 * variances.max()
        self._z, self._groups = offsets[:, tried] / np.sqrt(variances[tried]), groups
        self._radii = np.sqrt(np.einsum("ij,ij->i", self._z, self._z))

    def trends(self, scores: np.ndarray, usual: np.ndarray) -> list[Trend]:
        """The trend along the line that fits best, and the one outwards.

        `scores` are the events, from -1 for a prize to 1 for a loss. `usual` are the other values,
        and NaN at the events.
        """
        from scipy.special import chdtrc, ndtri

        z, groups = self._z, self._groups
        if not z.size:
            return []
        along = z @ (z.T @ -_centred(scores, groups))
        # The line was picked to fit, which the chi-squared distribution allows for.
        straight = -ndtri(chdtrc(z.shape[1], _fall(along, scores, groups) ** 2) / 2)
        outwards = _fall(self._radii, scores, groups) - SECOND_LOOK
        return [
            self._trend(float(straight), along, scores, usual),
            self._trend(outwards, self._radii, scores, usual),
        ]

    def _trend(
        self, dependence: float, along: np.ndarray, scores: np.ndarray, usual: np.ndarray
    ) -> Trend:
        middle, beyond = quantile(np.abs(along), MIDDLE), np.maximum(along, 0)
        ahead = (along > middle) | (self._recent & (along >= -middle))
        plain = ahead & ~np.isnan(usual)
        gain = _fall(beyond[ahead], scores[ahead], self._groups_of(ahead))
        price = -_fall(beyond[plain], usual[plain], self._groups_of(plain))
        return Trend(dependence, gain, price, beyond)

    def _groups_of(self, chosen: np.ndarray) -> np.ndarray | None:
        return None if self._groups is None else self._groups[chosen]


def _starts(groups: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.diff(groups, prepend=-1))


def _centred(values: np.ndarray, groups: np.ndarray | None) -> np.ndarray:
    """The values less their mean, or their group's, so that a seed's luck cancels."""
    if groups is None:
        return values - values.mean()
    starts = _starts(groups)
    counts = np.diff(starts, append=len(groups))
    return values - np.repeat(np.add.reduceat(values, starts) / counts, counts)


def _fall(along: np.ndarray, scores: np.ndarray, groups: np.ndarray | None) -> float:
    """By how many standard errors the scores fall as `along` rises.

    The error is the larger of that under shuffling and the sandwich one, so that neither a few
    events at far points nor their absence is taken for a trend. Rows of a group count as one.
    """
    if len(along) < 3:
        return 0.0
    along, scores = _centred(along, groups), _centred(scores, groups)
    parts = along * scores
    if groups is not None:
        parts = np.add.reduceat(parts, _starts(groups))
    variance = max(parts @ parts, (along @ along) * (scores @ scores) / len(along))
    return -float(parts.sum()) / math.sqrt(variance) if variance > 0 else 0.0
