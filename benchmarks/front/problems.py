"""Noisy problems with several objectives, all to be minimised.

A parameter is a list of choices, a range of integers, or (low, high), with "log" as a third item
for a log scale. A problem with no `sample` of its own gets Gaussian noise of a tenth of the front's
span in each objective.
"""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Point = dict[str, Any]
SPLITS, TRAIN = 4, 150


class Problem(NamedTuple):
    space: dict[str, Any]
    truth: Callable[[Point], Any]
    sample: Callable[[Point, np.random.Generator], Any] | None = None
    effort: int = 20_000  # evaluations of the truth, in the search for its front


def cube(dimension: int, low: float = 0.0, high: float = 1.0) -> dict[str, Any]:
    return {f"x{i}": (low, high) for i in range(dimension)}


def reals(p: Point) -> np.ndarray:
    return np.array([value for name, value in p.items() if name[0] == "x"])


def zdt1(p: Point) -> Any:
    x = reals(p)
    g = 1 + 9 * x[1:].mean()
    return x[0], g - math.sqrt(x[0] * g)


def broken(p: Point) -> Any:
    """ZDT3, whose front has five pieces, with its optimum moved inside the box."""
    x = reals(p)
    g = 1 + 9 * ((x[1:] - 0.35) ** 2).mean()
    return x[0], g - math.sqrt(x[0] * g) - x[0] * math.sin(10 * math.pi * x[0])


def dtlz2(p: Point) -> Any:
    x = reals(p)
    radius, (a, b) = 1 + ((x[2:] - 0.6) ** 2).sum(), x[:2] * math.pi / 2
    return radius * np.array([math.cos(a) * math.cos(b), math.cos(a) * math.sin(b), math.sin(a)])


def branin_currin(p: Point) -> Any:
    a, b = reals(p)
    u, v = 15 * a - 5, 15 * b
    valley = v - 5.1 / (4 * math.pi**2) * u**2 + 5 / math.pi * u - 6
    ratio = (2300 * a**3 + 1900 * a**2 + 2092 * a + 60) / (100 * a**3 + 500 * a**2 + 4 * a + 20)
    branin = valley**2 + 10 * (1 - 1 / (8 * math.pi)) * math.cos(u) + 10
    return branin, (1 - math.exp(-0.5 / max(b, 1e-9))) * ratio


def truss(p: Point) -> Any:
    """The volume of a truss of four bars, against the displacement of its joint."""
    a, b, c, d = reals(p)
    root = math.sqrt(2)
    return 200 * (2 * a + root * b + root * c + d), 0.02 * (1 / a + root / b - root / c + 1 / d)


def beam(p: Point) -> Any:
    """A hollow cantilever's mass, its deflection and its price, in one of four materials."""
    density, stiffness, price = {
        "steel": (7.85, 210, 1.0),
        "aluminium": (2.7, 70, 3.2),
        "titanium": (4.5, 115, 14.0),
        "magnesium": (1.8, 45, 6.0),
    }[p["material"]]
    width, height, wall = p["width"], p["height"], p["wall"]
    inner = width - 2 * wall, height - 2 * wall
    mass = density * (width * height - inner[0] * inner[1]) / 1000 * (1 + 0.04 * p["ribs"])
    inertia = (width * height**3 - inner[0] * inner[1] ** 3) / 12
    buckling = 1 + (height / wall / 40) ** 2 / (1 + p["ribs"])
    deflection = 1e8 * buckling / (stiffness * inertia)
    return math.log(mass), math.log(deflection), math.log(mass * price + 0.3 * p["ribs"])


def kernels(p: Point) -> Any:
    """Two bowls in mixed parameters, where each part of the front has its own best choice."""
    x, (first, second) = (
        reals(p),
        {"a": (0, 0.3), "b": (0.1, 0.1), "c": (0.3, 0), "d": (0.3, 0.3)}[p["kind"]],
    )
    shared = 0.2 * p["switch"] + ((p["count"] - 7) / 8) ** 2
    return ((x - 0.2) ** 2).sum() + first + shared, ((x - 0.8) ** 2).sum() + second + shared


def _desk(p: Point) -> tuple[float, float, int]:
    """The cost of a help desk, the rate at which a server works, and the places in all."""
    wage, rate = {"junior": (1.0, 0.8), "senior": (1.7, 1.3), "expert": (3.0, 1.8)}[p["staff"]]
    cost = p["servers"] * (wage + 0.6 * p["tools"] ** 2) + 0.15 * p["room"]
    return cost, rate * (1 + 0.6 * p["tools"]), p["servers"] + p["room"]


