"""The test functions of the Bayesian optimisation literature, alone or among idle parameters."""

from __future__ import annotations

import numpy as np
from problem import Problem, with_gaussian_noise
from scipy.optimize import minimize

NOISES = (0.1, 0.03)  # by turns, as shares of a random point's regret
DEPTHS = np.array([1.0, 1.2, 3.0, 3.2])
WIDTHS_3 = np.array([[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]])
CENTRES_3 = 1e-4 * np.array(
    [[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]]
)
WIDTHS_6 = np.array(
    [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ]
)
CENTRES_6 = 1e-4 * np.array(
    [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ]
)


def branin(x: np.ndarray) -> float:
    valley = x[1] - 5.1 / (4 * np.pi**2) * x[0] ** 2 + 5 / np.pi * x[0] - 6
    return valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x[0]) + 10


def camel(x: np.ndarray) -> float:
    a, b = x
    return (4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + (4 * b**2 - 4) * b**2


def hartmann(x: np.ndarray) -> float:
    widths, centres = (WIDTHS_3, CENTRES_3) if len(x) == 3 else (WIDTHS_6, CENTRES_6)
    return -DEPTHS @ np.exp(-(widths * (x - centres) ** 2).sum(axis=1))


def ackley(x: np.ndarray) -> float:
    return -20 * np.exp(-0.2 * np.sqrt(np.mean(x**2))) - np.exp(np.mean(np.cos(2 * np.pi * x)))


def levy(x: np.ndarray) -> float:
    w = 1 + (x - 1) / 4
    inner = (w[:-1] - 1) ** 2 @ (1 + 10 * np.sin(np.pi * w[:-1] + 1) ** 2)
    last = (w[-1] - 1) ** 2 * (1 + np.sin(2 * np.pi * w[-1]) ** 2)
    return np.sin(np.pi * w[0]) ** 2 + inner + last


def rosenbrock(x: np.ndarray) -> float:
    return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


def styblinski_tang(x: np.ndarray) -> float:
    return np.sum(x**4 - 16 * x**2 + 5 * x) / 2


def griewank(x: np.ndarray) -> float:
    return x @ x / 4000 - np.prod(np.cos(x / np.sqrt(np.arange(1, len(x) + 1))))


# name: the function, its optimum, and the width of its usual box
FUNCTIONS = {
    "branin": (branin, [np.pi, 2.275], 15),
    "camel": (camel, [0.0898, -0.7126], [4, 2]),
    "hartmann3": (hartmann, [0.1146, 0.5556, 0.8525], 1),
    "hartmann6": (hartmann, [0.2017, 0.15, 0.4769, 0.2753, 0.3117, 0.6573], 1),
    "ackley": (ackley, [0.0] * 5, 20),
    "levy": (levy, [1.0] * 4, 20),
    "rosenbrock": (rosenbrock, [1.0] * 4, 4),
    "styblinski-tang": (styblinski_tang, [-2.9035] * 3, 10),
    "griewank": (griewank, [0.0] * 10, 1200),
}
AMONG_IDLE = ("hartmann3 in 12", "branin in 20", "hartmann6 in 25", "levy in 30")


def make(name: str, instance: int, rng: np.random.Generator) -> Problem:
    """The box keeps its size, and is mirrored and moved to put the optimum at a random place."""
    name, _, padded = name.partition(" in ")
    function, optimum, width = FUNCTIONS[name]
    size = len(optimum)
    dimension = int(padded or size)
    active = rng.permutation(dimension)[:size]
    place, signs = rng.uniform(0.12, 0.88, size), rng.choice([-1, 1], size)
    best = min(minimize(function, optimum).fun, function(np.array(optimum)))

    def loss(u: np.ndarray) -> float:
        return float(function(optimum + signs * (u[active] - place) * width))

    problem = Problem(dimension, loss, lambda u, _: loss(u), float(best))
    return with_gaussian_noise(problem, NOISES[instance % 2])
