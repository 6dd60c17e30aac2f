"""Cases that users of noisy optimisers run into. Each stands for a kind of fault.

All use the default portfolio, but for one that needs hundreds of runs and suits any solver.
"""

import pickle
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pytest

from noisyport import Int, Measurement, Portfolio, minimize

BOX = [(-5, 5)] * 2


def regret(x):
    return ((x - 1) ** 2).sum(axis=-1)


@pytest.fixture(scope="module")
def loud_parabolas():
    def run(seed):
        rng = np.random.default_rng(seed)

        def f(x):
            return x[:, 0] ** 2 + rng.normal(0, 10, len(x))

        return minimize(f, bounds=[(-10, 10)], budget=500, vectorized=True, seed=seed)

    return [run(seed) for seed in range(15)]


def test_the_recommendation_is_well_below_the_luckiest_sample(loud_parabolas):
    recommended = np.median([result.x**2 for result in loud_parabolas])
    assert recommended < np.median([result.luckiest_x**2 for result in loud_parabolas]) / 2


def test_the_printed_result_says_why_x_is_not_the_lowest_value_seen(loud_parabolas):
    result = next(each for each in loud_parabolas if abs(each.x - each.luckiest_x) > 0.1)
    assert any("lowest" in line and "luck" in line for line in str(result).splitlines())


def test_a_quiet_good_region_beats_a_loud_poor_one():
    def ends_in_the_quiet_region(seed):
        rng, side = np.random.default_rng(seed), (-1) ** seed

        def f(x):
            noise = rng.standard_normal(len(x))
            return np.where(side * x[:, 0] < 0, 0.1 * noise, 0.5 + 5 * noise)

        return (
            side * minimize(f, bounds=[(-1, 1)], budget=1000, vectorized=True, seed=seed).x[0] < 0
        )

    assert sum(map(ends_in_the_quiet_region, range(10))) >= 9


def test_the_interval_covers_the_true_value(noisy_sphere):
    def covers(seed):
        f = noisy_sphere(1, seed)
        result = minimize(
            f, bounds=BOX, budget=60, vectorized=True, seed=seed, solvers=["regression"]
        )
        return result.interval[0] <= regret(result.x) <= result.interval[1]

    assert 0.9 <= np.mean([covers(seed) for seed in range(200)]) < 1


def test_telling_stderr_lowers_the_regret():
    def run(seed, tell):
        rng = np.random.default_rng(seed)

        def f(x):
            stderr = rng.choice([0.1, 10], len(x))
            values = regret(x) + rng.normal(0, stderr)
            return Measurement(values, stderr) if tell else values

        return regret(minimize(f, bounds=BOX, budget=300, vectorized=True, seed=seed).x)

    told, untold = (np.log([run(seed, tell) for seed in range(5)]) for tell in (True, False))
    assert told.mean() < untold.mean() - np.log(1.5)


@pytest.mark.parametrize("seed", range(3))
def test_five_noisy_integers(seed):
    best, rng = dict(zip("abcde", [2, 7, 4, 0, 9], strict=True)), np.random.default_rng(seed)

    def f(x):
        return sum((x[name] - best[name]) ** 2 for name in best) + rng.standard_normal()

    assert minimize(f, space=dict.fromkeys(best, Int(0, 10)), budget=1000, seed=seed).x == best


def test_rosenbrock_with_large_noise_on_half_the_calls_keeps_improving():
    def rosenbrock(x):
        return 100 * (x[..., 1] - x[..., 0] ** 2) ** 2 + (1 - x[..., 0]) ** 2

    def run(budget, seed):
        rng = np.random.default_rng(seed)

        def f(x):
            return rosenbrock(x) * np.exp(
                2 * rng.normal(size=len(x)) * rng.integers(2, size=len(x))
            )

        return rosenbrock(minimize(f, [-1.2, 1], budget=budget, vectorized=True, seed=seed).x)

    low, middle, high = (np.median([run(n, seed) for seed in range(7)]) for n in (100, 1500, 5000))
    assert low > middle > 3 * high
    assert high < 0.05


@pytest.mark.parametrize("width", [1e-3, 1e-1, 1e1, 1e3])
def test_a_quadratic_is_solved_whatever_the_width_of_its_box(width):
    rng = np.random.default_rng(0)

    def f(x):
        return (x[0] - 0.3 * width) ** 2 + 0.01 * width**2 * rng.standard_normal()

    x = minimize(f, bounds=[(0, width)], budget=200, seed=0).x
    assert x[0] / width == pytest.approx(0.3, abs=0.04)


def test_pairing_lowers_the_regret_where_the_seed_drives_the_noise(noisy_sphere):
    def f(x, seed):
        assert type(seed) is int
        return regret(x) + 5 * np.random.default_rng(seed).standard_normal()

    def typical(objective, paired):
        runs = [
            minimize(objective, bounds=BOX, budget=200, paired=paired, seed=s) for s in range(5)
        ]
        return np.median([regret(result.x) for result in runs])

    assert typical(f, True) < typical(noisy_sphere(5), False) / 5


@pytest.mark.parametrize("budget", [1000, None])
def test_eight_pending_shuffled_and_a_few_never_told(noisy_sphere, budget):
    portfolio, f = Portfolio(bounds=BOX, budget=budget, seed=0), noisy_sphere(0.3)
    rng, pending, points = np.random.default_rng(0), [], set()
    for _ in range(1000):
        pending.append(portfolio.ask())
        points.add(tuple(pending[-1].x))
        if len(pending) == 8:
            trial = pending.pop(rng.integers(8))
            if rng.random() > 0.03:
                portfolio.tell(trial, f(trial.x))
    assert regret(portfolio.recommend()) < 0.05
    assert len(points) > 400


