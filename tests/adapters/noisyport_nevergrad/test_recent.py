"""Early stopping, and the rough loss that it goes by."""

import nevergrad as ng
import numpy as np
import pytest
from nevergrad.optimization.callbacks import EarlyStopping

from noisyport_nevergrad import INOPA

pytestmark = [
    pytest.mark.usefixtures("no_opening"),
    pytest.mark.filterwarnings(
        "ignore::nevergrad.common.errors.NevergradWarning", "ignore:Ignoring since timer"
    ),
]


def bowl(x):
    return float(((x - 2) ** 2).sum())


def run(callback, noise, budget=2000, workers=1, seed=0):
    optimizer = INOPA(ng.p.Array(shape=(3,), lower=-5, upper=5), budget, workers)
    optimizer.parametrization.random_state.seed(seed)
    optimizer.register_callback("ask", callback)
    rng = np.random.default_rng(seed)
    return optimizer, optimizer.minimize(lambda x: bowl(x) + noise * rng.normal())


@pytest.mark.parametrize("noise", [0, 0.3])
def test_no_improvement_stops_the_run_once_it_has_converged(noise):
    optimizer, best = run(EarlyStopping.no_improvement_stopper(50), noise)
    assert optimizer.num_ask < 1500
    assert bowl(best.value) < 0.5  # 12 at the start


@pytest.mark.parametrize("noise", [0, 0.3])
def test_a_criterion_on_the_loss_stops_near_its_target(noise):
    optimizer, best = run(EarlyStopping(lambda o: o.recommend().loss < 1), noise)
    assert optimizer.num_ask < 200
    assert best.loss < 1
    assert bowl(best.value) < 3


def test_asks_before_the_first_tell_do_not_count_as_no_improvement():
    optimizer, _ = run(EarlyStopping.no_improvement_stopper(5), 0, workers=16)
    assert optimizer.num_ask > 16


def test_the_rough_loss_is_neither_the_luckiest_nor_the_samples_mean():
    errors = []

    def look(optimizer):
        if optimizer.num_ask in range(100, 280, 10):
            best = optimizer.recommend()
            errors.append(best.loss - bowl(best.value))

    for seed in range(3):
        run(look, 1, budget=300, seed=seed)
    assert abs(np.mean(errors)) < 0.4  # the luckiest is about 2 too low
    assert np.std(errors) < 0.7


def test_reading_the_loss_does_not_change_the_run():
    watched, plain = (run(look, 1, budget=80)[1] for look in (INOPA.recommend, lambda _: None))
    assert (watched.value.tolist(), watched.loss) == (plain.value.tolist(), plain.loss)
