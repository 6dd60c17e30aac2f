import pickle

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeWarning

import noisyport
from noisyport_scipy import portfolio

pytestmark = pytest.mark.usefixtures("no_opening")


class Bowl:
    def __init__(self):
        self.rng, self.calls = np.random.default_rng(0), []

    def __call__(self, x, centre=1.0):
        self.calls.append(x.copy())
        return np.sum((x - centre) ** 2) + self.rng.normal(0, 0.05)


@pytest.fixture
def f():
    return Bowl()


def minimize(f, x0=(0, 0), options=None, **arguments):
    options = {"maxfev": 200, "seed": 0, **(options or {})}
    return optimize.minimize(f, x0, method=portfolio, options=options, **arguments)


@pytest.mark.filterwarnings("error")
def test_it_gives_the_cores_result_in_scipys_form(f):
    result, bowl = minimize(f, args=2.0), Bowl()
    core = noisyport.minimize(lambda x: bowl(x, 2.0), [0, 0], budget=200, seed=0)
    assert isinstance(result, optimize.OptimizeResult)
    assert result.x == pytest.approx([2, 2], abs=0.3)
    for name in "x", "fun", "stderr", "interval", "caution", "samples", "nfev":
        np.testing.assert_equal(result[name], getattr(core, name))
    assert (result.success, result.status, result.nit, len(f.calls)) == (True, 0, 200, 200)
    assert "stderr" in repr(result)


@pytest.mark.parametrize(
    ("size", "options", "nfev"),
    [
        (1, {}, 500),
        (4, {"maxfev": np.inf}, 800),
        (2, {"maxiter": 30}, 30),
        (2, {"maxiter": 30, "maxfun": 40}, 40),
        (2, {"maxiter": 35, "maxfev": 100}, 100),
    ],
)
def test_the_budget(f, size, options, nfev):
    options = {"maxfev": None, "solvers": "spsa", **options}
    assert minimize(f, np.zeros(size), options).nfev == len(f.calls) == nfev


@pytest.mark.parametrize(
    "bounds",
    [
        Bounds(-1, 0.5),
        Bounds([-1, -np.inf], 0.5),
        [(None, 0.5)] * 2,
        [(-1, 0.5)],
        np.full((2, 2), 0.5),
    ],
)
def test_bounds_in_each_form_hold_also_for_a_start_outside(f, bounds):
    assert minimize(f, [3, 0], bounds=bounds).x == pytest.approx([0.5, 0.5], abs=0.2)
    assert np.max(f.calls) <= 0.5


@pytest.mark.parametrize("bounds", [None, [(0, None), (-1e-3, 3e-3)], [(0, None), (1e-3, 1e-3)]])
def test_a_large_start_stands_for_large_units(f, bounds):
    units = np.array([1000, 1 if bounds is None else 1e-3])
    result = minimize(lambda x: f(x / units), [3000, 0], bounds=bounds)
    assert result.x / units == pytest.approx([1, 1], abs=0.3)


def test_a_scale_that_is_given_comes_first(f):
    minimize(f, [3000, 0], {"scale": 1e-3, "maxfev": 5})
    assert 0 < np.ptp(f.calls, axis=0).max() < 1


def test_a_random_state_is_a_seed():
    options = [{"seed": np.random.RandomState(seed), "maxfev": 20} for seed in (0, 0, 1)]
    first, again, other = (minimize(Bowl(), options=each).x.tolist() for each in options)
    assert first == again != other


@pytest.mark.parametrize(
    ("bounds", "message"),
    [([(0, 1)] * 3, "each of the 2 variables"), ((0, 1), "pair"), ([(1, 0)] * 2, "reversed")],
)
def test_faulty_bounds(f, bounds, message):
    with pytest.raises(ValueError, match=message):
        minimize(f, bounds=bounds)


@pytest.mark.parametrize(
    "constraints",
    [
        LinearConstraint([1, 1], ub=1),
        [NonlinearConstraint(np.sum, -np.inf, 1)],
        {"type": "ineq", "fun": lambda x, most: most - x.sum(), "args": (1,)},
        ({"type": "eq", "fun": lambda x: x.sum() - 1},),
    ],
)
@pytest.mark.filterwarnings("error")
def test_constraints_in_each_form_hold_at_every_call(f, constraints):
    result = minimize(f, [2, 0], args=(1.0,), constraints=constraints)
    assert result.x == pytest.approx([0.5, 0.5], abs=0.25)
    assert np.sum(f.calls, axis=1).max() <= 1 + 1e-9


def test_a_callback_gets_a_copy_of_x_and_what_it_returns_is_ignored(f):
    seen = []

    def callback(xk):
        seen.append(xk.copy())
        xk[:] = 99
        return True

    result = minimize(f, callback=callback)
    assert len(seen) == result.nit == 200
    assert seen[-1].tolist() == result.x.tolist() == minimize(Bowl()).x.tolist()


