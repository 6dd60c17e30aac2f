"""The sampler with the whole default. The other modules leave out `gp`, to save time."""

import math
import warnings

import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

import noisyport


@pytest.mark.parametrize("n_trials", [None, 500])
def test_every_kind_of_parameter_is_optimised_jointly(run, bowl, n_trials):
    def true(p):
        return (
            (p["x"] - 1) ** 2
            + (math.log10(p["rate"]) + 3) ** 2
            + (2 * p["share"] - 0.6) ** 2
            + (p["depth"] - 9) ** 2 / 16
            + (math.log2(p["width"]) - 6) ** 2 / 4
            + {"a": 2, None: 0, 3: 3}[p["kind"]]
        )

    def objective(trial):
        trial.suggest_float("x", -3, 3)
        trial.suggest_float("rate", 1e-6, 1e-1, log=True)
        trial.suggest_float("share", 0, 1, step=0.1)
        trial.suggest_int("depth", 1, 21, step=4)
        trial.suggest_int("width", 2, 512, log=True)
        trial.suggest_categorical("kind", ["a", None, 3])
        trial.suggest_int("constant", 4, 4)
        return true(trial.params) + bowl.error(trial)

    with warnings.catch_warnings():
        warnings.simplefilter("error")  # so nothing was sampled independently
        study = run(objective, 500, n_trials=n_trials)
    params = study.sampler.recommend(study)
    assert true(params) < 0.6
    assert params["constant"] == 4
    assert {k: type(v) for k, v in params.items() if k in ("x", "share", "depth", "width")} == dict(
        x=float, share=float, depth=int, width=int
    )
    assert {t.params["share"] for t in study.trials[1:]} <= {k / 10 for k in range(11)}


@pytest.mark.parametrize("n_trials", [None, 80])
@pytest.mark.parametrize("given", [False, True])
def test_a_mixed_study_is_the_default_portfolio(run, bowl, n_trials, given):
    """Without `search_space` the only difference is the first trial, which shows the space."""
    distributions = {
        "depth": IntDistribution(1, 12),
        "kind": CategoricalDistribution(["a", "b", "c"]),
        "rate": FloatDistribution(1e-5, 1, log=True),
    }
    space = {
        "depth": noisyport.Int(1, 12),
        "kind": noisyport.Categorical(["a", "b", "c"]),
        "rate": noisyport.Float(1e-5, 1, log=True),
    }

    def objective(trial):
        depth, kind = trial.suggest_int("depth", 1, 12), trial.suggest_categorical("kind", "abc")
        rate = trial.suggest_float("rate", 1e-5, 1, log=True)
        return (depth - 4) ** 2 / 8 + (kind != "b") + abs(math.log10(rate) + 3) + bowl.error(trial)

    study = run(objective, 80, n_trials=n_trials, search_space=distributions if given else None)
    trials = study.trials[0 if given else 1 :]
    seed = trials[0].system_attrs["noisyport:record"]["start"]["seed"]
    portfolio = noisyport.Portfolio(space=space, budget=n_trials, seed=seed)
    if not given:
        portfolio.observe([study.trials[0].params], [study.trials[0].value], spent=True)
    for trial in trials:
        asked = portfolio.ask()
        assert asked.x == trial.params
        portfolio.tell(asked, trial.value)
    assert study.sampler.recommend(study) == portfolio.recommend()


def test_a_solver_can_join_the_default(run, bowl):
    study = run(bowl, 24, solvers=["default", "spsa"])
    assert {"gp", "spsa"} <= study.sampler.result(study).history.spent.keys()
