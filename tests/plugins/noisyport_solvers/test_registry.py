"""What every bundled solver must do, with no option set."""

import inspect
import math
import re
from pathlib import Path

import numpy as np
import pytest

import noisyport
import noisyport_solvers
from noisyport import Categorical, Float, Int, OptimizationError, Schedule, SolverWarning, solver
from noisyport.testing import check_solver

pytestmark = pytest.mark.filterwarnings("error::noisyport.SolverWarning")

BUNDLED = noisyport_solvers.noisyport_solvers()
NAMES = sorted(set(BUNDLED) - {"nevergrad"})  # which wraps others' optimizers: test_nevergrad.py
OPTIONS = {name: list(inspect.signature(BUNDLED[name]).parameters)[1:] for name in BUNDLED}
PAGES = sorted((Path(__file__).parents[3] / "docs").rglob("*.md"))
BOX, OPTIMUM = [(-5, 5)] * 3, np.array([3.0, -2.0, 1.0])


def sphere(x):
    return ((x - OPTIMUM) ** 2).sum(-1)


def search(name, f, noise, bounds=BOX, budget=600, seed=0, **options):
    rng = np.random.default_rng(seed)
    return noisyport.minimize(
        lambda x: f(x) + noise * rng.standard_normal(len(x)),
        bounds=bounds,
        budget=budget,
        final=0,
        seed=seed,
        solvers=[name],
        vectorized=True,
        **options,
    ).x


@pytest.mark.parametrize("name", NAMES)
def test_it_passes_check_solver(name):
    assert name in noisyport.list_solvers()
    check_solver(name)


@pytest.mark.parametrize("name", NAMES)
def test_it_solves_a_noisy_bounded_problem_untuned(name):
    left = [sphere(search(name, sphere, 0.3, seed=seed)) for seed in range(3)]
    assert np.median(left) < 0.03 * sphere(0)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("width", "height"), [(1e-3, 1e6), (1e3, 1e-6)])
def test_the_units_need_no_tuning(name, width, height):
    def f(x):
        return height * (100 + (x[:, 0] / width - 0.8) ** 2)

    x = search(name, f, 0.001 * height, [(0, width)], budget=300)
    assert x[0] / width == pytest.approx(0.8, abs=0.06)


@pytest.mark.parametrize("name", NAMES)
def test_it_finds_a_corner(name):
    corner = np.array([5, -5, 5])
    assert search(name, lambda x: -x @ corner, 0.5) == pytest.approx(corner, abs=0.5)


@pytest.mark.parametrize("name", NAMES)
def test_it_goes_round_failed_evaluations(name):
    rng = np.random.default_rng(0)

    def f(x):
        return np.where((x[:, 0] < -1) | (rng.random(len(x)) < 0.05), np.nan, sphere(x))

    assert sphere(search(name, f, 0.1)) < 0.1 * sphere(0)


@pytest.mark.parametrize("name", NAMES)
def test_it_searches_a_mixed_space(name):
    space = {"rate": Float(1e-4, 1, log=True), "depth": Int(1, 9), "kind": Categorical(["a", "b"])}
    rng = np.random.default_rng(0)

    def f(p):
        return (math.log10(p["rate"]) + 3) ** 2 + (p["depth"] - 7) ** 2 + 2 * (p["kind"] == "a")

    result = noisyport.minimize(
        lambda p: f(p) + 0.05 * rng.standard_normal(),
        space=space,
        budget=600,
        final=0,
        seed=0,
        solvers=[name],
    )
    assert f(result.x) < 0.5


@pytest.mark.parametrize("name", NAMES)
def test_it_carries_on_from_a_shared_point(name):
    """Only the other member knows of a basin that is too narrow to find."""
    basin = np.full(3, -30.0)

    class Knowing:
        def __init__(self, context):
            pass

        def ask(self):
            return self.recommend()[None]

        def tell(self, results):
            pass

        def recommend(self):
            return basin + 0.6

    def deaf(context):
        """The solver, kept from learning of the basin by watching the other's evaluations."""
        # Without bounds fabian1's differences reach far beyond the basin.
        made = (solver("fabian", gamma=0.1, c=2) if name == "fabian1" else solver(name))(context)
        made.observe = lambda results: None
        return made

    def f(x):
        return np.minimum(100 + sphere(x), ((x - basin) ** 2).sum(-1))

    result = noisyport.minimize(
        f,
        np.zeros(3),
        budget=1600,
        final=0,
        seed=0,
        solvers=[deaf, Knowing],
        method="nopa",
        schedule=Schedule(r=lambda n: 60 * 4 ** (n - 1) * n, s=lambda n: 1, lag=lambda r: r),
        sharing=True,
        vectorized=True,
    )
    assert result.history.comparisons[0].winner == "Knowing"
    assert result.solver != "Knowing"
    assert f(result.x) < 0.2 * f(basin + 0.6)


@pytest.mark.parametrize("name", [name for name in NAMES if OPTIONS[name]])
def test_a_bad_option_is_named_before_any_evaluation(name):
    for option in OPTIONS[name]:
        for value in (-1, math.nan, "3"):
            with (
                pytest.warns(SolverWarning),
                pytest.raises(OptimizationError, match=f"{option} must be"),
            ):
                noisyport.Portfolio(bounds=BOX, solvers=[solver(name, **{option: value})])


@pytest.mark.parametrize(
    "configured", [solver("newton", A=100), solver("rsaes", K=10), solver("nelder-mead")], ids=repr
)
def test_an_iteration_too_large_to_hold_is_refused(configured):
    with pytest.warns(SolverWarning), pytest.raises(OptimizationError, match="too many to hold"):
        noisyport.Portfolio(np.zeros(8000), solvers=[configured])


@pytest.mark.parametrize("name", sorted(BUNDLED))
def test_it_is_in_the_manual_with_its_options(name):
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert f"`{name}`" in text
    sections = re.split(r"^#+ ", text, flags=re.MULTILINE)
    own = "".join(each for each in sections if f"`{name}`" in each.partition("\n")[0])
    if name != "nevergrad":  # whose options are those of the optimizer that it wraps
        assert own, "No heading names it."
        assert [option for option in OPTIONS[name] if f"`{option}`" not in own] == []
