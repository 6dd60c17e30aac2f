"""The default against ASTRO-DF on six SimOpt simulations.

simoptlib pins numpy, so it needs an environment of its own. In a clone:

    python -m venv ../simopt-env && ../simopt-env/bin/pip install simoptlib==1.2.4 -e .
    ../simopt-env/bin/python benchmarks/confirm/simulations.py

Both solvers get each problem's own start, bounds and budget of replications. ASTRO-DF has its
default settings, and so it uses common random numbers, sizes its steps from the problem's sampler
of random solutions, and uses the simulation's gradients where there are any. noisyport gets the
first two as `paired=True` and, where a bound is open, as `scale`. It pays for its final estimate
from the budget. Every recommendation is judged on the same fresh replications, and the intervals
are Student's and Welch's, at 95%, over macro-replications.
"""

from __future__ import annotations

import argparse
import os
import sys
import time
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

os.environ.setdefault("MRG32K3A_BACKEND", "rust")  # the same streams, faster

import numpy as np
from mrg32k3a.mrg32k3a import MRG32k3a
from scipy import stats
from simopt.base import Problem, Solution
from simopt.directory import problem_directory, solver_directory
from simopt.experiment.run_solver import _run_mrep
from stored import Stored
from threadpoolctl import threadpool_limits
from tqdm import tqdm

import noisyport

PROBLEMS = ("SSCONT-1", "PARAMESTI-1", "IRONORECONT-1", "DYNAMNEWS-1", "SAN-1", "FIXEDSAN-1")
MACRO_REPLICATIONS = 10
FRESH = 500  # replications that judge a recommendation
# SimOpt's own layout of random streams: one for judging, one for overhead, then one a run.
JUDGING, OVERHEAD, FIRST_RUN = 0, 2, 3


def simulate(problem: Problem, x: Sequence[float], stream: int, seed: int, count: int) -> float:
    """The mean objective over `count` replications, numbered from `seed`."""
    solution = Solution(tuple(map(float, x)), problem)
    rngs = [MRG32k3a(s_ss_sss_index=[stream, i, seed]) for i in range(problem.model.n_rngs)]
    solution.attach_rngs(rngs, copy=False)
    problem.simulate(solution, count)
    return float(solution.objectives.mean())


def judge(name: str, x: Sequence[float]) -> float:
    return simulate(problem_directory[name](), x, JUDGING, 0, FRESH)


def astro_df(name: str, run: int, gradients: bool) -> float:
    solver = solver_directory["ASTRODF"](fixed_factors={"use_gradients": gradients})
    recommendations, _ = _run_mrep(solver, problem_directory[name](), run)
    return judge(name, recommendations["solution"].iloc[-1])


def spread(problem: Problem) -> np.ndarray | None:
    """The standard deviation of the problem's random solutions, unless the bounds give a scale."""
    if np.isfinite([problem.lower_bounds, problem.upper_bounds]).all():
        return None
    rng = MRG32k3a(s_ss_sss_index=[OVERHEAD, 2, 0])
    return np.std([problem.get_random_solution(rng) for _ in range(1000)], axis=0)


def default(name: str, run: int, paired: bool, scaled: bool) -> float:
    problem = problem_directory[name]()
    portfolio = noisyport.Portfolio(
        problem.factors["initial_solution"],
        bounds=list(zip(problem.lower_bounds, problem.upper_bounds, strict=True)),
        scale=spread(problem) if scaled else None,
        budget=problem.factors["budget"],
        maximize=problem.minmax[0] > 0,
        paired=paired,
        seed=run,
    )
    while portfolio.remaining:
        trial = portfolio.ask()
        portfolio.tell(trial, simulate(problem, trial.x, FIRST_RUN + run, trial.seed, 1))
    return judge(name, portfolio.recommend())


def number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def interval(values: Sequence[float]) -> str:
    margin = stats.sem(values) * stats.t.ppf(0.975, len(values) - 1) if np.ptp(values) else 0
    return f"{number(np.mean(values))} ± {number(float(f'{margin:.2g}'))}"


def verdict(ours: Sequence[float], theirs: Sequence[float], sign: int) -> str:
    test = stats.ttest_ind(ours, theirs, equal_var=False)
    if not test.pvalue < 0.05:
        return "neither"
    return "noisyport" if sign * test.statistic > 0 else "ASTRO-DF"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--peers-only", action="store_true", help="only fill the peers' cache")
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS, default=PROBLEMS)
    parser.add_argument("--runs", type=int, default=MACRO_REPLICATIONS, help="macro-replications")
    parser.add_argument("--unpaired", action="store_true", help="deny noisyport common numbers")
    parser.add_argument("--unscaled", action="store_true", help="deny noisyport the scale")
    arguments = parser.parse_args()
    if arguments.runs < 2:
        parser.error("--runs must be at least 2, for an interval.")
    runs = range(arguments.runs)
    columns = ("simoptlib", "problem", "gradients", "run", "fresh", "value")
    stored = Stored(Path(__file__).with_suffix(".csv"), columns)
    rows, seconds = [], 0.0
    for name in tqdm(arguments.problems, leave=False, disable=None):
        problem = problem_directory[name]()
        peers = {
            gradients: [
                stored.get(
                    (version("simoptlib"), name, gradients, run, FRESH),
                    astro_df,
                    name,
                    run,
                    gradients,
                )
                for run in runs
            ]
            for gradients in ((False, True) if problem.gradient_available else (False,))
        }
        if arguments.peers_only:
            continue
        began = time.process_time()
        ours = [default(name, run, not arguments.unpaired, not arguments.unscaled) for run in runs]
        seconds += time.process_time() - began
        sign = problem.minmax[0]
        for gradients, theirs in peers.items():
            cells = (
                name + (", ASTRO-DF given gradients" if gradients else ""),
                f"{'max' if sign > 0 else 'min'}, {problem.dim}-D",
                f"{problem.factors['budget']:,}",
                number(judge(name, problem.factors["initial_solution"])),
                interval(ours),
                interval(theirs),
                verdict(ours, theirs, sign),
            )
            rows.append(f"| {' | '.join(cells)} |")
    if rows:
        print("| simulation | goal | replications | start | noisyport | ASTRO-DF | ahead at 95% |")
        print("| --- | --- | ---: | ---: | ---: | ---: | --- |", *rows, sep="\n")
        print(f"noisyport took {seconds:.0f} CPU-seconds.", file=sys.stderr)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
