"""What a solver is given, and what happens when it misbehaves."""

import numpy as np
import pytest

from noisyport import Batch, OptimizationError, Portfolio, Schedule, SolverWarning, minimize

OFTEN = Schedule(r=lambda n: 12 * n**2, s=lambda n: 3)


def fail(*_):
    raise ZeroDivisionError("boom")


FAULTS = {
    "ask raises": ("ask", fail, "boom"),
    "tell raises": ("tell", fail, "boom"),
    "recommend raises": ("recommend", fail, "boom"),
    "proposes NaN": ("ask", lambda: [[0, np.nan]], "non-finite"),
    "proposes inf": ("ask", lambda: Batch([[0, np.inf]]), "non-finite"),
    "recommends NaN": ("recommend", lambda: [np.nan, 0], "non-finite"),
    "diverges": ("ask", lambda: [[0, 1e200]], "diverged"),
    "proposes nothing": ("ask", lambda: np.zeros((0, 2)), "shape"),
    "proposes None": ("ask", lambda: None, "shape"),
    "wrong dimension": ("ask", lambda: np.zeros((4, 3)), "shape"),
    "no repeats": ("ask", lambda: Batch([[0, 0]], 0), "repeats"),
    "half a repeat": ("ask", lambda: Batch([[0, 0]], 1.5), "repeats"),
    "too few groups": ("ask", lambda: Batch([[0, 0], [1, 1]], 1, [0]), "groups"),
}


@pytest.fixture
def faulty(walker):
    def make(method, fault, after):
        class Faulty(walker):
            def __getattribute__(self, name):
                broken = name == method and len(self.told) >= after
                return fault if broken else super().__getattribute__(name)

        return Faulty

    return make


@pytest.mark.parametrize("after", [0, 2])
@pytest.mark.parametrize(("method", "fault", "reason"), FAULTS.values(), ids=FAULTS)
def test_a_faulty_member_is_retired_with_one_warning_and_the_rest_go_on(
    faulty, walker, noisy_sphere, drive, method, fault, reason, after
):
    solvers = [faulty(method, fault, after), walker]
    with pytest.warns(SolverWarning, match=f"'Faulty'.*{reason}") as caught:
        portfolio = Portfolio(
            [0, 0], solvers=solvers, budget=300, method="nopa", schedule=OFTEN, seed=0
        )
        trials = drive(portfolio, noisy_sphere())
    result = portfolio.result()
    assert len(caught) == 1
    assert np.abs([trial.x for trial in trials]).max() < 10
    assert (result.solver, result.nfev) == ("Walker", 300)
    assert result.fun < 0.01
    assert reason in result.history.retired["Faulty"]
    assert "Faulty" in str(result)


def test_a_member_that_cannot_be_built_is_retired(walker, noisy_sphere):
    with pytest.warns(SolverWarning, match="'fail'.*boom"):
        result = minimize(noisy_sphere(), [0, 0], solvers=[fail, walker], budget=100)
    assert result.solver == "Walker"


def test_the_runner_up_takes_over_from_a_retired_leader(scripted, drive):
    solvers = [scripted("last", c=9), scripted("second", c=3), scripted("first")]
    portfolio = Portfolio([1, 0, 0], solvers=solvers, schedule=OFTEN)
    drive(portfolio, lambda x: x[0], 60)
    assert portfolio.result().solver == "first"
    solvers[2].solver.tell = fail
    with pytest.warns(SolverWarning, match="'first'"):
        drive(portfolio, lambda x: x[0], 150)
    assert [name for _, name in portfolio.result().history.leaders][-2:] == ["first", "second"]


@pytest.mark.parametrize("after", [0, 3])
def test_with_no_member_left_the_error_gives_each_reason(faulty, noisy_sphere, after):
    solvers = [faulty("ask", fail, after), faulty("ask", lambda: [[np.nan, 0]], after)]
    with (
        pytest.warns(SolverWarning) as caught,
        pytest.raises(OptimizationError, match=r"No solver is left.*boom.*non-finite"),
    ):
        minimize(noisy_sphere(), [0, 0], solvers=solvers, budget=300)
    assert len(caught) == 2


def test_trials_of_a_retired_member_can_still_be_told(walker):
    class Deaf(walker):
        observe = fail

    portfolio = Portfolio([0, 0], solvers=[Deaf, walker])
    trials = [portfolio.ask() for _ in range(12)]
    assert "Deaf" in {trial.solver for trial in trials}
    with pytest.warns(SolverWarning, match="'Deaf'"):
        portfolio.observe([[0, 0]], [1])
    for trial in trials:
        portfolio.tell(trial, 1)
    assert (portfolio.nfev, portfolio.ask().solver) == (12, "Walker")


