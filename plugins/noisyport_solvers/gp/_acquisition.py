"""Which point to evaluate next.

A point's worth is how far its value can be expected to lower the best mean, by showing that some
rival beats the best point. That is the knowledge gradient (Frazier, Powell and Dayanik, "The
Knowledge-Gradient Policy for Correlated Normal Beliefs"), taken one rival at a time. The rivals
are the point itself and some neighbours of the best. So under noise it measures the walls of a
basin, which tell where the bottom is, and not the bottom, which only tells how deep it is.

The worth is discounted by the chance of a failure. The worthiest point is sought by random moves,
which serve integers and categories as well as reals.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from noisyport_solvers.gp._kernel import squared_distances
from noisyport_solvers.gp._model import Model

ANYWHERE, NEARBY = 60, 100  # the first candidates: across the window, and about the best points
ROUNDS, MOVES, PARENTS = 2, 60, 5  # then rounds of moves from the worthiest so far
RIVALS, RIVALS_REACH = 24, 0.6  # in lengths
REPEATS = 4  # a point is valued as if it got this many, since one noisy value seldom turns a choice
RISK_AVERSION = 4  # the model of the values knows nothing of where they fail, and is hopeful there
# The model is least sure at the edges, where optima are rare. Beyond RIM the worth is discounted,
# at most by exp(-RIM_AVERSION), which still lets a clear slope be followed to a bound.
RIM, RIM_AVERSION = 0.35, 2.5
SAME = 1e-12  # the squared distance below which two points are one


def expected_improvement(gap: np.ndarray, deviation: np.ndarray) -> np.ndarray:
    z = gap / (deviation + 1e-12)
    return deviation * (z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))


def _moves(model: Model, parents: np.ndarray, count: int, size: float) -> np.ndarray:
    """Moves of all sizes up to `size` lengths, in anything from one coordinate to all."""
    window, d = model.window, parents.shape[1]
    rng, unordered = window.context.rng, window.unordered
    starts = parents[rng.integers(len(parents), size=count)]
    sizes = (
        size * np.exp(rng.uniform(-3, 0, (count, 1))) * np.minimum(model.hyper.kernel.lengths, 1)
    )
    sizes = np.maximum(sizes, window.context.step / window.width / 1.5)
    moved = rng.random((count, d)) < float(d) ** -rng.random((count, 1))
    moved[np.arange(count), rng.integers(d, size=count)] = True
    steps = moved * sizes * rng.standard_normal((count, d))
    if unordered.any():  # to raise a choice's coordinate above the present one's is to switch to it
        switched = rng.random((count, d)) < 0.5 / unordered.sum()
        steps = np.where(unordered, switched * -4 * starts, steps)
    return window.snap(starts + steps)


def is_among(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    return squared_distances(points, others).min(axis=1, initial=np.inf) < SAME


def propose(model: Model, pending: np.ndarray, boldness: float) -> tuple[np.ndarray, float]:
    """The worthiest point and its worth, if the `pending` ones give what is predicted.

    The model's uncertainty is multiplied by `boldness`.
    """
    window, best = model.window, model.best[None]
    posterior = model.posterior.expecting(np.vstack([model.failures, pending]), model.quiet)
    rivals = posterior.predict(np.vstack([best, _moves(model, best, RIVALS, RIVALS_REACH)]))
    behind = np.abs(rivals.mean[1:] - rivals.mean[0])
    taken = np.vstack([pending, model.points, model.failures]) if model.exact else pending

    def worth(points: np.ndarray) -> np.ndarray:
        new = posterior.predict(points)
        between = posterior.covariance(new, rivals)
        # The deviation of the change that a value here makes to each rival's gap to the best.
        shifts = np.abs(np.column_stack([new.variance, between[:, 1:]]) - between[:, :1])
        shifts *= (boldness / np.sqrt(new.variance + model.noise(new.mean) / REPEATS))[:, None]
        gain = np.maximum(
            expected_improvement(rivals.mean[0] - new.mean, shifts[:, 0]),
            expected_improvement(-behind, shifts[:, 1:]).max(axis=1),
        )
        outside = np.maximum(np.abs(points) - RIM, 0) / (0.5 - RIM) * (window.context.step == 0)
        gain *= np.exp(-RIM_AVERSION * outside.mean(axis=1))
        gain *= (1 - model.risk(points)) ** RISK_AVERSION
        return np.where(is_among(points, taken), -1, gain) if len(taken) else gain

    parents = np.vstack([[model.best] * 3, model.points[model.ranking[:PARENTS]]])
    anywhere = window.snap(window.context.rng.random((ANYWHERE, len(model.best))) - 0.5)
    points = np.vstack([model.bottom, anywhere, _moves(model, parents, NEARBY, 1.0)])
    worths = worth(points)
    for i in range(ROUNDS):
        new = _moves(
            model, points[np.argsort(-worths, kind="stable")[:PARENTS]], MOVES, 0.6 / (1 + i)
        )
        points, worths = np.vstack([points, new]), np.append(worths, worth(new))
    return points[worths.argmax()], float(worths.max())