def _harm(p: Point) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each number of customers: its long-run chance, its harm, and the rate of departures."""
    _, rate, places = _desk(p)
    present = np.arange(places + 1)
    leaving = rate * np.minimum(present, p["servers"])
    chance = np.cumprod(np.r_[1, 6 / leaving[1:]])
    harm = np.maximum(present - p["servers"], 0) / 6 + 2.0 * (present == places)
    return chance / chance.sum(), harm, leaving


def queue(p: Point) -> Any:
    """An M/M/c/K queue: its exact cost, against the wait plus a charge for each lost customer."""
    chance, harm, _ = _harm(p)
    return _desk(p)[0], chance @ harm


def simulated_queue(p: Point, rng: np.random.Generator) -> Any:
    """200 steps of the uniformised chain, from its stationary distribution."""
    chance, harm, leaving = (column.tolist() for column in _harm(p))
    state, total = int(rng.choice(len(chance), p=chance)), 0.0
    for draw in (rng.random(200) * (6 + leaving[-1])).tolist():
        total += harm[state]
        state = min(state + 1, len(harm) - 1) if draw < 6 else state - (draw - 6 < leaving[state])
    return _desk(p)[0], total / 200


@functools.cache
def _split(split: int) -> tuple[np.ndarray, ...]:
    from sklearn.datasets import load_diabetes

    x, y = load_diabetes(return_X_y=True)
    x, y = (x - x.mean(axis=0)) / x.std(axis=0), (y - y.mean()) / y.std()
    train, test = np.split(np.random.default_rng(split).permutation(len(y)), [TRAIN])
    return x[train], y[train], x[test], y[test]


def _fitted(model: Any, split: int, columns: Any = slice(None)) -> float:
    import sklearn

    x, y, test_x, test_y = _split(split)
    unchecked = sklearn.config_context(assume_finite=True, skip_parameter_validation=True)
    with warnings.catch_warnings(action="ignore"), unchecked:
        guess = model.fit(x[:, columns], y).predict(test_x[:, columns])
    return float(np.mean((guess - test_y) ** 2))


def tree(p: Point, split: int) -> Any:
    """A regression tree on the diabetes data: its test error, against its leaves."""
    from sklearn.tree import DecisionTreeRegressor

    model = DecisionTreeRegressor(random_state=split, **p)
    return _fitted(model, split), model.get_n_leaves()


def elastic_net(p: Point, split: int) -> Any:
    """An elastic net on the same data: its test error, against the features that it needs."""
    from sklearn.linear_model import ElasticNet

    model = ElasticNet(p["alpha"], l1_ratio=p["l1_ratio"], positive=p["positive"], max_iter=200)
    return _fitted(model, split, slice(p["features"])), np.count_nonzero(model.coef_)


def trained(space: dict[str, Any], fit: Callable[[Point, int], Any]) -> Problem:
    """An evaluation uses one of a few splits at random, and the truth is the mean over them."""
    return Problem(
        space,
        lambda p: np.mean([fit(p, split) for split in range(SPLITS)], axis=0),
        lambda p, rng: fit(p, int(rng.integers(SPLITS))),
        effort=1500,
    )


def concave(p: Point) -> Any:
    x = reals(p)
    g = 1 + 4 * ((x[1:] - np.linspace(0.2, 1, len(x) - 1)) ** 2).mean()
    return x[0], g - x[0] ** 2 / g


def fonseca(p: Point) -> Any:
    x = reals(p)
    return [1 - math.exp(-((x - side / len(x) ** 0.5) ** 2).sum()) for side in (1, -1)]


def corners(p: Point) -> Any:
    x = reals(p)
    return ((x - 0.25 - 0.6 * np.eye(len(x))[:4]) ** 2).sum(axis=1)


def serving(p: Point) -> Any:
    """A made-up model's error against its latency."""
    error, time = {"int8": (0.06, 0.4), "half": (0.01, 0.6), "full": (0.0, 1.0)}[p["precision"]]
    size = p["layers"] * p["width"]
    tuning = 0.05 * math.log10(p["rate"] * p["layers"] / 0.02) ** 2 + 0.2 * (p["drop"] - 0.2) ** 2
    return size**-0.3 + error + tuning, time * (20 + size)


ROOT = math.sqrt(2)
HELD_OUT = {
    "zdt1": Problem(cube(6), zdt1),
    "broken": Problem(cube(4), broken),
    "dtlz2": Problem(cube(6), dtlz2),
    "branin-currin": Problem(cube(2), branin_currin),
    "truss": Problem({"x0": (1, 3), "x1": (ROOT, 3), "x2": (ROOT, 3), "x3": (1, 3)}, truss),
    "beam": Problem(
        {
            "material": ["steel", "aluminium", "titanium", "magnesium"],
            "width": (20, 80),
            "height": (20, 120),
            "wall": (1, 8),
            "ribs": range(7),
        },
        beam,
    ),
    "kernels": Problem(
        cube(3) | {"kind": list("abcd"), "switch": [0, 1], "count": range(1, 11)}, kernels
    ),
    "queue": Problem(
        {
            "servers": range(2, 13),
            "room": range(13),
            "tools": (0, 1),
            "staff": ["junior", "senior", "expert"],
        },
        queue,
        simulated_queue,
        effort=8000,
    ),
    "tree": trained(
        {
            "max_depth": range(1, 9),
            "min_samples_leaf": range(1, 41),
            "max_features": range(1, 11),
            "ccp_alpha": (1e-4, 0.3, "log"),
            "splitter": ["best", "random"],
        },
        tree,
    ),
    "elastic net": trained(
        {
            "alpha": (1e-3, 1, "log"),
            "l1_ratio": (0.05, 1),
            "features": range(1, 11),
            "positive": [False, True],
        },
        elastic_net,
    ),
}
TUNING = {
    "concave": Problem(cube(7), concave),
    "fonseca": Problem(cube(3, -1.5, 2), fonseca),
    "corners": Problem(cube(5), corners),
    "serving": Problem(
        {
            "layers": range(1, 9),
            "width": (4, 64, "log"),
            "rate": (1e-4, 0.1, "log"),
            "drop": (0, 0.8),
            "precision": ["int8", "half", "full"],
        },
        serving,
    ),
}
PROBLEMS = HELD_OUT | TUNING
