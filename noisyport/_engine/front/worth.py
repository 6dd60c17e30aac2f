"""What an evaluation is worth to the front: a knowledge gradient, taken sector by sector.

A *rival* is a point that lies some gap behind the models' front, and its *holder* is the point of
the front that beats it by most. An evaluation anywhere moves the difference between their means by
a normal amount, whose deviation follows from the models' covariances. So the expected length by
which the rival then comes out ahead has a closed form. An evaluation's worth is the sum, over the
sectors of the front, of the largest such gain there, as a hypervolume (after Frazier, Powell and
Dayanik, "The Knowledge-Gradient Policy for Correlated Normal Beliefs").

All lengths are in the spans of the survey's frame.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from noisyport._engine.front.beliefs import Beliefs, Forecast
from noisyport._engine.front.survey import Survey
from noisyport._engine.front.volume import rays

REPEATS = 4  # a point is valued as if it got this many, since one noisy value seldom turns a choice
SLANT = (
    0.1  # the weight of the other objectives in each, so that a tie in one is no place on the front
)
SECTORS = 12  # for each objective but one
RIVALS = 12  # in each sector, over the number of objectives
RISK_AVERSION = 4  # the models of the values know nothing of where they fail, and are hopeful there


def improvement(gap: np.ndarray, deviation: np.ndarray) -> np.ndarray:
    """The mean excess of a normal variable with this deviation over `gap`."""
    from scipy.special import ndtr

    z = np.maximum(-gap / (deviation + 1e-12), -30)
    return deviation * (z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))


class Candidates(NamedTuple):
    """Points that may be evaluated. The first axis is the objective's, and the next the point's."""

    links: np.ndarray  # the covariance of each with each rival's lead over its holder
    variances: np.ndarray  # of their means
    noise: np.ndarray  # the variance of one evaluation
    chances: np.ndarray  # that an evaluation succeeds and meets the constraints, in a single row

    def take(self, chosen: np.ndarray) -> Candidates:
        return Candidates(*(column[:, chosen] for column in self))


class Contest:
    """The most promising rivals among the points that were `seen`."""

    def __init__(self, survey: Survey, beliefs: Beliefs, seen: Forecast) -> None:
        self._beliefs, self._frame, self._number = beliefs, survey.frame, survey.number
        number, front = survey.number, beliefs.forecast(survey.front.points)
        places, held = self._places(seen), self._places(front)
        behind = (_slanted(places).T[:, :, None] - _slanted(held).T[:, None]).min(axis=0)
        holders = behind.argmax(axis=1)
        gaps = np.maximum(np.maximum(behind.max(axis=1), places.max(axis=1)), 0)

        own, theirs = self._scaled(seen.errors), self._scaled(front.errors)[:, holders]
        shared = beliefs.correlations(seen.points, front.points)[:, np.arange(len(gaps)), holders]
        doubts = np.maximum(own**2 + theirs**2 - 2 * shared * own * theirs, 0).sum(axis=0)
        chances = self._chances(seen)
        promises = improvement(gaps, np.sqrt(doubts) / number) * chances

        sectors = (np.maximum(-places, 1e-3) @ rays(number, SECTORS * (number - 1)).T).argmax(
            axis=1
        )
        order = np.lexsort((-promises, sectors))
        ranks = np.arange(len(order)) - np.searchsorted(sectors[order], sectors[order])
        rivals = order[ranks < RIVALS // number]
        self._sectors = np.flatnonzero(np.diff(sectors[rivals], prepend=-1))  # where each begins
        lengths = np.linalg.norm(np.minimum(held[holders[rivals]], 0), axis=1)
        self._gaps, self._weights = gaps[rivals], chances[rivals] * lengths ** (number - 1)
        self._points = np.vstack([seen.points[rivals], front.points])
        self._holders = len(rivals) + holders[rivals]
        self._own, self._theirs = own[:, None, rivals], theirs[:, None, rivals]

    def _places(self, forecast: Forecast) -> np.ndarray:
        return (forecast.means[:, : self._number] - self._frame.reference) / self._frame.span

    def _scaled(self, sizes: np.ndarray) -> np.ndarray:
        return (sizes[:, : self._number] / self._frame.span).T

    def _chances(self, forecast: Forecast) -> np.ndarray:
        from scipy.special import ndtr

        means, errors = forecast.means[:, self._number :], forecast.errors[:, self._number :]
        with np.errstate(all="ignore"):
            met = np.where(errors > 0, ndtr(-means / errors), means <= 0)
        return met.clip(1e-12).prod(axis=1) * (1 - forecast.risk) ** RISK_AVERSION

    def candidates(self, forecast: Forecast) -> Candidates:
        errors, noise = self._scaled(forecast.errors), self._scaled(forecast.noise)
        found = self._beliefs.correlations(forecast.points, self._points)
        links = found[..., : len(self._gaps)] * self._own - found[..., self._holders] * self._theirs
        chances = self._chances(forecast)[None]
        return Candidates(links * errors[..., None], errors**2, noise**2 + 1e-18, chances)

    def worths(self, candidates: Candidates) -> np.ndarray:
        links, variances, noise, chances = candidates
        moves = (links**2 / (variances + noise / REPEATS)[..., None]).sum(axis=0)
        gains = improvement(self._gaps, np.sqrt(moves) / self._number) * self._weights
        best = np.maximum.reduceat(gains, self._sectors, axis=1)
        return (best.sum(axis=1) + 1e-100) * chances[0]


def _slanted(places: np.ndarray) -> np.ndarray:
    return (places + SLANT * places.sum(axis=1, keepdims=True)) / (1 + places.shape[1] * SLANT)
