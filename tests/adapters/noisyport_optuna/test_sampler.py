"""Searching, and what a study recommends."""

import math
import subprocess
import sys

import numpy as np
import optuna
import pytest
from optuna.distributions import FloatDistribution

import noisyport
from noisyport_optuna import PortfolioSampler

pytestmark = pytest.mark.usefixtures("no_opening")

BOX = {name: FloatDistribution(-5, 5) for name in "xy"}


def test_the_recommendation_beats_the_luckiest_trial_under_strong_noise(run):
    recommended, luckiest = [], []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        study = run(
            lambda t, rng=rng: t.suggest_float("x", -10, 10) ** 2 + rng.normal(0, 10),
            300,
            seed=seed,
        )
        recommended.append(study.sampler.recommend(study)["x"] ** 2)
        luckiest.append(study.best_params["x"] ** 2)
    assert np.median(recommended) < np.median(luckiest) / 2


@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
def test_the_result_comes_from_the_final_trials(run, bowl, purposes, direction, sign):
    study = run(lambda t: sign * (bowl(t) + 10), 300, direction=direction)
    result = study.sampler.result(study)
    finals = [t for t, why in zip(study.trials, purposes(study), strict=True) if why == "final"]
    assert isinstance(result, noisyport.Result)
    assert result.x == study.sampler.recommend(study)
    assert bowl.true(result.x) < 0.2
    assert finals[-1].number == 299
    assert all(trial.params == result.x for trial in finals)
    assert result.samples == len(finals) > 2
    assert result.fun == pytest.approx(np.mean([trial.value for trial in finals]))
    assert abs(result.fun - sign * (bowl.true(result.x) + 10)) < 4 * result.stderr
    assert result.nfev == sum(result.history.spent.values()) == 300
    assert (result.luckiest, result.luckiest_x) == (study.best_value, study.best_params)
    assert "luck" in repr(result)


def test_without_n_trials_there_is_no_estimate_until_one_is_asked_for(run, reopen, bowl, runs):
    study = run(bowl, 200, n_trials=None)
    result = study.sampler.result(study)
    assert result.samples == 0
    assert bowl.true(result.x) < 0.5
    study = reopen(study, n_trials=206)
    study.optimize(bowl, n_trials=6)
    assert study.sampler.result(study).samples == 6
    assert runs(study) == [1]


@pytest.mark.parametrize("trials", [1, 2, 3, 5])
@pytest.mark.parametrize("space", [None, BOX])
def test_tiny_studies_have_a_result(run, bowl, trials, space):
    study = run(bowl, trials, search_space=space)
    result = study.sampler.result(study)
    assert (result.nfev, result.x.keys()) == (trials, {"x", "y"})


@pytest.mark.parametrize("extended", [None, 150])
def test_an_estimate_stands_until_a_new_one_replaces_it(run, reopen, bowl, runs, extended):
    """A study outruns `n_trials` under MaxTrialsCallback, which counts only complete trials."""
    study = run(bowl, 100)
    first = study.sampler.result(study)
    study, results = reopen(study, n_trials=extended), []
    study.optimize(bowl, n_trials=125, callbacks=[lambda s, _: results.append(s.sampler.result(s))])
    assert {(result.fun, result.x["x"]) for result in results[:30]} == {(first.fun, first.x["x"])}
    assert min(result.samples for result in results) == first.samples
    assert len({first.fun, results[49].fun, results[-1].fun}) == 3
    assert study.sampler.recommend(study) == results[-1].x == study.trials[-1].params
    assert bowl.true(results[-1].x) < 0.3
    assert runs(study) == [1]


def test_an_estimate_that_no_other_was_planned_to_replace_is_dropped_in_time(
    run, bowl, monkeypatch
):
    with monkeypatch.context() as patch:  # as release 0.1.0 ran
        patch.setattr("noisyport_optuna.replica.GROWTH", 1000)
        study = run(bowl, 200, n_trials=20)
    assert PortfolioSampler().result(study).samples == 0


def test_n_trials_counts_the_whole_study(run, reopen, bowl):
    study = reopen(run(bowl, 30), n_trials=10)
    with pytest.warns(UserWarning, match="already has 30 trials") as caught:
        study.optimize(bowl, n_trials=10)
    assert len(caught) == 1


def test_each_trial_shows_who_asked_and_why(run, bowl):
    seen = []

    def objective(trial):
        seen.append(trial.user_attrs["noisyport"])
        trial.suggest_int("even", 10, 20, step=2)
        return bowl(trial)

    schedule = noisyport.Schedule(r=lambda n: 20 * n, s=lambda n: 3)
    study = run(objective, 150, solvers=["cma", "cma"], method="nopa", schedule=schedule)
    assert seen == [trial.user_attrs["noisyport"] for trial in study.trials]
    assert seen[0] == {"solver": "independent", "purpose": "startup"}
    assert {label["solver"] for label in seen[1:]} == {"cma", "cma#2"}
    assert {label["purpose"] for label in seen[1:]} == {"search", "comparison", "final"}
    assert list(study.trials_dataframe()["user_attrs_noisyport"]) == seen
    history = study.sampler.result(study).history
    for entry in (history.trace[-1], history.comparisons[0].candidates[0]):
        assert entry.x["even"] in range(10, 21, 2)


