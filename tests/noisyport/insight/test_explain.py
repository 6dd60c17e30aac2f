"""What `explain` says of problems whose answers are known."""

import dataclasses
import json
import math
import pickle

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import noisyport
from noisyport import Categorical, Float, Int, Outcome, Portfolio
from noisyport.adapter import Record

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def sampled(mean, dimension, count=80, noise=0.05, seed=0):
    """Random points between -1 and 1, with their noisy values."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(-1, 1, (count, dimension))
    return points, np.array([mean(x) for x in points]) + rng.normal(0, noise, count)


def explained(mean, dimension, x=None, **options):
    return noisyport.explain(sampled(mean, dimension, **options), x, bounds=[(-1, 1)] * dimension)


def run(mean, noise=0.05, **options):
    rng = np.random.default_rng(0)
    options = {"budget": 50, "seed": 0} | options
    return noisyport.minimize(lambda x: mean(x) + rng.normal(0, noise), **options)


def test_importance_is_the_share_of_the_variance():
    found = explained(lambda x: 2 * x[0] + x[2], 3)
    assert found.importance == pytest.approx({0: 0.8, 1: 0, 2: 0.2}, abs=0.03)
    assert sum(found.importance.values()) == pytest.approx(1)


def test_an_interaction_counts_for_both_parameters():
    found = explained(lambda x: x[0] * x[2], 3)
    assert found.importance == pytest.approx({0: 0.5, 1: 0, 2: 0.5}, abs=0.06)


def test_few_of_many_parameters_stand_out():
    found = explained(lambda x: 3 * x[7] ** 2 + x[90], 100, count=600)
    assert (found.importance[7], found.importance[90]) == pytest.approx((0.71, 0.29), abs=0.05)
    assert found.headroom == math.inf
    assert "and 80 more" in str(found)


def test_a_range_is_narrow_where_it_matters_and_whole_where_it_does_not():
    ranges = explained(lambda x: x[0] ** 2, 2, [0, 0]).ranges
    assert -0.25 < ranges[0][0] < -0.02
    assert 0.02 < ranges[0][1] < 0.25
    assert np.ptp(ranges[1]) > 1.5


def test_only_a_bound_that_holds_the_answer_back_is_worth_widening():
    found = explained(lambda x: x[0] - x[1] + x[2] ** 2, 4, [-1, 1, 0, 1])
    assert found.at_bounds == {0: "low", 1: "high"}
    assert "x[1] is on its upper bound, 1," in str(found)


def test_every_kind_of_parameter_from_a_result_and_its_journal(tmp_path):
    space = {
        "rate": Float(1e-5, 1, log=True),
        "kind": Categorical([min, "twin", "bad"]),
        "depth": Int(2, 20, step=2, when={"kind": [min, "twin"]}),
        "size": Float(0, 1, when={"kind": ["bad"]}),
        "fixed": Int(3, 3),
    }

    def mean(p):
        return 0.5 * (math.log10(p["rate"]) + 3) ** 2 + (2 if "size" in p else -0.04 * p["depth"])

    result = run(mean, space=space, budget=60, journal=tmp_path / "run.jsonl")
    found = result.explain()
    assert [found.importance["kind"], found.importance["rate"]] == pytest.approx([0.5] * 2, abs=0.2)
    assert found.importance["fixed"] == 0
    low, high = found.ranges["rate"]
    assert 3e-4 < low <= result.x["rate"] <= high < 3e-3
    assert result.x["kind"] in found.ranges["kind"]
    assert "bad" not in found.ranges["kind"]
    assert all(type(end) is int and end in (18, 20) for end in found.ranges["depth"])
    assert (found.ranges["size"], found.at_bounds) == ((0, 1), {"depth": "high"})
    assert "(off)" in str(found)
    data = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    stored = noisyport.read_journal(tmp_path / "run.jsonl").explain().to_dict()
    assert stored["importance"] == pytest.approx(data["importance"], abs=0.01)
    assert stored["ranges"]["kind"] == data["ranges"]["kind"]


def test_a_box_that_is_searched_by_its_logarithm_has_ranges_in_its_own_units():
    result = run(lambda x: math.log10(x[0] / 3) ** 2, x0=[1], bounds=[(1e-6, 1e6)], budget=40)
    low, high = result.explain().ranges[0]
    assert 1 < low < result.x[0] < high < 9
    assert result.explain()._slices[0].axis.log


def test_neither_the_sign_nor_the_units_change_it():
    points, values = sampled(lambda x: x[0] ** 2 + 0.3 * x[1], 2)
    plain = noisyport.explain((points, values), bounds=[(-1, 1)] * 2)
    other = noisyport.explain((points, -1e9 * values), bounds=[(-1, 1)] * 2, maximize=True)
    assert other.importance == pytest.approx(plain.importance, abs=0.01)
    assert other.headroom == pytest.approx(1e9 * plain.headroom, rel=0.1)
    np.testing.assert_array_equal(other.x, plain.x)


def test_the_headroom_holds_and_is_not_far_above_the_truth():
    rng, ratios = np.random.default_rng(1), []
    for seed in range(20):
        x = rng.normal(0, 0.15, 3)
        ratios.append(explained(lambda x: x @ x, 3, x, noise=0.2, seed=seed).headroom / (x @ x))
    assert np.mean(np.array(ratios) >= 1) >= 0.9
    assert np.median(ratios) < 4


def test_the_headroom_allows_for_a_sharp_bottom():
    options = {"count": 100, "noise": 0.1}
    bounds = [
        explained(lambda x: abs(x[0]), 1, [0.02], seed=s, **options).headroom for s in range(9)
    ]
    assert np.median(bounds) > 0.02


def test_the_headroom_is_unknown_where_the_noise_hides_every_effect():
    found = explained(lambda x: 0.1 * x[0], 2, [1, 0], count=40, noise=1)
    assert found.headroom == math.inf
    assert "stands out from the noise" in str(found)


def test_the_headroom_says_nothing_of_another_basin():
    def mean(x):
        return min(8 * (x[0] - 0.5) ** 2, 8 * (x[0] + 0.5) ** 2 - 1)

    assert explained(mean, 1, [0.5]).headroom < 0.2


def test_known_constraints_bound_the_ranges_and_the_headroom():
    data = sampled(lambda x: -x.sum(), 2, count=200)
    options = {"bounds": [(-1, 1)] * 2, "constraints": LinearConstraint([1, 1], ub=0)}
    with pytest.warns(UserWarning, match="rows of evaluations.*breaks a constraint"):
        found = noisyport.explain(data, [0, 0], **options)
    assert max(found.ranges[0][1], found.ranges[1][1]) < 1e-3
    assert found.headroom < 0.2


def test_a_range_ends_at_a_measured_constraint_and_at_failures():
    points, values = sampled(lambda x: x[0] ** 2, 3, count=150)
    values[points[:, 2] < -0.4] = math.nan
    rows = [(x, Outcome(y, constraints=[x[1] - 0.3])) for x, y in zip(points, values, strict=True)]
    found = noisyport.explain(rows, [0, 0, 0.4], bounds=[(-1, 1)] * 3)
    assert found.ranges[1][1] == pytest.approx(0.3, abs=0.06)
    assert -0.5 < found.ranges[2][0] < 0.1
    assert noisyport.explain(rows, bounds=[(-1, 1)] * 3).x[1] <= 0.3


def test_shared_seeds_do_not_hide_a_small_effect():
    points, values = sampled(lambda x: 0.1 * x[1], 3, noise=0.005)
    seeds = np.arange(80) // 4
    values += np.random.default_rng(1).normal(0, 1, 20)[seeds]
    record = Record.of_rows(points, values, bounds=[(-1, 1)] * 3, seeds=seeds)
    result = dataclasses.replace(Portfolio(bounds=[(-1, 1)] * 3).result(), record=record)
    assert result.explain().importance[1] > 0.9


@pytest.mark.parametrize(
    ("budget", "note"), [(3, "Too few points"), (30, "Every value was the same")]
)
def test_data_that_cannot_tell_say_so(budget, note):
    found = noisyport.minimize(lambda x: 7, bounds=[(0, 1)] * 2, budget=budget, seed=0).explain()
    assert (found.importance, found.headroom) == ({0: 0.5, 1: 0.5}, math.inf)
    assert note in str(found)
    assert found.to_dict()["headroom"] is None


def test_a_run_without_noise_warns_of_a_fixed_seed():
    result = run(lambda x: (x[0] - 0.3) ** 2, 0, bounds=[(-1, 1)], budget=30)
    assert "seed or a split" in str(result.explain())
    assert result.fun <= result.explain().headroom < 1e-3


def test_it_leaves_the_run_on_its_path(noisy_sphere):
    def answer(explaining):
        f, portfolio = noisy_sphere(0.1), Portfolio(bounds=[(-2, 3)] * 2, budget=30, seed=0)
        while portfolio.remaining:
            trial = portfolio.ask()
            portfolio.tell(trial, f(trial.x))
            if explaining and portfolio.nfev % 10 == 0:
                portfolio.result().explain()
        return portfolio.recommend().tolist()

    assert answer(True) == answer(False)


def test_a_pickled_result_is_explained_though_its_constraint_is_a_lambda():
    within = {"type": "ineq", "fun": lambda x: 2 - x.sum()}
    result = run(lambda x: x[0] ** 2, bounds=[(-1, 2)] * 2, constraints=within, budget=30)
    assert pickle.loads(pickle.dumps(result)).explain().importance[0] > 0.9


def test_a_csv_file_is_explained(tmp_path):
    rows = np.column_stack(sampled(lambda x: x[1] ** 2, 2))
    np.savetxt(tmp_path / "runs.csv", rows, delimiter=",", header="a,b,value", comments="")
    found = noisyport.explain(tmp_path / "runs.csv", space={"a": Float(-1, 1), "b": Float(-1, 1)})
    assert found.importance["b"] > 0.95
    assert abs(found.x["b"]) < 0.1


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([([0], 1)], {"bounds": None}, "give bounds or space"),
        ([], {}, "evaluations is empty"),
        ([1, 2], {}, r"evaluations\[0\] is 1. Give \(x, value\) pairs"),
        ([([0], math.nan)], {}, "Every evaluation failed"),
        ([([0], 1)], {"x": [5]}, "outside bounds"),
    ],
)
def test_bad_input_names_the_mend(data, options, message):
    with pytest.raises(ValueError, match=message):
        noisyport.explain(data, **{"bounds": [(0, 1)]} | options)
