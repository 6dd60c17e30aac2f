"""A step down a convex quadratic, within a radius and the bounds."""

from __future__ import annotations

import math

import numpy as np

from noisyport.models import Quadratic

RIDGE = 2.0  # errors by which a curvature is clearly negative
GOOD_FIT = 4.0  # slope over deviation, beyond which a model is trusted further, up to twice as far


def model_step(
    model: Quadratic,
    curvature: np.ndarray,
    turn: np.ndarray,
    axes: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
) -> np.ndarray:
    """The step along the Hessian's eigenvectors, which are `turn` in z and `axes` in x.

    It goes about as far as the design's points do. `axes @ step` is from `low` to `high`.
    """
    # Where the curvature is lost in the errors, they damp the step.
    error = math.hypot(model.gradient_error, model.hessian_error)
    damped = np.hypot(np.maximum(curvature, 0), error)
    quality = float(np.linalg.norm(model.gradient)) / model.deviation / GOOD_FIT
    radius = math.sqrt(len(curvature) * min(max(quality, 1), 4))
    gradient = model.gradient @ turn
    step = trust_step(gradient, damped, radius, axes, low, high)
    if model.robust or curvature[0] > -RIDGE * error:
        return step
    # On a ridge the slope is no guide, and a bound may hold the step: try each way down from it.
    moves = axes @ step + radius * np.array([[0], [1], [-1]]) * axes[:, 0]
    steps = np.linalg.solve(axes, np.clip(moves, low, high).T).T
    return steps[np.argmin(steps @ gradient + steps**2 @ curvature / 2)]


def lost(model: Quadratic, curvature: np.ndarray) -> float:
    """How far the step's end is expected to lie above the bottom, for the gradient's error."""
    error = math.hypot(model.gradient_error, model.hessian_error)
    return float((model.gradient_error**2 / np.hypot(np.maximum(curvature, 0), error)).sum() / 2)


def _bounded_step(
    gradient: np.ndarray, curvature: np.ndarray, axes: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """Newton's step, with the coordinates that it takes out of bounds held at their bounds."""
    step = newton = -gradient / curvature
    held, target = np.zeros(len(low), dtype=bool), np.zeros(len(low))
    for _ in range(4):
        move = axes @ step
        outside = ((move < low - 1e-12) | (move > high + 1e-12)) & ~held
        if not outside.any():
            break
        target[outside] = np.clip(move, low, high)[outside]
        held |= outside
        normals = axes[held]
        system = (normals / curvature) @ normals.T
        system += 1e-12 * np.diag(system.diagonal())
        pull = np.linalg.solve(system, target[held] - normals @ newton)
        step = newton + normals.T @ pull / curvature
    return step


def trust_step(
    gradient: np.ndarray,
    curvature: np.ndarray,
    radius: float,
    axes: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
) -> np.ndarray:
    """Adds to the curvature, by Newton's method on 1 / length, until the step is short enough."""
    for _ in range(7):
        step = _bounded_step(gradient, curvature, axes, low, high)
        length = math.sqrt(step @ step)
        if length <= 1.05 * radius:
            return step
        curvature = curvature + (length / radius - 1) * length**2 / (step @ (step / curvature))
    return step * radius / length
