"""The `noisyport bench` command."""

from __future__ import annotations

import argparse
import importlib
import itertools
import math
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from noisyport._solver_flags import add_solvers, read_solvers
from noisyport.bench import specs
from noisyport.bench.noise import MODELS
from noisyport.bench.runner import Grid
from noisyport.schedule import Schedule

SOLVERS = ["default", "cma"]
SCHEDULES = {"default": None, "paper": Schedule.paper(), "paper-no-lag": Schedule.paper(lag=False)}
EXAMPLE = """example:
  noisyport bench --solvers "default,cma,fabian(gamma=0.49, c=2),cma+spsa" \\
      --problems sphere bbob-8 --dimensions 2 10 --noise "additive(0.1)" bbob-cauchy"""


def add_parser(subparsers: argparse._SubParsersAction[Any]) -> None:
    parser = subparsers.add_parser(
        "bench",
        help="compare solvers on noisy test problems",
        description="Run solvers x problems x seeds, and write a table, CSVs and regret curves.",
        epilog=EXAMPLE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.set_defaults(run=_run)

    def option(flag: str, default: Any, text: str, **more: Any) -> None:
        several = isinstance(default, list)
        shown = " ".join(map(str, default)) if several else default
        text += "" if default is None else f" (default: {shown})"
        parser.add_argument(
            flag, default=default, help=text, nargs="+" if several else None, **more
        )

    add_solvers(
        parser,
        help="each is default, a name from `noisyport solvers`, name(option=value), your own "
        f"module:Class, or a portfolio such as default+spsa (default: {' '.join(SOLVERS)})",
    )
    option(
        "--problems",
        ["sphere"],
        "sphere, bbob-1 to bbob-24, bbob for all 24, or your own module:function",
        metavar="PROBLEM",
    )
    option("--dimensions", [5], "of each problem", type=int, metavar="D")
    option("--noise", ["additive"], f"none, {', '.join(MODELS)}; with options as in additive(0.1)")
    option("--budget", 2000, "evaluations a run", type=float, metavar="N")
    option("--seeds", 15, "runs of each solver on each problem", type=int, metavar="N")
    option("--target", None, "the ERT's regret (default: 1%% of that at the start)", type=float)
    option("--method", "inopa", "of portfolios", choices=("inopa", "nopa"))
    option("--schedule", "default", "of portfolios", choices=tuple(SCHEDULES))
    parser.add_argument("--sharing", action=argparse.BooleanOptionalAction, help="in portfolios")
    option("--workers", None, "processes (default: one a core)", type=int, metavar="N")
    option("--output", "noisyport-bench", "where the files go", type=Path, metavar="FOLDER")
    parser.add_argument(
        "--progress", action=argparse.BooleanOptionalAction, help="a bar (default: on a terminal)"
    )


def _grid(arguments: argparse.Namespace) -> Grid:
    shared = {
        "method": arguments.method,
        "schedule": SCHEDULES[arguments.schedule],
        "sharing": arguments.sharing,
    }
    texts = read_solvers(arguments) or SOLVERS
    solvers = {text: {"solvers": specs.solvers(text), **shared} for text in texts}
    noises = [specs.noise(text) for text in arguments.noise]
    cases = itertools.product(arguments.problems, arguments.dimensions, noises)
    problems = [problem for case in cases for problem in specs.problems(*case)]
    return Grid(solvers, problems, arguments.budget, arguments.seeds)


def _require_output(folder: Path) -> None:
    """Learn before the runs, not after them, whether their results can be written."""
    importlib.import_module("noisyport.bench.plots")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise OSError(
            f"Cannot write in {str(folder)!r}: {error.strerror}. Give another folder as --output."
        ) from error


def _run(arguments: argparse.Namespace) -> int:
    if arguments.target is not None and not 0 <= arguments.target < math.inf:
        raise ValueError(f"--target must be a finite regret, zero or more, not {arguments.target}.")
    grid = _grid(arguments)
    _require_output(arguments.output)
    try:
        grid.run(arguments.workers, arguments.progress)
    finally:  # after Ctrl-C or an error too, the runs that finished are kept
        benchmark = grid.benchmark()
        if grid.done:
            print(benchmark.table(arguments.target), flush=True)
            names = ", ".join(p.name for p in benchmark.save(arguments.output, arguments.target))
            where = f"in {arguments.output}: {names}"
            print(f"\nWrote {len(grid.done):,} of {len(grid):,} runs {where}", file=sys.stderr)
    return int(all(np.isinf(curves.regret[:, -1]).all() for curves in benchmark))
