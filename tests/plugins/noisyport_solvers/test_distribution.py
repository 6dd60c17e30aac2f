"""CMA-ES's update, beside that of the `cmaes` library."""

import cmaes
import numpy as np
import pytest

from noisyport_solvers._distribution import Distribution

FREE = np.zeros(5), np.full(5, np.inf)


def ellipsoid(x):
    return x**2 @ np.geomspace(1, 1000, 5)


@pytest.mark.parametrize("diagonal", [False, True])
def test_its_points_are_spread_as_it_says(diagonal):
    rng, search = np.random.default_rng(0), Distribution(np.ones(5), np.full(5, 0.5), diagonal, 1)
    for _ in range(15):
        points = search.points(rng.standard_normal((12, 5)))
        search.update(points, ellipsoid(points), *FREE)
    drawn = search.points(rng.standard_normal((3000, 5)))
    assert drawn.std(axis=0) == pytest.approx(search.deviations, rel=0.06)
    assert search.deviations[0] > 2 * search.deviations[-1]


@pytest.mark.parametrize(("diagonal", "peer"), [(False, cmaes.CMA), (True, cmaes.SepCMA)])
def test_it_gets_as_far_on_an_ellipsoid_as_the_library(diagonal, peer):
    ours, theirs = [], []
    for seed in range(3):
        rng = np.random.default_rng(seed)
        search = Distribution(np.ones(5), np.full(5, 0.5), diagonal, 1)
        other = peer(np.ones(5), 0.5, population_size=12, seed=seed)
        for _ in range(80):
            points = search.points(rng.standard_normal((12, 5)))
            search.update(points, ellipsoid(points), *FREE)
            other.tell([(x, ellipsoid(x)) for x in (other.ask() for _ in range(12))])
        ours.append(ellipsoid(search.mean))
        theirs.append(ellipsoid(other.mean))
    assert np.log(ours).mean() < 0.8 * np.log(theirs).mean() < -10
