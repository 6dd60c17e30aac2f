"""Solvers that start afresh do not cost a study the point that it had reached."""

import math

import numpy as np
import pytest
from scipy import stats

from noisyport_optuna import PortfolioSampler
from noisyport_optuna.incumbent import CLEARLY, clearly_lower


def fixed(place):
    """A solver that samples closely around one place, wherever it is started."""

    class Fixed:
        def __init__(self, context):
            self.rng = context.rng

        def ask(self):
            return self.recommend() + 0.01 * self.rng.normal(size=(2, 2))

        def tell(self, results):
            pass

        def recommend(self):
            return [value / 2.5 for value in place]

    return Fixed


def at(place):
    return pytest.approx(dict(zip("xy", place, strict=True)))


GOOD, POOR, WORSE = (1, -2), (2, 0), (4, 4)


@pytest.mark.parametrize("n_trials", [None, 230])
def test_a_few_more_trials_keep_the_recommendation(run, reopen, bowl, runs, n_trials):
    study = run(bowl, 200, n_trials=None, solvers=fixed(GOOD))
    study = reopen(study, seed=0, n_trials=n_trials)
    study.optimize(bowl, n_trials=27)
    study = reopen(study)
    study.optimize(bowl, n_trials=3)
    assert runs(study) == [1, 200]
    for sampler in (study.sampler, PortfolioSampler(), PortfolioSampler(solvers=fixed(POOR))):
        result = sampler.result(study)
        assert (result.x, result.solver) == (
            at(GOOD),
            study.trials[1].user_attrs["noisyport"]["solver"],
        )
        assert (result.samples > 2 and abs(result.fun) < 0.2) == bool(n_trials)


def test_the_new_solvers_take_over_in_time_however_often_they_change(run, reopen, bowl, runs):
    study = run(bowl, 100, n_trials=None, solvers=fixed(GOOD))
    for place, found in [(POOR, GOOD), (WORSE, GOOD), ((3, 3), (3, 3))]:
        study = reopen(study, seed=0, solvers=fixed(place))
        study.optimize(bowl, n_trials=20)
        assert study.sampler.recommend(study) == at(found)
    assert runs(study) == [1, 100, 120, 140]


@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
def test_clearly_better_solvers_take_over_at_once(run, reopen, bowl, direction, sign):
    def objective(trial):
        return sign * bowl(trial)

    study = run(objective, 100, n_trials=None, direction=direction, solvers=fixed(POOR))
    study = reopen(study, seed=0, solvers=fixed(GOOD))
    study.optimize(objective, n_trials=10)
    assert study.sampler.recommend(study) == at(GOOD)


def test_a_kept_point_that_fails_its_final_trials_is_given_up(run, reopen, bowl):
    def objective(trial):
        value = bowl(trial)
        return math.nan if trial.params == at(GOOD) else value

    study = reopen(run(bowl, 200, n_trials=None, solvers=fixed(GOOD)), seed=0, n_trials=230)
    study.optimize(objective, n_trials=30)
    result = study.sampler.result(study)
    assert result.x != at(GOOD)
    assert result.samples > 0


def test_without_ties_the_rank_test_agrees_with_scipys():
    rng, verdicts = np.random.default_rng(0), []
    for shift in np.linspace(-1, 3, 200):
        new, old = rng.normal(size=rng.integers(1, 31)), rng.normal(shift, size=30)
        test = stats.mannwhitneyu(new, old, False, "less", method="asymptotic")
        verdicts.append(clearly_lower(new, old))
        assert verdicts[-1] == (test.pvalue < stats.norm.sf(CLEARLY))
    assert set(verdicts) == {False, True}