def test_the_sampler_is_the_portfolio(run, bowl):
    """Given the space, it asks for what a portfolio with its stored seed and its options does."""
    options = dict(solvers=["cma"] * 3, method="nopa", sharing=True)
    options["schedule"] = noisyport.Schedule(r=lambda n: 10 * n, s=lambda n: 2)
    study = run(bowl, 120, search_space=BOX, **options)
    seed = study.trials[0].system_attrs["noisyport:record"]["start"]["seed"]
    space = {name: noisyport.Float(-5, 5) for name in "xy"}
    portfolio = noisyport.Portfolio(space=space, budget=120, seed=seed, **options)
    for trial in study.trials:
        asked = portfolio.ask()
        assert asked.x == trial.params
        portfolio.tell(asked, trial.value)
    ours, its = study.sampler.result(study), portfolio.result()
    assert (ours.x, ours.fun, ours.interval) == (its.x, its.fun, its.interval)
    assert its.history.comparisons
    assert repr(ours.history) == repr(its.history)


def test_one_seed_gives_one_study_however_often_it_is_looked_at(run, bowl):
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    watched = optuna.create_study(sampler=PortfolioSampler(0, 80))
    watched.optimize(bowl, n_trials=80, callbacks=[lambda s, _: s.sampler.result(s)])
    params = [[t.params for t in s.trials] for s in (watched, run(bowl, 80), run(bowl, 80, seed=1))]
    assert params[0] == params[1] != params[2]
    assert (np.random.get_state()[1] == state).all()  # noqa: NPY002


def test_one_sampler_serves_two_studies(bowl):
    sampler = PortfolioSampler(0, 200)
    low, high = (
        optuna.create_study(sampler=sampler, direction=d) for d in ("minimize", "maximize")
    )
    for _ in range(200):
        low.optimize(bowl, n_trials=1)
        high.optimize(bowl, n_trials=1)
    assert bowl.true(sampler.recommend(low)) < 0.5
    assert bowl.true(sampler.recommend(high)) > 40


@pytest.mark.filterwarnings("error")
def test_the_independent_sampler_is_the_users_and_hears_every_hook(run):
    calls = []

    class Half(optuna.samplers.RandomSampler):
        def before_trial(self, study, trial):
            calls.append("before")

        def sample_independent(self, study, trial, param_name, param_distribution):
            calls.append(param_name)
            return 0.5

        def after_trial(self, study, trial, state, values):
            calls.append("after")

    study = run(
        lambda t: t.suggest_float("x", -5, 5) + t.suggest_float("z", 0, 1),
        3,
        n_trials=None,
        search_space={"x": BOX["x"]},
        independent_sampler=Half(),
        warn_independent_sampling=False,
    )
    assert calls == ["before", "z", "after"] * 3
    assert study.sampler.recommend(study)["z"] == 0.5


def test_categories_may_be_any_objects(run):
    choices = [math.nan, np.sin, (1, 2)]
    with pytest.warns(UserWarning, match="Choices for a categorical"):
        study = run(lambda t: t.suggest_categorical("f", choices) is not np.sin, 80)
    assert study.sampler.recommend(study) == {"f": np.sin}


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("seed", -1),
        ("seed", "0"),
        ("n_trials", 0),
        ("n_trials", 2.5),
        ("n_trials", math.inf),
        ("n_trials", math.nan),
        ("search_space", {"x": (0, 1)}),
        ("search_space", ["x"]),
        ("baseline", [1, 2]),
        ("baseline", {}),
        ("tolerance", -1),
        ("front_size", 0),
        ("solvers", ["cmaa"]),
        ("method", "fast"),
        ("schedule", "paper"),
        ("independent_sampler", optuna.samplers.RandomSampler),
    ],
)
def test_a_bad_option_is_named_before_any_trial(name, value):
    with pytest.raises((TypeError, ValueError), match=name):
        PortfolioSampler(**{name: value})


def test_n_trials_may_be_a_whole_float(run, bowl, purposes):
    assert purposes(run(bowl, 10, n_trials=1e1))[-1] == "final"


def test_there_is_nothing_to_recommend_without_a_value(run):
    study = run(lambda t: t.suggest_float("x", 0, 1) * math.nan, 0, n_trials=None)
    with pytest.raises(ValueError, match="no finished trial"):
        study.sampler.recommend(study)
    study.optimize(lambda t: t.suggest_float("x", 0, 1) * math.nan, n_trials=3)
    with pytest.raises(noisyport.OptimizationError, match="All 3 trials failed"):
        study.sampler.result(study)


def test_a_missing_optuna_gives_the_install_command():
    code = "import sys; sys.modules['optuna'] = None; import noisyport_optuna"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert 'pip install ".[optuna]"' in done.stderr
