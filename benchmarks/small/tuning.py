"""Tuning scikit-learn models on its bundled data.

An evaluation fits and tests on one of a few fixed splits, drawn at random. The true loss is the
mean over them all. `python benchmarks/small/tuning.py` prints the figures of `REFERENCES`.
"""

from __future__ import annotations

import functools
import warnings
from typing import Any

import numpy as np
import sklearn
from problem import Problem, level
from scipy.optimize import differential_evolution
from sklearn import datasets
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import SGDClassifier
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeRegressor

SPLITS, TRAIN, TEST = 12, 120, 150
SCALINGS = ["none", "standard", "range"]
# A list is a category, a range an integer, and a pair the powers of ten that bound a real.
SPACES: dict[str, dict[str, Any]] = {
    "svm on digits": {
        "C": (-2, 3),
        "gamma": (-5, 0),
        "kernel": ["rbf", "poly", "sigmoid"],
        "scaling": SCALINGS,
    },
    "kernel ridge on diabetes": {
        "alpha": (-4, 2),
        "gamma": (-4, 1),
        "kernel": ["rbf", "laplacian", "poly"],
        "degree": range(1, 5),
        "scaling": SCALINGS,
    },
    "tree on diabetes": {
        "max_depth": range(1, 13),
        "min_samples_leaf": range(1, 41),
        "max_features": range(1, 11),
        "ccp_alpha": (-4, -0.5),
        "splitter": ["best", "random"],
    },
    "sgd on cancer": {
        "alpha": (-6, 0),
        "eta0": (-4, 0),
        "max_iter": range(1, 16),
        "loss": ["hinge", "log_loss", "modified_huber", "perceptron"],
        "penalty": ["l1", "l2"],
        "learning_rate": ["constant", "optimal", "invscaling"],
        "scaling": SCALINGS,
    },
}
MODELS = {
    "svm on digits": (functools.partial(SVC, max_iter=2000), datasets.load_digits),
    "kernel ridge on diabetes": (KernelRidge, datasets.load_diabetes),
    "tree on diabetes": (
        functools.partial(DecisionTreeRegressor, random_state=0),
        datasets.load_diabetes,
    ),
    "sgd on cancer": (
        functools.partial(SGDClassifier, tol=None, random_state=0),
        datasets.load_breast_cancer,
    ),
}
# The lowest loss that a search without noise found, and the median loss of a random point.
REFERENCES = {
    "svm on digits": (0.0656, 0.8347),
    "kernel ridge on diabetes": (0.5165, 0.8048),
    "tree on diabetes": (0.6773, 0.8506),
    "sgd on cancer": (0.0222, 0.0689),
}
FLOOR = 0.01  # the lowest loss is known no better than this


@functools.cache
def _split(name: str, split: int, scaling: str) -> tuple[np.ndarray, ...]:
    x, y = MODELS[name][1](return_X_y=True)
    if "diabetes" in name:
        y = (y - y.mean()) / y.std()
    order = np.random.default_rng(split).permutation(len(y))
    train, test = order[:TRAIN], order[TRAIN : TRAIN + TEST]
    if scaling != "none":
        width = x[train].std(axis=0) if scaling == "standard" else np.ptp(x[train], axis=0)
        x = (x - x[train].mean(axis=0)) / np.where(width > 0, width, 1)
    return x[train], y[train], x[test], y[test]


def _error(name: str, settings: dict[str, Any], split: int) -> float:
    """The share of wrong labels, or the mean squared error up to twice the labels' variance."""
    settings = dict(settings)
    x, y, test_x, test_y = _split(name, split, settings.pop("scaling", "none"))
    unchecked = sklearn.config_context(assume_finite=True, skip_parameter_validation=True)
    with warnings.catch_warnings(action="ignore"), unchecked:
        guess = MODELS[name][0](**settings).fit(x, y).predict(test_x)
    if "diabetes" in name:
        return min(float(np.mean((guess - test_y) ** 2)), 2.0)
    return float(np.mean(guess != test_y))


def _value(values: Any, u: float) -> Any:
    if isinstance(values, tuple):
        return 10 ** (values[0] + u * (values[1] - values[0]))
    return values[level(u, len(values))]


def _moved(values: Any, rng: np.random.Generator) -> Any:
    """Reals get up to one and a half more decades at one end, and categories another order."""
    if isinstance(values, tuple):
        more = rng.uniform(-1.5, 1.5)
        return values[0] + min(more, 0), values[1] + max(more, 0)
    return [values[i] for i in rng.permutation(len(values))] if isinstance(values, list) else values


def _problem(name: str, space: dict[str, Any]) -> Problem:
    def error(u: np.ndarray, split: int) -> float:
        settings = {key: _value(space[key], each) for key, each in zip(space, u, strict=True)}
        return _error(name, settings, split)

    def sizes(kind: type) -> dict[int, int]:
        return {i: len(each) for i, each in enumerate(space.values()) if isinstance(each, kind)}

    best, median = REFERENCES[name]
    return Problem(
        len(space),
        lambda u: float(np.mean([error(u, split) for split in range(SPLITS)])),
        lambda u, rng: error(u, int(rng.integers(SPLITS))),
        best,
        sizes(range),
        sizes(list),
        FLOOR,
        median - best,
    )


def make(name: str, instance: int, rng: np.random.Generator) -> Problem:
    return _problem(name, {key: _moved(values, rng) for key, values in SPACES[name].items()})


def _reference(name: str) -> tuple[float, float]:
    problem = _problem(name, SPACES[name])
    points = np.random.default_rng(0).random((60, problem.dimension))
    losses = np.array([problem.loss(u) for u in points])
    box, first = [(0, 1)] * problem.dimension, points[np.argsort(losses)[:16]]
    found = differential_evolution(problem.loss, box, maxiter=20, init=first, polish=False, seed=0)
    return round(float(found.fun), 4), round(float(np.median(losses)), 4)


if __name__ == "__main__":
    print({name: _reference(name) for name in SPACES})
