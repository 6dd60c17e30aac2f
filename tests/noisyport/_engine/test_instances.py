"""`instances=`: the best point on average over a set."""

import pickle
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from noisyport import Measurement, Outcome, Portfolio, maximize, minimize

CHEAP = {"bounds": [(-5, 5)] * 2, "solvers": "regression", "seed": 0}
SIZES = np.geomspace(1, 100, 10)
OPTIMA = np.where(SIZES > 30, 2.0, -2.0)  # the three large instances disagree with the others


def cost(x, i):
    return SIZES[i] * (1 + np.sum((x - OPTIMA[i]) ** 2) / 10)


def spend(portfolio, f):
    trials = []
    while portfolio.remaining:
        trials.append(trial := portfolio.ask())
        portfolio.tell(trial, f(trial.x, trial.instance))
    return trials


@pytest.mark.parametrize(("solver", "within"), [("regression", 0.3), ("cma", 0.8)])
def test_the_mean_is_sought_though_most_instances_are_small_and_disagree(solver, within):
    """The mean is lowest at 1.16, and the typical instance at -2. CMA-ES goes by ranks alone."""
    result = minimize(cost, instances=range(10), budget=1500, **CHEAP | {"solvers": solver})
    assert result.x == pytest.approx([np.average(OPTIMA, weights=SIZES)] * 2, abs=within)
    assert result.fun == pytest.approx(np.mean([cost(result.x, i) for i in range(10)]))
    assert result.interval == (result.fun, result.fun)
    assert "fun is the mean over the 10 instances" in str(result)


def test_the_geometric_mean_counts_small_instances_alike():
    options = {"instances": range(10), "mean": "geometric", "budget": 600, **CHEAP}
    result = minimize(cost, **options)
    assert (result.x < -0.5).all()
    assert np.log(result.fun) == pytest.approx(
        np.log([cost(result.x, i) for i in range(10)]).mean()
    )
    assert result.mean == "the geometric mean over the 10 instances"
    assert maximize(lambda x, i: 1 / cost(x, i), **options).x == pytest.approx(result.x, abs=0.5)


@pytest.mark.parametrize("solver", ["regression", "gp"])
def test_each_instances_level_is_taken_out(solver, noisy_sphere):
    levels, sphere = np.random.default_rng(0).normal(0, 1000, 8), noisy_sphere(0.1)
    options = CHEAP | {"solvers": solver, "budget": 120}
    result = minimize(lambda x, level: level + sphere(x), instances=levels, **options)
    assert result.x == pytest.approx([1, 1], abs=0.5)


@pytest.mark.parametrize("paired", [False, True])
def test_compared_points_meet_the_same_instances_and_a_poor_one_meets_few(scripted, paired):
    solvers = [scripted("poor", c=9, alpha=0), scripted("good", alpha=0)]
    options = {"instances": range(10), "budget": 2000, "paired": paired, "seed": 0}
    portfolio, rng = Portfolio([5, 0, 0], solvers=solvers, **options), np.random.default_rng(0)
    trials = spend(portfolio, lambda x, i: SIZES[i] * (x[0] + rng.normal(0, 0.1)))
    poor = []
    for race in portfolio.result().history.comparisons:
        met, count = defaultdict(list), sum(each.samples for each in race.candidates)
        for trial in trials[race.nfev - count : race.nfev]:
            met[trial.solver].append((trial.instance, trial.seed))
        assert met["poor"] == met["good"][: len(met["poor"])]
        assert (race.winner, len(met["poor"]) < len(SIZES)) == ("good", True)
        poor.append(len(met["poor"]))
    assert poor[0] == 3


def test_the_final_estimate_goes_evenly_over_a_test_set_that_the_search_never_meets():
    portfolio = Portfolio(instances=range(6), test_instances=[7, 8, 9], budget=200, **CHEAP)
    trials, result = spend(portfolio, cost), portfolio.result()
    assert {t.instance for t in trials if t.purpose != "final"} == set(range(6))
    assert Counter(t.instance for t in trials if t.purpose == "final") == {7: 3, 8: 3, 9: 3}
    assert result.fun == pytest.approx(np.mean([cost(result.x, i) for i in (7, 8, 9)]))
    assert result.mean == "the mean over the 3 test instances"


