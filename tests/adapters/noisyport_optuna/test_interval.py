"""A study's interval follows the shape of its noise."""

import numpy as np
import optuna
import pytest

from noisyport_optuna import PortfolioSampler

pytestmark = pytest.mark.usefixtures("no_opening")


def result_of(value, direction="minimize"):
    sampler, rng = PortfolioSampler(n_trials=300, seed=0), np.random.default_rng(0)
    study = optuna.create_study(sampler=sampler, direction=direction)
    study.optimize(lambda trial: value(trial.suggest_float("x", -5, 5), rng), n_trials=300)
    return sampler.result(study)


def test_a_rare_loss_widens_the_interval_and_enlarges_the_final_sample():
    result = result_of(lambda x, rng: x**2 + 30 * (rng.random() < 1 / 20) + rng.normal(0, 0.3))
    assert (result.noise, result.samples >= 30) == ("skewed", True)
    assert result.interval[0] < result.x["x"] ** 2 + 1.5 < result.interval[1]


def test_a_win_rate_stays_within_its_range():
    result = result_of(lambda x, rng: float(rng.random() < 0.03), "maximize")
    assert result.noise == "outcomes"
    assert 0 <= result.interval[0] < 0.03 < result.interval[1] < 1
