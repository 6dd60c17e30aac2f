"""The local quadratic, against known answers."""

import numpy as np
import pytest

from noisyport.models import Neighbours, fit_quadratic
from noisyport.models.quadratic.misfit import noise_share

GRADIENT, HESSIAN = np.array([1, -2, 0.5]), np.array([[2, 1, 0], [1, 4, 0], [0, 0, 1.0]])


def fitted(noise, tail=0.0, count=2000):
    rng, ones = np.random.default_rng(0), np.ones(count)
    z = rng.standard_normal((3, count))
    values = 7 + GRADIENT @ z + ((HESSIAN @ z) * z).sum(axis=0) / 2 + noise(rng, count)
    return fit_quadratic(Neighbours(z, values, ones, ones, None, np.arange(count)), tail=tail)


def test_it_recovers_a_quadratic_and_the_size_of_its_noise():
    model = fitted(lambda rng, count: rng.normal(0, 0.5, count))
    assert model.gradient == pytest.approx(GRADIENT, abs=0.08)
    assert model.hessian == pytest.approx(HESSIAN, abs=0.08)
    assert model.least_deviation == pytest.approx(0.5, rel=0.25)


@pytest.mark.parametrize(("tail", "level"), [(0, 7), (30, 10)])
def test_it_fits_the_typical_value_or_the_mean_as_it_is_told(tail, level):
    model = fitted(lambda rng, n: rng.normal(0, 0.1, n) + 30 * (rng.random(n) < 0.1), tail)
    assert model.level == pytest.approx(level, abs=0.8)


@pytest.mark.parametrize(("misfit", "share"), [(0, 1), (3, 0.32)])
def test_repeats_tell_noise_from_misfit(misfit, share):
    rng, keys = np.random.default_rng(0), np.repeat(np.arange(1000), 2)
    residuals = misfit * rng.standard_normal(1000)[keys] + rng.standard_normal(2000)
    assert noise_share(residuals, keys) == (pytest.approx(share, rel=0.15), misfit > 0)