def test_an_instance_counts_once_however_often_it_was_measured():
    result = minimize(cost, instances=range(10), budget=100, final=25, **CHEAP)
    assert result.fun == pytest.approx(np.mean([cost(result.x, i) for i in range(10)]))


@pytest.mark.parametrize(("final", "words"), [(4, "Only 4 of the 10"), (10, "final=20 would")])
def test_a_thin_final_sample_gets_a_caution_with_its_mend(final, words):
    assert words in minimize(cost, instances=range(10), budget=60, final=final, **CHEAP).caution


def test_a_test_instance_that_fails_does_not_move_the_answer():
    def run(failing):
        options = {"instances": range(6), "test_instances": [6, 7, 8], "budget": 90, **CHEAP}
        return minimize(lambda x, i: np.nan if i in failing else cost(x, i), **options)

    assert all(run([i]).x.tolist() == run([]).x.tolist() for i in (6, 7, 8))
    assert "Every fresh evaluation of x failed" in run([6, 7, 8]).caution


def test_an_instance_that_always_fails_is_told_of():
    def f(x, i):
        return np.nan if i == 0 else cost(x, i)

    result = minimize(f, instances=range(10), budget=300, **CHEAP)
    assert "the 9 instances on which some succeeded" in result.caution
    assert result.x == pytest.approx([1.2, 1.2], abs=1)


@pytest.mark.parametrize("mean", ["arithmetic", "geometric"])
def test_the_gain_is_the_difference_of_the_two_means(mean):
    today = np.array([-4.0, 4.0])
    result = minimize(cost, instances=range(10), baseline=today, mean=mean, budget=200, **CHEAP)
    costs = np.array([cost(today, i) for i in range(10)])
    baseline = costs.mean() if mean == "arithmetic" else np.exp(np.log(costs).mean())
    assert result.gain.baseline == pytest.approx(baseline)
    assert result.gain.interval == pytest.approx((baseline - result.fun,) * 2)


def test_one_pass_shows_a_gain_in_the_geometric_mean_whatever_the_sizes():
    options = {"instances": SIZES**3, "mean": "geometric", "budget": 100, "final": 20, **CHEAP}
    result = maximize(lambda x, size: size / (1 + x @ x), baseline=[1, 1], **options)
    gain, ratio = result.gain, 3 / (1 + result.x @ result.x)
    assert (gain.shown, gain.estimate / gain.baseline) == (True, pytest.approx(ratio - 1))


def test_the_interval_covers_the_mean_over_instances_of_unlike_noise(walker):
    covered = 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        portfolio = Portfolio([0], instances=SIZES, budget=30, final=30, solvers=walker, seed=seed)
        spend(portfolio, lambda _, size, rng=rng: size * rng.normal(1, 0.2))
        low, high = portfolio.result().interval
        covered += low < SIZES.mean() < high
    assert 90 <= covered < 100


def test_games_against_a_set_of_opponents():
    def play(x, opponent, seed):
        chance = 1 / (1 + np.exp(opponent + np.sum((x - 1) ** 2) / 4 - 2))
        return float(np.random.default_rng([seed, opponent]).random() < chance)

    result = maximize(play, instances=range(4), paired=True, budget=800, **CHEAP)
    assert result.x == pytest.approx([1, 1], abs=1)
    assert (result.noise, 0 < result.interval[0] < result.interval[1] < 1) == ("outcomes", True)


def test_a_tolerance_is_in_the_units_of_the_mean_that_is_sought(noisy_sphere):
    sphere = noisy_sphere(0.1)

    def f(x, size):
        return size * np.exp(sphere(x) / 20)

    options = {"instances": 1e6 * SIZES, "mean": "geometric", "budget": 300, **CHEAP}
    early = minimize(f, tolerance=1e6, **options)
    assert (early.stopped, early.samples % len(SIZES)) == ("tolerance", 0)
    assert minimize(f, tolerance=1, **options).stopped is None


