"""The model's algebra, beside slower ways to the same numbers."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from noisyport.models.gaussian.kernel import TERMS, Kernel
from noisyport.models.gaussian.likelihood import Likelihood
from noisyport.models.gaussian.posterior import Posterior
from noisyport.models.gaussian.warp import Warp

RNG = np.random.default_rng(0)
POINTS, OTHERS, VALUES = RNG.random((15, 3)) - 0.5, RNG.random((6, 3)) - 0.5, RNG.normal(size=15)
KERNEL = Kernel(np.array([0.3, 0.8, 2.0]), RNG.uniform(0.2, 1, TERMS))
NOISE, RISE = 0.1, np.array([1.0, 0.5, 0.0])


def posterior(points, values):
    sites = KERNEL.sites(points)
    factor = np.linalg.cholesky(KERNEL(sites, sites) + NOISE * np.eye(len(points)))
    return Posterior.given(KERNEL, sites, factor, values - points**2 @ RISE, RISE)


def test_the_likelihood_s_gradient_is_that_of_its_cost():
    rng, groups = np.random.default_rng(1), np.arange(15) // 3
    shared = (groups[:, None] == groups).astype(float)
    likelihood = Likelihood(POINTS, VALUES, 0.0, 1.5, *rng.random((3, 15)), shared, 3, False, RISE)
    theta = likelihood.usual() + rng.normal(0, 0.5, len(likelihood.usual()))
    slopes = approx_fprime(theta, lambda t: likelihood.cost(t)[0], 1e-6)
    assert likelihood.cost(theta)[1] == pytest.approx(slopes, abs=1e-3)


def test_the_kernel_s_diagonal_is_that_of_its_matrix():
    sites = KERNEL.sites(POINTS)
    assert KERNEL.diagonal(sites) == pytest.approx(KERNEL(sites, sites).diagonal())


def test_the_expansion_is_the_posterior_mean_with_its_gradient():
    fitted = posterior(POINTS, VALUES)
    mean = KERNEL.expansion(fitted.sites, fitted.weights, RISE)
    assert np.ptp([mean(x)[0] for x in OTHERS] - fitted.mean(OTHERS)) < 1e-9
    slopes = approx_fprime(OTHERS[0], lambda x: mean(x)[0], 1e-7)
    assert mean(OTHERS[0])[1] == pytest.approx(slopes, abs=1e-4)


def test_expecting_a_value_is_the_same_as_being_told_the_prediction():
    fitted, pending = posterior(POINTS, VALUES), OTHERS[:2]
    told = posterior(np.vstack([POINTS, pending]), np.append(VALUES, fitted.mean(pending)))
    expected = fitted.expecting(pending, NOISE).predict(OTHERS)[:2]
    assert np.array(expected) == pytest.approx(np.array(told.predict(OTHERS)[:2]))


def test_the_warp_keeps_means_below_its_knee_and_can_be_undone():
    warp, values = Warp(1.0, 2.0, 3.0), np.array([-4.0, 0.0, 1.0, 5.0, 1e9])
    assert warp(values[:3]).mean() == pytest.approx(warp(values[:3].mean()))
    assert warp(values)[-1] < 10
    assert warp.inverse(warp(values)) == pytest.approx(values)
