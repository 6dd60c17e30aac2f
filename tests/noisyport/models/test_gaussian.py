"""The model's algebra, beside slower ways to the same numbers."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from noisyport import Context
from noisyport.models import Evidence, Surface
from noisyport.models.gaussian.kernel import TERMS, Kernel
from noisyport.models.gaussian.likelihood import Likelihood
from noisyport.models.gaussian.posterior import Posterior
from noisyport.models.gaussian.warp import Warp

RNG = np.random.default_rng(0)
POINTS, OTHERS, VALUES = RNG.random((15, 3)) - 0.5, RNG.random((6, 3)) - 0.5, RNG.normal(size=15)
KERNEL = Kernel(np.array([0.3, 0.8, 2.0]), RNG.uniform(0.2, 1, TERMS))
NOISE = 0.1


def posterior(points, values):
    return Posterior.given(KERNEL, points, values, np.full(len(points), NOISE))


def test_the_likelihood_s_gradient_is_that_of_its_cost():
    rng, groups = np.random.default_rng(1), np.arange(15) // 3
    warp, noises = Warp(0.0, 1.5, 1.0), rng.random((3, 15))
    likelihood = Likelihood(POINTS, VALUES, warp, *noises, groups, np.arange(3), False)
    theta = likelihood.usual() + rng.normal(0, 0.5, len(likelihood.usual()))
    slopes = approx_fprime(theta, lambda t: likelihood.cost(t)[0], 1e-6)
    assert likelihood.cost(theta)[1] == pytest.approx(slopes, abs=1e-3)


def test_the_kernel_s_diagonal_is_that_of_its_matrix():
    sites = KERNEL.sites(POINTS)
    assert KERNEL.diagonal(sites) == pytest.approx(KERNEL(sites, sites).diagonal())


def test_the_expansion_is_the_posterior_mean_with_its_gradient():
    fitted = posterior(POINTS, VALUES)
    mean = KERNEL.expansion(fitted.sites, fitted.weights)
    assert np.ptp([mean(x)[0] for x in OTHERS] - fitted.mean(OTHERS)) < 1e-9
    slopes = approx_fprime(OTHERS[0], lambda x: mean(x)[0], 1e-7)
    assert mean(OTHERS[0])[1] == pytest.approx(slopes, abs=1e-4)


def test_expecting_a_value_is_the_same_as_being_told_the_prediction():
    fitted, pending = posterior(POINTS, VALUES), OTHERS[:2]
    told = posterior(np.vstack([POINTS, pending]), np.append(VALUES, fitted.mean(pending)))
    expected = fitted.expecting(pending, NOISE).predict(OTHERS)[:2]
    assert np.array(expected) == pytest.approx(np.array(told.predict(OTHERS)[:2]))


@pytest.mark.parametrize("groups", [None, np.arange(15) // 3])
def test_the_sparse_posterior_through_every_point_is_the_exact_one(groups):
    data = KERNEL, POINTS, VALUES, np.full(15, NOISE), groups, 0.7
    exact, sparse = Posterior.given(*data), Posterior.through(np.arange(15), *data)
    found = np.array(sparse.predict(OTHERS)[:2])
    assert found == pytest.approx(np.array(exact.predict(OTHERS)[:2]), abs=1e-4)


@pytest.mark.parametrize("count", [60, 2000])
def test_the_surface_recovers_a_known_bowl_and_its_noise(count):
    rng, edge, bottom = np.random.default_rng(0), np.full(3, 2.0), np.array([1, -0.5])
    evidence, points = Evidence(3), rng.uniform(-2, 2, (count, 3))
    values = 100 * (((points[:, :2] - bottom) ** 2).sum(axis=1) + rng.normal(0, 0.2, count))
    evidence.add(points, values)
    fit = Surface(Context(3, 0 * edge, -edge, edge, None, 1, rng), evidence).fit()
    assert fit.best[:2] == pytest.approx(bottom, abs=0.15)
    assert fit.lengths[2] > 3 * fit.lengths[:2].max()  # the third parameter is idle
    lowest = fit.mean(fit.best[None])[0]
    noise = evidence.unit * (fit.value(lowest + fit.noise() ** 0.5) - fit.value(lowest))
    assert noise == pytest.approx(20, rel=0.4)


def test_the_warp_keeps_means_below_its_knee_and_can_be_undone():
    warp, values = Warp(1.0, 2.0, 3.0), np.array([-4.0, 0.0, 1.0, 5.0, 1e9])
    assert warp(values[:3]).mean() == pytest.approx(warp(values[:3].mean()))
    assert warp(values)[-1] < 10
    assert warp.inverse(warp(values)) == pytest.approx(values)
