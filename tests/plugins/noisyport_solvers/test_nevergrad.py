import pickle
import sys

import nevergrad as ng
import numpy as np
import pytest

import noisyport
from noisyport import Portfolio, minimize, solver
from noisyport_solvers.nevergrad import _lenient_float

pytestmark = pytest.mark.filterwarnings("error::noisyport.SolverWarning")
BOX = [(-5, 5)] * 2


def noisy_sphere():
    rng = np.random.default_rng(0)
    return lambda x: ((x - 1) ** 2).sum() + 0.01 * rng.standard_normal()


@pytest.mark.parametrize(
    "name",
    [
        "TBPSA",
        "CMA",
        "DE",
        "NoisyOnePlusOne",
        "ScrHammersleySearch",  # one shot
        "Powell",  # serial, in a thread of its own
        "NGOpt",  # the wizards crash unless they know that the function is noisy
        "NgIohTuned",
        "MetaModel",  # crashes by itself from numpy 2.4 on
        "PSO",  # clips particles to the corners, and nevergrad prefers a point that it saw twice
        ng.families.ParametrizedOnePlusOne(noise_handling="optimistic"),
    ],
    ids=str,
)
def test_each_kind_of_optimizer_makes_headway_as_a_member(name):
    member = solver("nevergrad", name=name)
    portfolio, f = (
        Portfolio([-3, -3], bounds=BOX, solvers=[member], budget=150, seed=0),
        noisy_sphere(),
    )
    while portfolio.remaining:
        trial = portfolio.ask()
        portfolio.tell(trial, f(trial.x))
    assert portfolio.result().fun < f(np.array([-3, -3])) / 4


def test_under_strong_noise_a_resampling_optimizer_keeps_its_well_tried_point():
    rng, member = np.random.default_rng(0), solver("nevergrad", name="NoisyBandit")
    seen = []

    def f(x):
        seen.append(x.tolist())
        return rng.standard_normal()

    result = minimize(f, bounds=BOX, solvers=[member], budget=200, final=0, seed=0)
    assert seen.count(result.x.tolist()) > 10


def test_it_competes_and_shares_with_other_members():
    options = {"solvers": [solver("nevergrad", name="TBPSA"), "cma"], "sharing": True, "seed": 0}
    schedule = noisyport.Schedule(r=lambda n: 40 * n, s=lambda n: 3)
    result = minimize(noisy_sphere(), bounds=BOX, budget=400, schedule=schedule, **options)
    assert result.history.spent["nevergrad"] >= 80
    assert result.fun < 0.1


@pytest.mark.parametrize(("name", "distinct"), [("TBPSA", 4), ("Powell", 1)])
def test_a_batch_feeds_all_workers_where_the_optimizer_allows(name, distinct):
    portfolio = Portfolio([0, 0], solvers=[solver("nevergrad", name=name)], workers=4, budget=50)
    assert len({tuple(portfolio.ask().x) for _ in range(4)}) == distinct


def test_a_lone_bound_does_not_leave_it_on_a_plateau():
    member = solver("nevergrad", name="CMA")
    bounds = [(0.9, None), (None, 1.1)]
    x = minimize(noisy_sphere(), bounds=bounds, solvers=[member], budget=200, seed=0).x
    assert x == pytest.approx([1, 1], abs=0.2)


@pytest.mark.parametrize("name", ["NGOpt", "CMA", "MetaModel"])
def test_one_seed_gives_one_result_and_the_global_generator_is_left_alone(name):
    def run():
        solvers = [solver("nevergrad", name=name)]
        return minimize(noisy_sphere(), bounds=BOX, solvers=solvers, budget=40, seed=0).x.tolist()

    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    assert run() == run()
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002
    assert "float" not in vars(ng.optimization.metamodel)


@pytest.mark.filterwarnings("error:Conversion of an array with ndim > 0")  # numpy before 2.4
def test_nevergrad_still_needs_its_float_to_be_shadowed():
    """When this fails, nevergrad is mended: require that version, and delete `_lenient_float`."""
    archive = ng.optimization.utils.Archive()
    for x in np.random.default_rng(0).standard_normal((12, 2)):
        archive[x] = ng.optimization.utils.MultiValue(
            ng.p.Array(init=x), x @ x, reference=ng.p.Array(shape=(2,))
        )

    learn = ng.optimization.metamodel.learn_on_k_best
    with pytest.raises((TypeError, DeprecationWarning), match="scalar"):
        learn(archive, 12)
    with _lenient_float():
        assert learn(archive, 12) == pytest.approx([0, 0], abs=0.01)


def test_an_unknown_name_gets_suggestions():
    with (
        pytest.warns(noisyport.SolverWarning),
        pytest.raises(noisyport.OptimizationError, match="Did you mean TBPSA"),
    ):
        Portfolio([0], solvers=[solver("nevergrad", name="tbpsa")])


def test_without_nevergrad_the_message_has_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "nevergrad", None)
    with pytest.warns(noisyport.SolverWarning, match=r'pip install "\.\[nevergrad\]"'):
        Portfolio([0], solvers=["nevergrad", "cma"])
