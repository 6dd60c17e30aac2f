"""What `pareto` finds, and what it says of it."""

import concurrent.futures

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import noisyport
from noisyport import Categorical, Float, Int, Measurement, Outcome

BOTH = ["minimize", "minimize"]
SQUARE = [(0, 1)] * 2


def concave(x):
    """The front is x[1] = 0.3. No weighted sum has its lowest point in the middle of it."""
    return np.array([x[0], 1 - x[0] ** 2 + 3 * (x[1] - 0.3) ** 2])


def noisy(truth, deviation=0.05, seed=0):
    rng = np.random.default_rng(seed)
    return lambda x, *_: truth(x) + np.multiply(deviation, rng.standard_normal(len(truth(x))))


def run(f, budget=40, **options):
    options = {"bounds": SQUARE, "directions": BOTH, "size": 5, "seed": 0} | options
    return noisyport.pareto(f, budget=budget, **options)


def xs(front):
    return np.array([point.x for point in front.points])


def covered(front, truth):
    pairs = (zip(point.interval, truth(point.x), strict=True) for point in front)
    return np.mean([low <= true <= high for each in pairs for (low, high), true in each])


def test_a_concave_front_is_found_and_spread_on_any_scale_and_direction():
    def truth(x):
        return concave(x) * [1e-9, -1e9] + [5e-9, 0]

    front = run(noisy(truth, [5e-11, 5e7]), 60, directions=["minimize", "maximize"])
    assert len(front) == 5
    assert np.abs(xs(front)[:, 1] - 0.3).max() < 0.1
    assert np.diff([0, *xs(front)[:, 0], 1]).max() < 0.5
    assert covered(front, truth) >= 0.9
    assert front.history.spent["final estimate"] == 5
    assert all(point.modelled == (True, True) for point in front)


def test_a_broken_front_has_no_point_in_its_gap():
    def truth(x):
        return np.array([x[0], 1 - x[0] + 0.8 * np.exp(-(((x[0] - 0.5) / 0.12) ** 2))])

    found = xs(run(noisy(truth, 0.02), bounds=[(0, 1)], size=6))[:, 0]
    assert not ((found > 0.38) & (found < 0.65)).any()
    assert min((found < 0.5).sum(), (found > 0.5).sum()) >= 2


def test_one_lucky_value_does_not_reach_the_front():
    rng = np.random.default_rng(0)
    points = rng.random((60, 2))
    values = np.array(list(map(noisy(concave), points)))
    points[0], values[0] = [0.5, 0.95], [0.5, 0.2]  # its true value is 2
    portfolio = noisyport.ParetoPortfolio(bounds=SQUARE, directions=BOTH, size=5)
    portfolio.observe(points, values)
    assert xs(portfolio.result())[:, 1].max() < 0.6


def test_fresh_figures_are_the_means_of_the_final_trials_and_an_exact_objective_has_no_bar():
    f, told = noisy(concave, [0, 0.05]), []
    front = run(lambda x: told.append((x.copy(), f(x))) or told[-1][1], 54, size=3, final=24)
    for point in front:
        fresh = [values for x, values in told[-24:] if (x == point.x).all()]
        assert (point.samples, point.modelled) == (8, (False, False))
        assert point.fun == pytest.approx(np.mean(fresh, axis=0))
        assert point.interval[0] == (point.x[0], point.x[0])
        assert point.stderr[1] == pytest.approx(np.std(fresh, axis=0, ddof=1)[1] / 8**0.5)


def test_a_count_that_agrees_with_itself_a_few_times_is_not_taken_for_exact():
    points = np.r_[np.linspace(0, 1, 20), 0, 0, 0][:, None]
    portfolio = noisyport.ParetoPortfolio(bounds=[(0, 1)], directions=BOTH, size=3)
    portfolio.observe(points, np.hstack([-points, (8 * points).round()]))
    assert {point.modelled for point in portfolio.result()} == {(False, True)}
    portfolio.observe(points, np.hstack([-points, (8 * points).round()]))
    assert {point.modelled for point in portfolio.result()} == {(False, False)}


@pytest.mark.parametrize("budget", [1, 9, 60, 99, 100, 799, 800, 2000, 10**6])
def test_fresh_evaluations_take_a_tenth_at_most(budget):
    portfolio = noisyport.ParetoPortfolio(bounds=SQUARE, directions=BOTH, budget=budget)
    assert (budget >= 100) * 10 <= portfolio._engine._reserved <= budget / 10


def test_limits_keep_the_front_to_the_part_of_interest():
    front = run(
        noisy(concave, 0.02), directions={"a": "minimize", "b": "minimize"}, limits={"b": 0.5}
    )
    assert len(front) == 5
    assert max(concave(point.x)[1] for point in front) < 0.53


