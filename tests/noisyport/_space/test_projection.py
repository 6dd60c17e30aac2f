import numpy as np
import pytest
from scipy.optimize import LinearConstraint, minimize

from noisyport._space.projection import shortest_step


@pytest.mark.parametrize("seed", range(10))
def test_the_step_is_the_one_that_a_general_solver_finds(seed):
    rng = np.random.default_rng(seed)
    normals, inside = rng.normal(size=(4, 6)), rng.uniform(-1, 1, 6)
    room = normals @ inside + rng.uniform(0, 0.1, 4)
    step, _ = shortest_step(normals, room, -np.ones(6), np.ones(6))
    rows = LinearConstraint(normals, ub=room)
    best = minimize(lambda x: x @ x, inside, bounds=[(-1, 1)] * 6, constraints=rows, tol=1e-12)
    assert step == pytest.approx(best.x, abs=1e-5)


def test_only_rows_that_bind_have_multipliers():
    wide = np.full(2, np.inf)
    step, multipliers = shortest_step(np.diag([2.0, 1]), np.array([-6.0, 1]), -wide, wide)
    assert step == pytest.approx([-3, 0])
    assert multipliers == pytest.approx([1.5, 0])


@pytest.mark.parametrize("normals", [[[1.0], [-1.0]], [[0.0], [1.0]], [[0.1], [0.1]]])
def test_rows_that_cannot_be_met_give_no_step(normals):
    assert shortest_step(np.array(normals), -np.ones(2), -np.ones(1), np.ones(1)) is None
