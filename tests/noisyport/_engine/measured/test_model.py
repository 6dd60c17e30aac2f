"""The models of measured quantities, and their errors."""

import numpy as np
import pytest

from noisyport._engine.measured import model
from noisyport._engine.measured.table import Measured
from noisyport.models import Evidence


def fitted(points, values, seeds=None, noisy=True):
    evidence = Evidence(points.shape[1])
    evidence.add(points, values, None, seeds, values[:, None])
    return model.fit(Measured(evidence).table, np.zeros(points.shape[1]), np.full(2, noisy))[1]


def at_centre(fit):
    mean, error = fit.estimate(fit.centre[None], np.full(1, np.nan), np.zeros(1))
    return mean[0], error[0]


def test_an_exact_curved_quantity_is_read_from_the_nearest_points():
    rng = np.random.default_rng(0)
    points = rng.normal(size=(100, 2)) * np.geomspace(0.01, 3, 100)[:, None]
    values = np.exp(points[:, 0]) + np.sin(3 * points[:, 1])
    mean, error = at_centre(fitted(points, values, noisy=False))
    assert abs(mean - 1) < 3 * error < 1e-4


@pytest.mark.parametrize("shared", [1, 10])
def test_the_error_holds_also_where_points_share_their_noise(shared):
    rng, seeds, scores = np.random.default_rng(0), np.arange(200) // shared, []
    for _ in range(60):
        points, noise = rng.normal(size=(200, 2)), rng.normal(size=200)[seeds]
        mean, error = at_centre(fitted(points, points.sum(axis=1) + noise, seeds))
        scores.append(mean / error)
    assert 0.7 < np.sqrt(np.mean(np.square(scores))) < 1.35


def test_the_error_allows_for_a_wave_that_a_quadratic_cannot_follow():
    rng, scores = np.random.default_rng(0), []
    for _ in range(20):
        points = rng.normal(0.3, 0.5, (600, 1))
        mean, error = at_centre(fitted(points, np.sin(4 * points[:, 0]) + rng.normal(0, 0.1, 600)))
        scores.append(mean / error)
    assert np.sqrt(np.mean(np.square(scores))) < 1.35


def test_the_bound_has_the_gradient_that_it_gives():
    rng = np.random.default_rng(0)
    points, x = rng.normal(size=(50, 3)), np.array([0.3, -0.2, 0.5])
    fit = fitted(points, points[:, 0] * points[:, 1] + rng.normal(0, 0.1, 50))
    rises = [fit.bound(x + step, 2)[0] - fit.bound(x - step, 2)[0] for step in 1e-6 * np.eye(3)]
    np.testing.assert_allclose(fit.bound(x, 2)[1], np.array(rises) / 2e-6, atol=1e-6)


def test_the_view_pools_each_point_and_tells_noise_from_none():
    measured = Measured(evidence := Evidence(1))
    for i in range(40):
        limits = np.array([[i // 2, np.sin(i)]])
        evidence.add(np.array([[i // 2]], float), np.array([1.0 * i]), constraints=limits)
    means, counts = measured.at(np.array([[0.5], [19.0]]))
    assert (measured.count, counts.tolist(), means[1, :2].tolist()) == (40, [0, 2], [38.5, 19])
    assert measured.exact.tolist() == [False, True, False]
