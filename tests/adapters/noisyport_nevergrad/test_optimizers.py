import importlib
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import nevergrad as ng
import numpy as np
import pytest
from nevergrad.optimization.utils import MultiValue

import noisyport
import noisyport_nevergrad
from noisyport_nevergrad import INOPA, NOPA, NoisyPortfolio

pytestmark = [
    pytest.mark.usefixtures("no_opening"),
    pytest.mark.filterwarnings(
        "error::noisyport.SolverWarning",
        "ignore::nevergrad.common.errors.NevergradWarning",
        "ignore:Ignoring since timer",
    ),
]


def sphere(x):
    return float(((x - 1) ** 2).sum())


def noisy(f, noise=0.1, seed=0):
    rng = np.random.default_rng(seed)
    return lambda *args, **kwargs: f(*args, **kwargs) + noise * rng.standard_normal()


def seeded(optimizer, seed=0):
    optimizer.parametrization.random_state = np.random.RandomState(seed)
    return optimizer


def drive(optimizer, f, count):
    candidates = []
    for _ in range(count):
        candidates.append(optimizer.ask())
        optimizer.tell(candidates[-1], f(*candidates[-1].args, **candidates[-1].kwargs))
    return candidates


@pytest.mark.parametrize("kind", [NOPA, INOPA])
def test_nevergrads_own_check_passes(kind):
    from nevergrad.optimization.test_optimizerlib import check_optimizer

    np.random.seed(0)  # noqa: NPY002  # the check seeds its optimizers from here
    check_optimizer(kind)


def test_both_are_registered_and_a_second_import_does_not_clash():
    assert (ng.optimizers.registry["NOPA"], ng.optimizers.registry["INOPA"]) == (NOPA, INOPA)
    spec = importlib.util.find_spec("noisyport_nevergrad.optimizers")
    try:
        spec.loader.exec_module(importlib.util.module_from_spec(spec))
        assert ng.optimizers.registry["NOPA"](2).name == "NOPA"
    finally:
        ng.optimizers.registry.update(NOPA=NOPA, INOPA=INOPA)


def test_without_nevergrad_the_error_has_the_install_command():
    program = f"import sys; sys.modules['nevergrad'] = None; import {noisyport_nevergrad.__name__}"
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert 'pip install ".[nevergrad]"' in ran.stderr.splitlines()[-1]


@pytest.mark.parametrize(("kind", "even"), [(NOPA, True), (INOPA, False)])
def test_the_method_and_options_reach_the_portfolio(kind, even):
    schedule = noisyport.Schedule(r=lambda n: 40 * n, s=lambda n: 2, lag=lambda r: 1)
    optimizer = seeded(kind(2, 300, solvers=["cma", "cma"], schedule=schedule))
    optimizer.minimize(sphere)
    spent = optimizer.result().history.spent
    assert (0.5 < spent["cma"] / spent["cma#2"] < 2) == even


def test_the_family_is_configured_named_and_registered_in_nevergrads_manner():
    family = NoisyPortfolio(solvers=["cma"], sharing=True)
    assert repr(family) == "NoisyPortfolio(sharing=True, solvers=['cma'])"
    assert family == NoisyPortfolio(**family.config()) != NoisyPortfolio()
    family.set_name("CmaAlone", register=True)
    optimizer = seeded(ng.optimizers.registry.pop("CmaAlone")(2, budget=200, num_workers=2))
    assert optimizer.minimize(sphere).value == pytest.approx([1, 1], abs=0.1)
    assert (optimizer.name, optimizer.result().solver) == ("CmaAlone", "cma")


def test_the_familys_trial_build_checks_options_and_builds_no_solver():
    built = []
    NoisyPortfolio(solvers=[built.append])
    assert not built
    with pytest.raises(ValueError, match="Did you mean 'cma'"):
        NoisyPortfolio(solvers=["cmaes"])
    with pytest.raises(ValueError, match="method must be"):
        NoisyPortfolio(method="best")


