"""Tuning OSQP, a solver of quadratic programs, on small generated ones.

The cost is a count of work, so that it is the same on a busy machine. The families follow those of
Stellato and others, "OSQP: an operator splitting solver for quadratic programs", at a smaller size.
"""

import functools

import numpy as np
import osqp
from scipy import sparse

from noisyport import Categorical, Float, Int

ADAPTIVE = {"adaptive_rho": [1]}
SPACE = {
    "rho": Float(1e-4, 100, log=True),
    "sigma": Float(1e-8, 1, log=True),
    "alpha": Float(0.5, 1.95),
    "scaling": Int(0, 15),
    "rho_is_vec": Categorical([0, 1]),
    "adaptive_rho": Categorical([0, 1]),
    "adaptive_rho_interval": Int(2, 200, log=True, when=ADAPTIVE),
    "adaptive_rho_tolerance": Float(1.1, 50, log=True, when=ADAPTIVE),
}
DEFAULT = dict(zip(SPACE, [0.1, 1e-6, 1.6, 10, 1, 1, 50, 5.0], strict=True))  # OSQP's own
FIXED = {"eps_abs": 1e-5, "eps_rel": 1e-5, "check_termination": 1, "max_iter": 3000}
FACTORISATION = 10  # the iterations that a change of rho is charged
TRAINING, TEST = 30, 120  # instances


def random_program(rng, n):
    root, a = rng.normal(size=(n, n // 2)), rng.normal(size=(2 * n, n))
    return (
        root @ root.T + 0.01 * np.eye(n),
        rng.normal(size=n),
        a,
        -rng.random(2 * n),
        rng.random(2 * n),
    )


def investment(rng, n):
    factors = rng.normal(size=(n, 3))
    risk = factors @ factors.T + np.diag(rng.random(n))
    a = np.vstack([np.ones(n), np.eye(n)])
    return risk, rng.normal(size=n), a, np.append(1, np.zeros(n)), np.ones(n + 1)


def support_vectors(rng, n):
    """The variables are three weights, and a hinge loss for each of n points."""
    labels = rng.choice([-1, 1], n)
    points = rng.normal(size=(n, 3)) + 0.5 * labels[:, None]
    a = np.block([[labels[:, None] * points, np.eye(n)], [np.zeros((n, 3)), np.eye(n)]])
    weights = np.append(np.ones(3), np.zeros(n))
    return np.diag(weights), 1 - weights, a, np.repeat([1.0, 0.0], n), np.full(2 * n, np.inf)


@functools.cache
def program(instance):
    """Its variables have unlike units, as those of real models do."""
    rng = np.random.default_rng(instance)
    family = (random_program, investment, support_vectors)[instance % 3]
    p, q, a, low, high = family(rng, int(rng.integers(6, 20)))
    units = rng.lognormal(0, 0.7, len(q))
    p = sparse.csc_matrix(np.triu(units * p * units[:, None]))
    return p, units * q, sparse.csc_matrix(a * units), low, high


def cost(settings, instance):
    solver = osqp.OSQP(algebra="builtin")
    solver.setup(*program(instance), verbose=False, **FIXED, **settings)
    info = solver.solve(raise_error=False).info
    iterations = info.iter if info.status == "solved" else FIXED["max_iter"]
    return iterations + FACTORISATION * info.rho_updates


def training_set(seed):
    """Each seed has instances of its own. All share the test set."""
    return range(TEST + seed * TRAINING, TEST + (seed + 1) * TRAINING)


def test_cost(settings):
    return float(np.mean([cost(settings, instance) for instance in range(TEST)]))
