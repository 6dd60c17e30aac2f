import subprocess
import sys

import pandas as pd
import pytest

import noisyport
from noisyport import bench
from noisyport.cli import main

pytestmark = pytest.mark.usefixtures("no_opening")

QUICK = ["bench", "--budget", "60", "--seeds", "2", "--workers", "1"]
MODULE = """
from noisyport import bench

class Still:
    built = 0

    def __init__(self, context, at=0.0, error=None, after=0):
        Still.built += 1
        self.x = context.start * 0 + at
        self.error = error if Still.built > after else None

    def ask(self):
        if self.error:
            raise KeyboardInterrupt if self.error == "ctrl-c" else RuntimeError(self.error)
        return self.x[None]

    def tell(self, results):
        pass

    def recommend(self):
        return self.x

def cone(dimension, noise, steep=1):
    def f(x):
        return steep * abs(x).sum(axis=1)

    return bench.Problem("cone", f, [0] * dimension, start=[1] * dimension, noise=noise)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "bench_own.py").write_text(MODULE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield tmp_path / "noisyport-bench"
    sys.modules.pop("bench_own", None)


def test_it_runs_the_grid_and_writes_everything(folder, capsys):
    grid = ["--problems", "sphere", "bbob-8(instance=2)", "--noise", "none", "power(z=2)"]
    assert main([*QUICK, *grid, "--dimensions", "2"]) == 0
    assert capsys.readouterr().out == (folder / "table.md").read_text()
    summary = pd.read_csv(folder / "summary.csv")
    assert len(summary) == 8
    assert summary.problem.iloc[-1] == "bbob-8(instance=2), 2-D, power(z=2)"
    assert set(summary.solver) == {"default", "cma"}
    assert (folder / "regret.png").read_bytes().startswith(b"\x89PNG")


def test_portfolio_options_reach_the_run(folder):
    solvers = ["--solvers", "cma(population=4)+cma"]
    assert main([*QUICK, *solvers, "--method", "nopa", "--schedule", "paper", "--sharing"]) == 0
    entrant = {
        "solvers": [noisyport.solver("cma", population=4), "cma"],
        "method": "nopa",
        "schedule": noisyport.Schedule.paper(),
        "sharing": True,
    }
    found = bench.run(
        {"": entrant}, bench.sphere(5, bench.Additive()), budget=60, seeds=2, workers=1
    )
    written = pd.read_csv(folder / "regret.csv").regret.to_numpy()
    assert written == pytest.approx(found.curves[0].regret.ravel())


def test_ones_own_solver_and_problem_run_in_processes(folder):
    own = ["--solvers", "bench_own:Still(at=2e+0)", "--problems", "bench_own:cone(steep=3)"]
    assert main([*QUICK, *own, "--workers", "2"]) == 0
    assert pd.read_csv(folder / "summary.csv")["median"].tolist() == [3 * 2 * 5]


def test_ctrl_c_keeps_the_finished_runs(folder, capsys):
    solver = "bench_own:Still(error='ctrl-c', after=4)"  # one is built as a check
    assert main([*QUICK, "--solvers", solver, "--seeds", "9"]) == 130
    assert "3 of 9 runs" in capsys.readouterr().err
    assert set(pd.read_csv(folder / "regret.csv").seed) == {0, 1, 2}


def test_it_fails_if_every_run_does(capsys):
    assert main([*QUICK, "--solvers", "bench_own:Still(error='no fuel')"]) == 1
    assert "no fuel" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flag", "value", "message"),
    [
        ("--solvers", "cmaa", "Did you mean 'cma'"),
        ("--solvers", "cma(populaton=4)", "Did you mean 'population'"),
        ("--solvers", "cma(4)", "option=value"),
        ("--solvers", "cma(population=len('ab'))", "Cannot read"),
        ("--solvers", "cma(population=4", "Cannot read"),
        ("--solvers", "bench_own:still", "Did you mean 'Still'"),
        ("--solvers", "bench_absent:Still", "in the working directory"),
        ("--problems", "sfere", "Did you mean 'sphere'"),
        ("--problems", "bbob-25", "from 1 to 24"),
        ("--problems", "sphere(strat=1)", "start"),
        ("--problems", "sphere(dimension=3)", "--dimensions"),
        ("--problems", "bench_own:bench", "a function from dimension and noise"),
        ("--noise", "aditive", "Did you mean 'additive'"),
        ("--noise", "additive(s=1)", "parameters: sigma"),
        ("--noise", "additive(-1)", "zero or more"),
        ("--dimensions", "0", "dimension must be"),
        ("--budget", "0.5", "budget must be"),
        ("--workers", "0", "workers must be"),
        ("--target", "-1", "--target must be"),
        ("--output", "bench_own.py", "another folder as --output"),
    ],
)
def test_bad_arguments_are_named_before_any_run(flag, value, message, folder, capsys):
    assert main([*QUICK, flag, value]) == 1
    assert message in capsys.readouterr().err
    assert not (folder / "table.md").exists()


def test_help_loads_no_heavy_library():
    code = (
        "import argparse, sys, noisyport\n"
        "before = set(sys.modules)\n"
        "from noisyport.bench import command\n"
        "parser = argparse.ArgumentParser()\n"
        "command.add_parser(parser.add_subparsers())\n"
        "heavy = {'cocoex', 'loky', 'matplotlib', 'scipy', 'tqdm'}\n"
        "assert not heavy & (set(sys.modules) - before)\n"
        "parser.parse_args(['bench', '--help'])"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "bbob-cauchy" in done.stdout