def test_seeding_the_parametrization_after_construction_fixes_the_run():
    def run(seed):
        optimizer = INOPA(2, budget=60)
        optimizer.parametrization.random_state.seed(seed)
        return optimizer.minimize(noisy(sphere)).value.tolist()

    assert run(1) == run(1) != run(2)


def test_the_loss_is_the_mean_of_fresh_evaluations_of_the_recommendation():
    optimizer = seeded(INOPA(2, budget=300))
    assert optimizer.recommend().value.tolist() == [0, 0]
    candidates = drive(optimizer, noisy(sphere, 1), 150)
    assert optimizer.result().samples == 0
    candidates += drive(optimizer, noisy(sphere, 1, seed=1), 150)
    best, result = optimizer.recommend(), optimizer.result()
    fresh = candidates[-result.samples :]
    assert len(fresh) >= 5
    assert all((candidate.value == best.value).all() for candidate in fresh)
    assert best.loss == result.fun == pytest.approx(np.mean([c.loss for c in fresh]))
    assert abs(best.loss - sphere(best.value)) < 1 < best.loss - min(c.loss for c in candidates)
    assert result.x.tolist() == best.value.tolist()


@pytest.mark.parametrize("failure", [np.nan, np.inf, -np.inf])
def test_failures_never_win(failure):
    optimizer = seeded(INOPA(2, budget=300))
    best = optimizer.minimize(lambda x: failure if x[0] < 0 else sphere(x))
    assert best.value == pytest.approx([1, 1], abs=0.2)
    assert best.loss == pytest.approx(sphere(best.value))
    assert optimizer.result().failures > 0
    assert optimizer.current_bests["minimum"].mean >= 0


def test_losses_beyond_nevergrads_clipping_are_no_failures():
    optimizer = seeded(INOPA(2, budget=200))
    best = optimizer.minimize(lambda x: 1e25 * (1 + sphere(x)))
    assert best.value == pytest.approx([1, 1], abs=0.2)
    assert best.loss == pytest.approx(1e25 * (1 + sphere(best.value)))


def test_it_can_follow_another_optimizer_in_a_chain():
    chain = ng.families.Chaining([ng.optimizers.RandomSearch, INOPA], [20])
    space = ng.p.Array(shape=(2,))
    space.random_state.seed(0)
    assert chain(space, budget=200).minimize(sphere).value == pytest.approx([1, 1], abs=0.2)


def test_a_run_in_which_all_fail_is_an_error():
    with pytest.raises(noisyport.OptimizationError, match="failed"):
        seeded(INOPA(2, budget=20)).minimize(lambda x: np.nan)


def test_tells_may_come_in_any_order():
    optimizer, f = seeded(INOPA(2, budget=400, num_workers=8)), noisy(sphere)
    rng, pending = np.random.default_rng(0), []
    while optimizer.num_tell < 400:
        while len(pending) < 8 and optimizer.num_ask < 400:
            pending.append(optimizer.ask())
        candidate = pending.pop(rng.integers(len(pending)))
        optimizer.tell(candidate, f(candidate.value))
    best = optimizer.recommend()
    assert best.value == pytest.approx([1, 1], abs=0.3)
    assert best.loss == pytest.approx(sphere(best.value), abs=0.15)
    assert optimizer.num_tell_not_asked == 0


def test_it_runs_on_an_executor():
    with ThreadPoolExecutor(4) as executor:
        best = seeded(NOPA(2, 200, 4)).minimize(sphere, executor=executor, batch_mode=True)
    assert best.loss == pytest.approx(sphere(best.value))
    assert best.loss < 0.1


@pytest.mark.parametrize("budget", [None, 20])
def test_it_needs_no_budget_and_may_be_asked_past_one(budget):
    optimizer = seeded(INOPA(2, budget))
    drive(optimizer, sphere, 400)
    assert optimizer.recommend().value == pytest.approx([1, 1], abs=0.1)
    assert optimizer.recommend().loss == pytest.approx(0, abs=0.05)


def test_a_raised_budget_searches_on_and_estimates_afresh():
    def cone(x):  # a sphere would be solved within the first budget
        return sphere(x) ** 0.5

    optimizer = seeded(INOPA(2, budget=20))
    early = optimizer.minimize(cone)
    optimizer.budget = 300
    late = optimizer.minimize(cone)
    assert late.loss == pytest.approx(cone(late.value))
    assert late.loss < early.loss


