"""An optimizer's interval follows the shape of its noise."""

import numpy as np
import pytest

from noisyport_nevergrad import INOPA

pytestmark = pytest.mark.usefixtures("no_opening")


def result_of(value):
    optimizer, rng = INOPA(2, budget=300), np.random.default_rng(0)
    optimizer.parametrization.random_state.seed(0)
    optimizer.minimize(lambda x: value(x, rng))
    return optimizer.result()


def test_a_rare_loss_widens_the_interval_and_enlarges_the_final_sample():
    result = result_of(lambda x, rng: x @ x + 30 * (rng.random() < 1 / 20) + rng.normal(0, 0.3))
    assert (result.noise, result.samples >= 30) == ("skewed", True)
    assert result.interval[0] < result.x @ result.x + 1.5 < result.interval[1]


def test_a_negated_win_rate_stays_within_its_range():
    result = result_of(lambda x, rng: -float(rng.random() < 0.03))
    assert result.noise == "outcomes"
    assert -1 < result.interval[0] < -0.03 < result.interval[1] <= 0