@pytest.mark.parametrize("calls", [1, 60])
def test_a_callback_gets_the_intermediate_result_and_may_stop_the_run(f, calls):
    seen = []

    def callback(*, intermediate_result):
        seen.append(intermediate_result)
        if len(seen) == calls:
            raise StopIteration

    result = minimize(f, callback=callback)
    assert np.isfinite([each.fun for each in seen]).all()
    assert (result.success, result.status, result.nfev, len(f.calls)) == (False, 99, calls, calls)
    assert (result.x.tolist(), result.fun) == (seen[-1].x.tolist(), seen[-1].fun)
    assert (result.samples, result.interval) == (0, (-np.inf, np.inf))


def test_scipys_cache_for_a_gradient_does_not_hide_the_noise(f):
    with pytest.warns(RuntimeWarning, match=r"derivatives \(jac\)"):
        result = minimize(lambda x: (f(x), 2 * x), jac=True)
    assert len(f.calls) == 200
    assert result.stderr > 0.002


def test_options_that_mean_nothing_get_scipys_warning(f):
    with pytest.warns(OptimizeWarning, match="maxfevs, xatol") as caught:
        minimize(f, options={"xatol": 1e-6, "maxfevs": 9, "maxfev": 5})
    assert caught[0].filename == __file__


def test_a_function_that_always_fails_is_no_success():
    result = minimize(lambda x: np.nan, options={"maxfev": 20})
    assert (result.success, result.nfev, result.x.tolist()) == (False, 20, [0, 0])
    assert "All 20 evaluations failed" in result.message


@pytest.mark.parametrize("kind", [KeyboardInterrupt, ZeroDivisionError])
def test_an_exception_comes_through_with_the_result_so_far(f, kind):
    def breaking(x):
        if len(f.calls) == 50:
            raise kind
        return f(x)

    with pytest.raises(kind) as caught:
        minimize(breaking)
    assert caught.value.result.nfev == 50


def test_the_cores_options_pass_through(tmp_path, capsys):
    def paired(x, seed, centre):
        return np.sum((x - centre) ** 2) + np.random.default_rng(seed).normal(0, 0.05)

    options = {"paired": True, "workers": 2, "journal": tmp_path / "j", "disp": True}
    result = minimize(paired, args=(2,), options=options)
    assert result.x == pytest.approx([2, 2], abs=0.3)
    assert noisyport.read_journal(tmp_path / "j").fun == pytest.approx(result.fun)
    assert "95% interval" in capsys.readouterr().out


def test_it_is_a_local_method_for_basinhopping(f):
    local = {"method": portfolio, "options": {"maxfev": 100, "rng": np.random.default_rng(0)}}
    result = optimize.basinhopping(f, [0, 0], niter=1, minimizer_kwargs=local, seed=0)
    assert result.x == pytest.approx([1, 1], abs=0.4)
    assert result.nfev == 200


@pytest.mark.parametrize(("least", "status"), [(-1, 0), (1, 2)])
def test_measured_constraints_are_met_or_reported(f, least, status):
    result = minimize(lambda x: noisyport.Outcome(f(x), [x @ x + least]), options={"maxfev": 80})
    assert (result.status, result.success, result.feasible) == (status, not status, not status)
    assert result.constraints[0].estimate == pytest.approx(max(least, 0), abs=0.05)
    assert result.maxcv == max(result.constraints[0].estimate, 0)


def test_a_solver_can_join_the_default(f, tmp_path):
    minimize(f, options={"solvers": ["default", "spsa"], "journal": tmp_path / "j"})
    assert {"regression", "spsa"} <= noisyport.read_journal(tmp_path / "j").history.spent.keys()


def test_a_baseline_gives_the_gain(f):
    result = minimize(f, options={"baseline": [0, 0], "maxfev": 80})
    assert result.gain.interval[0] < 2 < result.gain.interval[1] < 2.5
    assert "gain: " in repr(result)
    assert "gain" not in minimize(f, options={"maxfev": 9})


@pytest.mark.parametrize("given", [{"tol": 0.2}, {"options": {"tolerance": 0.2}}])
@pytest.mark.filterwarnings("error")
def test_a_tolerance_ends_the_run_with_success(f, given):
    result = minimize(f, **given)
    assert (result.success, result.nfev < 200, "tolerance" in result.message) == (True, True, True)
    assert np.sum((result.x - 1) ** 2) < 0.2


def test_a_negative_tolerance_is_refused_and_0_is_none(f):
    with pytest.raises(ValueError, match="tolerance must be"):
        minimize(f, tol=-1)
    assert minimize(f, tol=0, options={"maxfev": 9}).nfev == len(f.calls) == 9


def test_the_result_explains_itself_also_after_a_pickle(f):
    result = minimize(lambda x: f(x[:1]), bounds=[(-3, 3)] * 2, options={"maxfev": 60})
    assert pickle.loads(pickle.dumps(result)).explain().importance[0] > 0.9


def test_the_message_says_when_there_was_no_noise(f):
    assert "No noise" in minimize(lambda x: x @ x, [1, 1], {"maxfev": 60}).message
    assert "No noise" not in minimize(f, options={"maxfev": 60}).message
