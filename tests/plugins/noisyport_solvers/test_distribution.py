"""What `Distribution` assumes of the `cmaes` library's private state."""

import re
from pathlib import Path

import cmaes
import numpy as np
import pytest

from noisyport_solvers import _distribution
from noisyport_solvers._distribution import Distribution


def test_the_library_has_every_private_member_that_is_used():
    source = Path(_distribution.__file__).read_text()
    used = set(re.findall(r'(?:search\.|")(_\w+)', source))
    assert {"_C", "_sigma", "_p_sigma"} < used
    assert used <= set(dir(cmaes.CMA(np.zeros(3), 1.0)))
    assert used - {"_B"} <= set(dir(cmaes.SepCMA(np.zeros(3), 1.0)))


@pytest.mark.parametrize("diagonal", [False, True])
def test_its_points_are_spread_as_the_librarys_own_are(diagonal):
    rng, search = np.random.default_rng(0), Distribution(np.ones(3), 0.5, 12, diagonal, False)
    for _ in range(8):
        points = search.points(rng.standard_normal((12, 3)))
        search.update(points, points**2 @ [1, 10, 100], np.zeros(3), np.full(3, np.inf))
    search._search.reseed_rng(0)
    theirs = np.array([search._search.ask() for _ in range(3000)])
    assert theirs.std(axis=0) == pytest.approx(search.deviations, rel=0.06)
    assert search.points(rng.standard_normal((3000, 3))).std(axis=0) == pytest.approx(
        search.deviations, rel=0.06
    )