def test_limits_that_nothing_meets_give_the_nearest_point_and_a_caution():
    front = run(concave, 15, limits=[None, -5])
    assert "within the limits" in front.caution
    assert front[-1].x[0] > 0.9


def test_four_objectives_in_a_mixed_space_with_a_condition():
    space = {
        "n": Int(1, 8),
        "kind": Categorical(["bad", "good"]),
        "rate": Float(0.01, 1, log=True, when={"kind": ["good"]}),
    }

    def f(p):
        rate, harm = p.get("rate", 0.5), 3 * (p["kind"] == "bad")
        return {"a": p["n"] + harm, "b": harm - p["n"], "c": rate + harm, "d": rate - harm}

    directions = dict.fromkeys("abc", "minimize") | {"d": "maximize"}
    front = run(f, 30, bounds=None, space=space, directions=directions)
    assert [point.x["kind"] for point in front] == ["good"] * 5
    for point in front:
        assert point.fun == pytest.approx(list(f(point.x).values()), abs=0.05)


def test_an_open_space_is_searched_beyond_the_first_steps():
    front = run(lambda x: [(x[0] - 8) ** 2, (x[0] - 10) ** 2], 30, bounds=None, x0=[0.0])
    assert len(front) > 2
    assert np.abs(xs(front) - 9).max() < 1.2


def test_known_constraints_are_never_broken():
    f = noisy(concave, 0.02)

    def guarded(x):
        assert x[0] + x[1] <= 0.9 + 1e-9
        return f(x)

    front = run(guarded, 30, constraints=LinearConstraint([[1, 1]], ub=0.9))
    assert xs(front).sum(axis=1).max() <= 0.9 + 1e-9
    assert xs(front)[:, 0].max() > 0.55


def test_measured_constraints_cut_the_front():
    f = noisy(lambda x: np.r_[concave(x), x[0] - 0.6], 0.02)
    front = run(lambda x: Outcome((values := f(x))[:2], constraints=values[2:]))
    assert 0.5 < xs(front)[:, 0].max() < 0.61
    assert all(point.constraints[0].estimate < 0 for point in front)
    assert "constraints" in str(front)


def test_constraints_that_nothing_meets_are_reported():
    front = run(lambda x: Outcome(concave(x), constraints=[1 + x[0]]), 15)
    assert [point.feasible for point in front] == [False]
    assert "meets the constraints" in front.caution


def test_the_front_keeps_out_of_a_region_that_fails():
    f = noisy(concave, 0.02)
    front = run(lambda x: f(x) if x[0] < 0.7 else 1 / 0, on_error="skip")
    assert 0 < front.failures < 15
    assert xs(front)[:, 0].max() < 0.7
    assert "ZeroDivisionError" in front.error


def test_shared_seeds_cancel_a_large_common_noise():
    def f(x, seed):
        return concave(x) + np.random.default_rng(seed).normal(size=2)

    front = run(f, paired=True)
    assert np.abs(xs(front)[:, 1] - 0.3).max() < 0.1
    assert np.ptp(xs(front)[:, 0]) > 0.6
    assert covered(front, concave) >= 0.9


@pytest.mark.parametrize("mean", ["arithmetic", "geometric"])
def test_the_figures_are_means_over_the_instances(mean):
    def f(x, size):
        return (1 + concave(x)) * size if mean == "geometric" else concave(x) + size

    sizes = [1, 10, 100]
    front = run(f, 48, instances=sizes, mean=mean)
    assert np.abs(xs(front)[:, 1] - 0.3).max() < 0.15
    assert np.ptp(xs(front)[:, 0]) > 0.6
    assert covered(front, lambda x: f(x, 10 if mean == "geometric" else 37)) >= 0.9


def test_test_instances_alone_give_the_figures():
    front = run(lambda x, i: concave(x) + i, 30, size=3, instances=[0, 1], test_instances=[5, 7])
    for point in front:
        assert point.fun == pytest.approx(concave(point.x) + 6)
        assert point.modelled == (False, False)


def test_told_errors_weigh_the_values():
    rng = np.random.default_rng(0)

    def f(x):
        error = rng.choice([0.005, 0.5])
        return Measurement(concave(x) + error * rng.normal(size=2), [error, error])

    front = run(f)
    assert np.median([point.stderr for point in front]) < 0.02
    assert covered(front, concave) >= 0.9


