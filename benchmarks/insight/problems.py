"""Noisy problems with one basin, whose lowest mean is 0. A seed places the optimum."""

import math

import numpy as np

import noisyport


def _box(dimension, shape, rng):
    centre = rng.uniform(-1, 1, dimension)
    return (lambda x: float(shape(x - centre))), {"bounds": [(-2, 2)] * dimension}


def _gaussian(deviation):
    return lambda mean, rng: mean + deviation * rng.normal()


def bowl(rng):
    return *_box(2, lambda z: z @ z, rng), _gaussian(0.5)


def valley(rng):
    axes = np.linalg.qr(rng.normal(size=(5, 5)))[0] * np.geomspace(0.3, 2, 5)
    return *_box(5, lambda z: np.sum((z @ axes) ** 2), rng), _gaussian(0.5)


def half_idle(rng):
    return *_box(8, lambda z: z[:4] ** 2 @ [3, 1, 0.5, 0.2], rng), _gaussian(0.3)


def banana(rng):
    return *_box(2, lambda z: 10 * (z[1] - z[0] ** 2) ** 2 + z[0] ** 2, rng), _gaussian(0.3)


def kink(rng):
    return *_box(3, lambda z: np.abs(z).sum(), rng), _gaussian(0.2)


def lopsided(rng):
    return *_box(4, lambda z: np.sum(np.exp(1.3 * z) - 1.3 * z - 1), rng), _gaussian(0.3)


def wild(rng):
    return *_box(4, lambda z: z @ z, rng), lambda mean, rng: mean + 0.3 * rng.standard_t(3)


def game(rng):
    mean, where = _box(3, lambda z: 0.6 * (1 - math.exp(-z @ z / 3)), rng)
    return mean, where, lambda mean, rng: float(rng.random() < 0.25 + mean)


def on_bounds(rng):
    centre = np.append(rng.uniform(-1, 1, 2), [2.5, -3])

    def mean(x):
        return float(np.sum((x - centre) ** 2) - 1.25)

    return mean, {"bounds": [(-2, 2)] * 4}, _gaussian(0.3)


def mixed(rng):
    rate, share, depth = rng.uniform(-4, -2), rng.uniform(0.2, 0.8), int(rng.integers(3, 10))
    costs = dict(zip("abc", rng.permutation([0, 0.1, 0.4]), strict=True))
    space = {
        "rate": noisyport.Float(1e-5, 0.1, log=True),
        "share": noisyport.Float(0, 1),
        "depth": noisyport.Int(1, 12),
        "kind": noisyport.Categorical(list(costs)),
    }

    def mean(p):
        gap = 0.3 * (math.log10(p["rate"]) - rate) ** 2 + (p["share"] - share) ** 2
        return gap + 0.01 * (p["depth"] - depth) ** 2 + costs[p["kind"]]

    return mean, {"space": space}, _gaussian(0.1)


PROBLEMS = [bowl, valley, half_idle, banana, kink, lopsided, wild, game, on_bounds, mixed]
