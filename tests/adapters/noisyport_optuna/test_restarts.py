"""Solvers that start afresh do not cost a study the point that it had reached."""

import math

import pytest

from noisyport_optuna import PortfolioSampler

pytestmark = pytest.mark.usefixtures("no_opening")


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
        assert result.x == at(GOOD)
        assert (result.samples > 2 and abs(result.fun) < 0.2) == bool(n_trials)


def test_worse_solvers_never_take_over_however_often_they_change(run, reopen, bowl, runs):
    study = run(bowl, 100, n_trials=None, solvers=fixed(GOOD))
    for place in POOR, WORSE, (3, 3):
        study = reopen(study, seed=0, solvers=fixed(place))
        study.optimize(bowl, n_trials=20)
        assert study.sampler.recommend(study) == at(GOOD)
    assert runs(study) == [1, 100, 120, 140]


@pytest.mark.parametrize("seed", range(3))
def test_bold_solvers_do_not_cost_the_point_that_was_reached(run, reopen, bowl, seed):
    bowl.noise, bowl.seed = 1, seed
    study = run(bowl, 200, n_trials=None, seed=seed, solvers="regression")
    reached = bowl.true(study.sampler.recommend(study))
    study = reopen(study, seed=seed, solvers="cma")
    for _ in range(4):
        study.optimize(bowl, n_trials=10)
        assert bowl.true(study.sampler.recommend(study)) < reached + 0.05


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