@pytest.mark.parametrize("kind", [INOPA, NoisyPortfolio(method="nopa")], ids=["class", "family"])
def test_dump_and_load_with_candidates_pending(kind, tmp_path):
    def f(x, c):
        return sphere(x) + c

    space = ng.p.Instrumentation(ng.p.Array(shape=(2,)), c=ng.p.Choice([2, 0, 1]))
    optimizer = seeded(kind(space, budget=90, num_workers=3))
    drive(optimizer, f, 40)
    pending = [optimizer.ask() for _ in range(3)]
    optimizer.dump(tmp_path / "optimizer.pkl")
    ends = []
    for each in (optimizer, kind.load(tmp_path / "optimizer.pkl")):
        for candidate in pending:
            each.tell(candidate, f(*candidate.args, **candidate.kwargs))
        best = each.minimize(f)
        ends.append((best.args[0].tolist(), best.kwargs, best.loss, each.num_tell_not_asked))
    assert ends[0] == ends[1]


@pytest.mark.parametrize("after", [0, 60])
def test_a_good_suggestion_moves_the_search_and_counts_against_the_budget(after):
    def f(x):
        return min(sphere(x), sphere(x - 40) - 100)

    optimizer = seeded(INOPA(2, budget=300))
    drive(optimizer, f, after)
    optimizer.suggest([40, 40])
    best = optimizer.minimize(f)
    assert best.value == pytest.approx([41, 41], abs=0.5)
    assert best.loss == pytest.approx(f(best.value))
    assert optimizer.result().nfev == 300


def test_a_poor_suggestion_and_a_lucky_second_tell_do_not_move_the_search():
    optimizer = seeded(INOPA(2, budget=200))
    first = drive(optimizer, sphere, 100)[0]
    optimizer.suggest([40, 40])
    drive(optimizer, sphere, 1)
    before = optimizer.recommend().value
    optimizer.tell(first, -1e-3)
    assert optimizer.num_tell_not_asked == 2
    assert optimizer.recommend().value == pytest.approx(before, abs=0.1)
    assert optimizer.minimize(sphere).loss < 0.02


def test_points_told_before_the_first_ask_make_a_warm_start_and_cost_no_budget():
    optimizer = seeded(INOPA(2, budget=30))
    for x in np.random.default_rng(0).uniform(0, 30, (60, 2)):
        optimizer.tell(optimizer.parametrization.spawn_child(new_value=x), sphere(x - 20))
    assert optimizer.recommend().value == pytest.approx([21, 21], abs=4)
    optimizer.minimize(lambda x: sphere(x - 20))
    assert optimizer.result().nfev == 30


def test_a_tabu_list_is_refused():
    optimizer = INOPA(2)
    optimizer.parametrization.specify_tabu_length(10)
    with pytest.raises(ValueError, match="tabu"):
        optimizer.ask()


def test_evaluating_the_best_point_again_does_not_scan_the_archive(monkeypatch):
    optimizer = seeded(INOPA(2, budget=1000))
    drive(optimizer, sphere, 200)
    best, looks = optimizer.current_bests["minimum"].parameter, []
    estimation = MultiValue.get_estimation
    monkeypatch.setattr(MultiValue, "get_estimation", lambda *a: looks.append(1) or estimation(*a))
    for _ in range(20):
        optimizer.tell(best.spawn_child(), 5.0)
    assert len(looks) < len(optimizer.archive)
    for name, found in optimizer.current_bests.items():
        assert estimation(found, name) == min(
            estimation(v, name) for v in optimizer.archive.values()
        )


@pytest.mark.parametrize("kind", [NOPA, INOPA])
def test_a_solver_can_join_the_default(kind):
    optimizer = seeded(kind(2, 200, solvers=["default", "spsa"]))
    optimizer.minimize(noisy(sphere))
    assert {"regression", "spsa"} <= optimizer.result().history.spent.keys()