@pytest.mark.parametrize("curved", [False, True])
def test_an_optimum_in_a_corner_is_found_from_inside_the_box(curved):
    low, high, rng = np.array([0.1, -7, 2]), np.array([0.3, -3, 9]), np.random.default_rng(0)
    corner = np.array([0.1, -3, 2])

    def f(x):
        assert ((low <= x) & (x <= high)).all()
        away = np.abs(x - corner) / (high - low)
        return ((away + 0.5) ** (1 + curved)).sum() + 0.05 * rng.standard_normal()

    x = minimize(f, bounds=np.c_[low, high], budget=500, seed=0).x
    assert (np.abs(x - corner) / (high - low)).max() < 0.05


HALF_A_RUN = """
import numpy
for _ in range(500):
    trial = portfolio.ask()
    portfolio.tell(trial, sum((trial.x - 1) ** 2) + numpy.random.default_rng(trial.seed).normal())
"""


def test_half_a_run_here_and_half_in_a_new_process_equal_a_whole_one():
    portfolio = Portfolio(bounds=BOX, budget=1000, seed=0)
    exec(HALF_A_RUN, {"portfolio": portfolio})
    program = (
        "import pickle, sys; portfolio = pickle.load(sys.stdin.buffer)"
        f"{HALF_A_RUN}pickle.dump(portfolio.result(), sys.stdout.buffer)"
    )
    output = subprocess.check_output([sys.executable, "-c", program], input=pickle.dumps(portfolio))
    exec(HALF_A_RUN, {"portfolio": portfolio})
    resumed, straight = pickle.loads(output), portfolio.result()
    assert (resumed.x.tolist(), resumed.fun) == (straight.x.tolist(), straight.fun)


@pytest.mark.parametrize(
    "kind",
    [np.float32, np.int64, np.bool_, np.array, np.atleast_2d, lambda v: [v], int, bool, Decimal],
)
def test_any_kind_of_number_is_accepted(kind):
    result = minimize(lambda x: kind(1.0), [0], budget=20)
    assert (result.fun, type(result.fun)) == (1, float)


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_masked_value_is_a_failure_and_not_the_zero_under_its_mask(vectorized):
    def f(x):
        return np.ma.masked_less(x, 0).sum(axis=-1) + 1

    result = minimize(f, [0.5], budget=60, vectorized=vectorized, seed=0)
    assert result.failures > 0
    assert result.luckiest >= 1


@pytest.mark.parametrize(
    ("value", "words"),
    [(None, "not None.*return a float"), ("1.5", "not '1.5'.*return a float"), ([1, 2], "mean")],
)
def test_a_value_that_is_no_number_is_an_error_at_once(value, words):
    calls = []
    with pytest.raises((TypeError, ValueError), match=words):
        minimize(lambda x: calls.append(x) or value, [0], budget=20)
    assert len(calls) == 1


def test_a_vectorized_f_that_forgets_its_axis_is_told_so():
    with pytest.raises(ValueError, match="axis=1"):
        minimize(np.sum, [0, 0], budget=100, vectorized=True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"bounds": [(0, 1), (5, -5)]}, r"bounds\[1\].*reversed.*\(low, high\)"),
        ({"bounds": [(0, np.nan)] * 2}, r"bounds\[0\].*NaN.*None"),
        ({"bounds": [(0, 1)] * 3}, "x0 has 2.*bounds.*one of each"),
        ({"bounds": (0, 1)}, r"bounds must hold one \(low, high\) pair"),
        ({"bounds": [(0, 1), (2, 3)]}, r"x0\[1\].*outside.*Move it"),
        ({"budget": 0}, "budget must be.*at least 1"),
        ({"budget": 10.5}, "budget must be a whole number"),
        ({"budget": "100"}, "budget must be a whole number"),
        ({"solvers": ["cmaes"]}, "'cmaes' in solvers. Did you mean 'cma'"),
        ({"solvers": []}, "solvers must be.*at least one"),
        ({"solvers": [3]}, "solvers holds 3"),
        ({"method": "INOPA"}, "method.*Did you mean 'inopa'"),
        ({"schedule": "paper"}, r"schedule must be.*Schedule.paper\(\)"),
        ({"seed": -1}, "seed must be"),
        ({"final": 11}, "final.*budget"),
    ],
    ids=str,
)
def test_a_bad_argument_is_named_with_its_mend_before_any_evaluation(options, words):
    calls = []
    with pytest.raises((TypeError, ValueError), match=words):
        minimize(calls.append, [0, 0], **{"budget": 10, **options})
    assert not calls


@pytest.mark.parametrize("budget", [1, 2, 3, 5, 11, 37, 1e3])
@pytest.mark.parametrize("vectorized", [False, True])
def test_any_budget_is_spent_exactly(budget, vectorized):
    seen = []

    def f(x):
        seen.extend(np.atleast_2d(x))
        return regret(x)

    result = minimize(f, bounds=BOX, budget=budget, vectorized=vectorized, seed=0)
    assert len(seen) == result.nfev == budget
    assert result.fun == regret(result.x)


def test_fixed_and_half_open_bounds(noisy_sphere):
    sphere = noisy_sphere(0.05)

    def f(x):
        assert x[0] == 7 and x[1] >= 0 and x[2] <= -2
        return sphere(x)

    x = minimize(f, bounds=[(7, 7), (0, None), (None, -2)], budget=400, seed=0).x
    assert x == pytest.approx([7, 1, -2], abs=0.25)


def test_the_default_runs_at_a_thousand_dimensions(noisy_sphere):
    result = minimize(noisy_sphere(1), np.zeros(1000), budget=4000, vectorized=True, seed=0)
    assert result.history.retired == {}
    assert regret(result.x) < regret(np.zeros(1000))