@pytest.mark.parametrize("kind", ["wins", "rare losses"])
def test_a_model_s_interval_is_for_the_mean_under_skewed_noise(kind):
    rng = np.random.default_rng(0)
    points = rng.random((150, 1))
    draws, cost = rng.random(150), points[:, 0]
    if kind == "wins":
        values, truth = draws < 0.5 - 0.4 * cost, lambda x: [x[0], 0.5 - 0.4 * x[0]]
    else:
        values = rng.normal(-cost, 0.02) + 2 * (draws < 0.04)
        truth = lambda x: [x[0], 0.08 - x[0]]  # noqa: E731
    portfolio = noisyport.ParetoPortfolio(bounds=[(0, 1)], directions=BOTH, size=5)
    portfolio.observe(points, np.column_stack([rng.normal(cost, 0.02), values]))
    assert covered(portfolio.result(), truth) >= 0.9


def test_vectorized_layouts_give_the_same_run():
    rows = run(lambda x: concave(x.T).T, 12, vectorized=True)
    for f in lambda x: tuple(concave(x.T)), lambda x: [Outcome(concave(each)) for each in x]:
        assert str(run(f, 12, vectorized=True)) == str(rows)
    assert str(run(concave, 12)) == str(rows)


def test_workers_share_the_run():
    with concurrent.futures.ThreadPoolExecutor(4) as executor:
        front = run(concave, 30, executor=executor, ordered=True)
    assert front.nfev == 30
    assert np.abs(xs(front)[:, 1] - 0.3).max() < 0.1


def test_a_callback_and_a_bar_follow_the_run(capsys):
    def callback(progress):
        assert progress.x.shape == (2,)
        if progress.nfev == 12:
            progress.finish()

    front = run(concave, 100, callback=callback, progress=True)
    assert front.nfev == 17
    assert "17/17" in capsys.readouterr().err


@pytest.mark.parametrize("budget", [1, 2, 3, 5])
def test_a_tiny_budget_gives_a_front(budget):
    front = run(noisy(concave), budget)
    assert front.nfev == budget
    assert np.isfinite([point.fun for point in front]).all()
    assert len(front)


def test_a_space_of_two_points_needs_no_model():
    f = noisy(lambda p: np.array([p["n"], -p["n"]]))
    front = run(f, 20, bounds=None, space={"n": Int(0, 1)})
    assert [point.x for point in front] == [{"n": 0}, {"n": 1}]
    assert np.abs(front[1].interval[0]).max() < 1.2


def test_objectives_that_agree_give_their_common_best():
    front = run(noisy(lambda x: np.full(2, ((x - 0.6) ** 2).sum()), 0.01), 30)
    assert np.abs(xs(front) - 0.6).max() < 0.1


class Halving:
    """A plugin that knows nothing of fronts."""

    def __init__(self, context):
        self.x, self.step, self.rng = context.start, context.width, context.rng

    def ask(self):
        return self.x + self.step * self.rng.standard_normal((4, len(self.x)))

    def tell(self, results):
        self.x, self.step = results.points[results.mean.argmin()], self.step / 1.5

    def recommend(self):
        return self.x


@pytest.mark.parametrize("solver", [Halving, "cma", "regression", "gp"])
def test_any_solver_takes_part_and_its_own_points_reach_the_concave_middle(solver):
    tried, f = [], noisy(concave, 0.01)
    front = run(lambda x: tried.append(x.copy()) or f(x), 80, solvers=[solver], final=0)
    (name,) = front.history.spent.keys() - {"front", "comparisons"}
    assert front.history.spent[name] > 60
    assert sum(0.3 < a < 0.8 and abs(b - 0.3) < 0.1 for a, b in tried) > 8
    assert np.abs(xs(front)[:, 1] - 0.3).max() < 0.1


def test_a_solver_shares_with_the_default_and_its_fault_harms_nothing():
    class Faulty(Halving):
        def tell(self, results):
            raise RuntimeError("broken")

    with pytest.warns(noisyport.SolverWarning, match="broken"):
        front = run(concave, 60, solvers=["default", Faulty, Halving])
    assert len(front.history.retired) == 1
    assert min(front.history.spent[name] for name in ("front", "Halving")) > 10


def test_fine_waves_are_not_taken_for_noise():
    def truth(x):
        return np.array([x[0], 1 - x[0] + 0.2 * np.sin(35 * x[0]) + (x[1:] ** 2).sum()])

    points = np.random.default_rng(0).random((120, 3))
    portfolio = noisyport.ParetoPortfolio(bounds=[(0, 1)] * 3, directions=BOTH, size=5)
    portfolio.observe(points, list(map(noisy(truth), points)))
    assert np.sin(35 * xs(portfolio.result())[1:, 0]).max() < -0.5