def test_ctrl_c_in_a_solver_is_not_taken_for_its_fault(faulty):
    def interrupt():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Portfolio([0, 0], solvers=[faulty("ask", interrupt, 0)]).ask()


class Fixed:
    def __init__(self, context, batch):
        self.context, self.batch, self.told = context, batch, []

    def ask(self):
        return self.batch

    def tell(self, results):
        self.told.append(results)

    def recommend(self):
        return self.context.start


def test_results_hold_each_points_statistics_in_ask_order(kept):
    member = kept(Fixed, "fixed", batch=Batch([[1], [2], [-7], [4]], [3, 1, 2, 2]))
    portfolio = Portfolio([0], bounds=[(-3, None)], solvers=[member])
    values = {1: [1e9 + 1, 1e9 + 2, 1e9 + 6], 2: [5], -3: [np.nan, 4], 4: [-np.inf, np.nan]}
    for trial in reversed([portfolio.ask() for _ in range(8)]):
        portfolio.tell(trial, values[trial.x[0]].pop())
    (results,) = member.solver.told
    assert results.points.tolist() == [[1], [2], [-3], [4]]
    assert results.count.tolist() == [3, 1, 1, 0]
    assert results.mean[:3].tolist() == [1e9 + 3, 5, 4]
    assert 1e9 + 3 < results.mean[3] < np.inf
    np.testing.assert_allclose(results.variance, [7, np.nan, np.nan, np.nan])


def test_told_errors_weight_the_mean(kept):
    member = kept(Fixed, "fixed", batch=Batch([[1], [2]], [2, 1]))
    portfolio = Portfolio([0], solvers=[member])
    for value, stderr in [(0, 1), (10, 3), (5, 0.5)]:
        portfolio.tell(portfolio.ask(), value, stderr=stderr)
    (results,) = member.solver.told
    assert results.mean == pytest.approx([1, 5])
    assert results.stderr == pytest.approx([0.9**0.5, 0.5])
    assert results.variance[1] == pytest.approx(0.25)


def test_repeats_are_expanded_lazily_and_cut_to_the_budget(kept):
    member = kept(Fixed, "fixed", batch=Batch([[1], [2]], 10**11))
    assert Portfolio([0], solvers=[member]).ask().x == [1]
    minimize(lambda x: x[0], [0], solvers=[member], budget=50, final=10)
    assert member.solver.told[0].count.tolist() == [20, 20]


def test_the_context_describes_the_problem_in_standard_coordinates(kept, walker):
    member = kept(walker, "walker")
    bounds = [(0, 4000), (5, 5), (None, None)]
    Portfolio([3000, 5, 7], bounds=bounds, solvers=[member], budget=500, workers=3)
    context = member.solver.context
    assert (context.dimension, context.workers) == (2, 3)
    assert 400 < context.budget <= 500
    assert 1 < context.upper[0] == -context.lower[0] < 5
    assert context.start.tolist() == [context.upper[0] / 2, 7]
    assert (context.lower[1], context.upper[1]) == (-np.inf, np.inf)


def test_repeated_solvers_get_their_own_names_and_random_streams(walker):
    portfolio = Portfolio([0, 0], solvers=[walker] * 3, seed=0)
    trials = [portfolio.ask() for _ in range(18)]
    assert {trial.solver for trial in trials} == {"Walker", "Walker#2", "Walker#3"}
    assert len({tuple(trial.x) for trial in trials}) == 18


def test_a_solver_that_writes_into_its_arguments_harms_nobody(walker, noisy_sphere, drive):
    class Vandal(walker):
        def observe(self, results):
            results.points[:] = results.mean[:] = np.nan
            self.context.lower[:], self.context.upper[:] = -99, 99

    class Polite(walker):
        def observe(self, results):
            assert np.isfinite(results.points).all()

    def points(first):
        solvers = [first, Polite]
        portfolio = Portfolio(bounds=[(0, 1)] * 2, solvers=solvers, budget=200, seed=0)
        return [trial.x for trial in drive(portfolio, noisy_sphere())]

    np.testing.assert_array_equal(points(Vandal), points(Polite))


def test_an_observer_sees_each_evaluation_that_others_asked_for_once(
    kept, walker, noisy_sphere, drive
):
    class Observer(walker):
        seen = 0

        def observe(self, results):
            self.seen += results.count.sum()

    member = kept(Observer, "observer")
    portfolio = Portfolio([0, 0], solvers=[member, walker], budget=300, schedule=OFTEN, seed=0)
    drive(portfolio, noisy_sphere(0.1))
    spent = portfolio.result().history.spent
    assert member.solver.seen == spent["Walker"] + spent["comparisons"]
