import numpy as np
import pytest

from noisyport import Portfolio, Schedule, minimize

LAGGED = Schedule(r=lambda n: 30 * n, s=lambda n: 2, lag=lambda r: r // 3)


@pytest.mark.parametrize("method", ["nopa", "inopa"])
def test_after_a_comparison_all_adopt_the_winners_current_point(kept, walker, noisy_sphere, method):
    members = {name: kept(walker, name) for name in "abc"}
    options = {"method": method, "schedule": LAGGED, "sharing": True, "seed": 0}
    portfolio = Portfolio([0, 0], solvers=list(members.values()), **options)
    f, done, lag_mattered = noisy_sphere(), 0, False
    while done < 4:
        before = {name: member.solver.x.copy() for name, member in members.items()}
        trial = portfolio.ask()
        portfolio.tell(trial, f(trial.x))
        comparisons = portfolio.result().history.comparisons
        if len(comparisons) > done:
            done, (_, winner, candidates) = len(comparisons), comparisons[-1]
            for member in members.values():
                np.testing.assert_array_equal(member.solver.x, before[winner])
            lag_mattered |= all((c.x != before[winner]).any() for c in candidates)
    assert lag_mattered


def test_nothing_is_adopted_without_sharing(kept, walker, noisy_sphere):
    members = [kept(walker, name) for name in "ab"]
    options = {"schedule": LAGGED, "sharing": False, "budget": 200}
    assert minimize(noisy_sphere(), [0, 0], solvers=members, **options).history.comparisons
    assert [member.solver.adopted for member in members] == [[], []]


def test_a_solver_need_not_be_able_to_adopt(scripted):
    solvers = [scripted("poor", c=5), scripted("good")]
    options = {"schedule": LAGGED, "sharing": True, "budget": 200}
    result = minimize(lambda x: x[0], [1, 0, 0], solvers=solvers, **options)
    assert (result.solver, result.history.retired) == ("good", {})


def test_sharing_reaches_solvers_while_many_trials_are_pending(kept, walker, noisy_sphere):
    members = [kept(walker, name) for name in "abc"]
    options = {"method": "nopa", "schedule": LAGGED, "sharing": True, "workers": 8, "seed": 0}
    portfolio = Portfolio([0, 0], solvers=members, **options)
    f, pending = noisy_sphere(0.1), [portfolio.ask() for _ in range(7)]
    for _ in range(800):
        pending.append(portfolio.ask())
        trial = pending.pop(0)
        portfolio.tell(trial, f(trial.x))
    comparisons = portfolio.result().history.comparisons
    assert len(comparisons) >= 4
    assert sum(len(member.solver.adopted) for member in members) >= 2 * (len(comparisons) - 1)


def test_a_far_move_with_a_batch_pending_does_not_derail_the_default(noisy_sphere, drive):
    portfolio, f = Portfolio([-30, -30], budget=400, seed=0), noisy_sphere(0.01)
    pending = [portfolio.ask() for _ in range(25)]
    portfolio.observe([[1.5, 1.5]], [0.5], adopt=True)
    for trial in pending:
        portfolio.tell(trial, f(trial.x))
    assert np.abs([trial.x for trial in drive(portfolio, f)]).max() < 100
    assert portfolio.recommend() == pytest.approx([1, 1], abs=0.3)
