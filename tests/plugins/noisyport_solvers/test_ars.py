import numpy as np
import pytest

import noisyport


def test_each_step_is_the_papers(driven):
    search = driven("ars", [1, -2, 0.5], directions=6, top=2, spread=0.03, step=0.02)
    for _ in range(3):
        before = search.x
        plus, minus = -search.step().reshape(2, 6)  # the paper's rewards
        deltas = (search.points[:6] - before) / 0.03
        assert search.points[6:] == pytest.approx(before - 0.03 * deltas)
        top = sorted(range(6), key=lambda k: -max(plus[k], minus[k]))[:2]
        deviation = np.std([*plus[top], *minus[top]])
        step = 0.02 / (2 * deviation) * sum((plus[k] - minus[k]) * deltas[k] for k in top)
        assert search.x == pytest.approx(before + step)


def test_more_top_directions_than_directions_are_refused():
    configured = noisyport.solver("ars", directions=2, top=3)
    with (
        pytest.warns(noisyport.SolverWarning),
        pytest.raises(noisyport.OptimizationError, match=r"top must be .* at most 2"),
    ):
        noisyport.Portfolio([0.0], solvers=[configured])
