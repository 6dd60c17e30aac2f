import os

import numpy as np
import pytest

import noisyport
from noisyport import bench

SPHERE = bench.sphere(2, bench.Additive(0.1))


class Shrink:
    """Scales its point down at each evaluation, so its regret on the sphere is known."""

    def __init__(self, context, rate=0.99, life=np.inf):
        self.x, self.rate, self.life = context.start, rate, life

    def ask(self):
        return self.x[None]

    def tell(self, results):
        self.life -= 1
        if self.life <= 0:
            raise RuntimeError("worn out")
        self.x = self.rate * self.x

    def recommend(self):
        return self.x


def test_regret_is_that_of_the_recommendation_at_each_count():
    (curves,) = bench.run(Shrink, SPHERE, budget=1e3, seeds=1)
    assert {0, 1, 10, 100, 1000} <= set(curves.evaluations)
    assert curves.regret[0] == pytest.approx(2 * 0.99 ** (2 * curves.evaluations))
    assert curves.summary()["efficiency"] == pytest.approx(-2 * np.log(0.99))
    assert curves.summary()["ert"] == pytest.approx(np.log(0.1) / np.log(0.99), rel=0.06)


@pytest.mark.parametrize("entry", ["default", "cma", ["cma", "cma"]])
def test_a_run_is_the_one_that_minimize_makes(entry):
    problem = bench.bbob(8, 2, bench.BBOBGaussian())
    (curves,) = bench.run([entry], problem, budget=300, seeds=[7])
    result = noisyport.minimize(
        problem.objective(7),
        problem.start,
        bounds=problem.bounds,
        solvers=None if entry == "default" else entry,
        budget=300,
        seed=7,
        final=0,
        vectorized=True,
    )
    assert curves.regret[0, -1] == pytest.approx(problem.regret(result.x))


def test_processes_give_the_same_curves_and_take_local_solvers(tmp_path):
    def local(context):
        (tmp_path / str(os.getpid())).touch()
        return noisyport.solver("cma")(context)

    grid = [local], [SPHERE, bench.bbob(3, 2)]
    here, there = (bench.run(*grid, budget=100, seeds=3, workers=n) for n in (1, 2))
    assert [c.regret.tolist() for c in here] == [c.regret.tolist() for c in there]
    assert len(set(here["local", SPHERE].regret[:, -1])) == 3
    assert len(list(tmp_path.iterdir())) > 1


def test_labels():
    entries = ["default", noisyport.solver("cma", population=8), ["cma", Shrink]]
    found = bench.run(entries, SPHERE, budget=5, seeds=1, workers=1)
    assert [c.solver for c in found] == ["default", "cma(population=8)", "cma+Shrink"]
    with pytest.raises(ValueError, match="Did you mean 'default'"):
        found["defualt", SPHERE]


def test_an_entrant_takes_portfolio_options():
    entrants = {"all": Shrink, "half": {"solvers": Shrink, "final": 50}}
    found = bench.run(entrants, SPHERE, budget=100, seeds=1, workers=1)
    assert found["all", SPHERE].regret[0, -1] == pytest.approx(2 * 0.99**200)
    assert found["half", SPHERE].regret[0, -1] == pytest.approx(2 * 0.99**100)


def test_a_solver_that_fails_is_reported_and_stops_no_other():
    def frail(context):
        return Shrink(context, life=20)

    alone, helped = bench.run([frail, [Shrink, frail]], SPHERE, budget=100, seeds=2, workers=1)
    assert np.isfinite(alone.regret[:, :10]).all()
    assert alone.summary()["failed"] == 2
    assert [count for note, count in alone.notes.items() if "worn out" in note] == [2]
    assert helped.summary()["failed"] == 0


def test_progress_counts_runs(capsys):
    bench.run("cma", SPHERE, budget=5, seeds=3, workers=1, progress=True)
    assert "3/3" in capsys.readouterr().err
    bench.run("cma", SPHERE, budget=5, seeds=3, workers=1)
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"solvers": ["cmaa"]}, "Did you mean 'cma'"),
        ({"solvers": []}, "solvers is empty"),
        ({"solvers": ["cma", "cma"]}, "'cma' 2 times"),
        ({"solvers": {"a": {"metod": "nopa"}}}, "Did you mean 'method'"),
        ({"solvers": {"a": {"method": "opa"}}}, "method must be"),
        ({"solvers": [lambda: None]}, "No solver is left"),
        ({"problems": "sphere"}, "bench.sphere"),
        ({"problems": [SPHERE, SPHERE]}, "a name of its own"),
        ({"budget": 0}, "budget must be"),
        ({"seeds": 0}, "seeds must be"),
        ({"seeds": [1, 1]}, "'1' 2 times"),
        ({"workers": 0}, "workers must be"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    with pytest.raises((ValueError, TypeError, noisyport.OptimizationError), match=message):
        bench.run(**{"solvers": "cma", "problems": SPHERE, "budget": 10, **changes})