def test_measured_constraints_and_told_errors_hold_on_average():
    def f(x, shift):
        return Outcome(np.sum((x - 1) ** 2) + 10 * shift, [x[0] + shift], stderr=0.1)

    result = minimize(f, instances=[0.8, 1.0, 1.2], budget=300, **CHEAP)
    assert result.x == pytest.approx([-1, 1], abs=0.4)


def test_f_gets_its_instances_in_every_way_of_running():
    def many(points, instances, seeds):
        assert len(points) == len(instances) == len(seeds)
        values = [cost(x, i) for x, i in zip(points, instances, strict=True)]
        return Measurement(values, np.ones(len(values)))

    options = {"instances": range(10), "budget": 120, "paired": True, **CHEAP}
    with ThreadPoolExecutor(3) as pool:
        results = [
            minimize(many, vectorized=True, **options),
            minimize(many, vectorized=True, executor=pool, ordered=True, **options),
            minimize(lambda x, i, seed: cost(x, i), executor=pool, ordered=True, **options),
        ]
    for result in results:
        assert result.fun == pytest.approx(np.mean([cost(result.x, i) for i in range(10)]))


def test_a_pickled_portfolio_deals_the_same_instances():
    portfolio = Portfolio(instances=range(10), budget=150, **CHEAP)
    for _ in range(70):
        portfolio.tell(trial := portfolio.ask(), cost(trial.x, trial.instance))
    copy = pickle.loads(pickle.dumps(portfolio))
    assert [t.instance for t in spend(copy, cost)] == [t.instance for t in spend(portfolio, cost)]


def test_a_value_that_has_no_logarithm_is_refused_and_its_trial_stays_pending():
    portfolio = Portfolio(instances=range(3), mean="geometric", **CHEAP)
    with pytest.raises(ValueError, match=r"needs values above 0, and one is 0\. Add a constant"):
        portfolio.tell(trial := portfolio.ask(), 0)
    portfolio.tell(trial, 1)
    assert portfolio.nfev == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"instances": []}, "instances is empty"),
        ({"instances": "problems/"}, "instances must be a list"),
        ({"instances": {"a", "b"}}, "same in every run"),
        ({"instances": pd.DataFrame({"size": [1, 2]})}, "a list of its rows"),
        ({"instances": 5}, r"range\(5\)"),
        ({"instances": [1], "test_instances": []}, "test_instances is empty"),
        ({"test_instances": [1]}, "test_instances needs instances"),
        ({"mean": "geometric"}, "needs instances"),
        ({"instances": [1], "mean": "median"}, "'arithmetic'"),
    ],
)
def test_faulty_instances_are_refused_before_any_evaluation(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        minimize(pytest.fail, budget=50, **CHEAP, **options)


def test_the_huge_costs_of_poor_points_do_not_drown_the_good_ones():
    def run_time(x, size, seed):
        slowdown = np.exp(np.sum((x - 1) ** 2) / 3) * np.random.default_rng(seed).lognormal(0, 0.3)
        return size * min(slowdown, 300)

    options = CHEAP | {"instances": SIZES, "paired": True, "budget": 300}
    found = [minimize(run_time, **options | {"seed": seed}).x for seed in range(3)]
    assert np.abs(np.array(found) - 1).max() < 0.4


def test_a_cost_that_is_huge_on_one_instance_still_counts():
    """Left of 0 the typical instance gains a little, and one in ten times out."""

    def run_time(x, i):
        return 100 if i == 0 and x[0] < 0 else 1 + (x[0] + 2) ** 2 / 20

    result = minimize(run_time, bounds=[(-5, 5)], instances=range(10), budget=500, seed=0)
    assert result.x[0] >= 0


def test_one_parameter_over_folds_does_not_end_on_a_plateau():
    """Each fold has a dip of its own depth, between plateaus that slope gently away from it."""
    rng = np.random.default_rng(0)
    folds = rng.normal([3, 1.5, 0.5], [0.8, 0.6, 0.2], (10, 3))

    def error(x, fold):
        level, depth, place = fold
        return level + 1 - depth * np.exp(-((x[0] - place) ** 2) / 2) - 0.01 * abs(x[0])

    for seed in range(6):
        result = minimize(error, bounds=[(-6, 6)], instances=folds, budget=60, seed=seed)
        assert result.x[0] == pytest.approx(0.5, abs=0.6)
