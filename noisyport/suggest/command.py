"""`noisyport suggest`."""

from __future__ import annotations

import argparse
import io
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np

from noisyport._checks import whole_number
from noisyport._solver_flags import add_solvers, read_solvers
from noisyport._space import Named, make_space
from noisyport._space_file import read_space, spell
from noisyport._text import printable
from noisyport.journal.points import describe
from noisyport.suggest._best import Measured, Modelled, best_measured, best_modelled
from noisyport.suggest._experiments import Experiments, read_experiments
from noisyport.suggest._proposals import informed, propose
from noisyport.suggest._sheet import Sheet
from noisyport.tables._header import key
from noisyport.tables._table import VALUE

MAX_COUNT = 2000  # rows in one call, which is more than the largest plate has wells
MAX_NOTES = 10
SOLVER = "gp"  # the others learn from their own earlier steps, which a sheet does not hold


def add_parser(subparsers: argparse._SubParsersAction[Any]) -> None:
    parser = subparsers.add_parser(
        "suggest",
        help="add the next experiments to a CSV sheet",
        description="Add rows to run by hand to a CSV sheet, and print the best setting so far. "
        "Fill in each row's outcome, or the word failed, and run it again.",
    )
    add = parser.add_argument
    sheet = add("sheet", metavar="SHEET", help="the CSV file, which is made if there is none")
    add("--space", type=Path, metavar="FILE", help="a TOML file of parameters and constraints")
    add(
        "--param",
        action="append",
        default=[],
        metavar="NAME=RANGE",
        help="a parameter, as in heat=20:120:step=0.5 or oven=gas,electric",
    )
    add("--count", type=int, default=1, metavar="N", help="rows to add; 0 only prints (default 1)")
    add("--value", default=VALUE, metavar="COLUMN", help="the outcome's column (default value)")
    add("--maximize", action="store_true", help="higher is better; give it at every call")
    add("--seed", type=int, metavar="N", help="makes the same sheet get the same rows")
    add_solvers(parser, sheet)
    parser.set_defaults(run=_suggest)


def _suggest(arguments: argparse.Namespace) -> None:
    solvers = read_solvers(arguments)
    count = whole_number("--count", arguments.count, 0)
    if count > MAX_COUNT:
        raise ValueError(f"--count is {count:,} and the limit is {MAX_COUNT:,}. Lower it.")
    seed = None if arguments.seed is None else whole_number("--seed", arguments.seed, 0)
    described = read_space(arguments.space, arguments.param)
    if not described.parameters:
        raise ValueError("Say what can be set: give --space FILE, or --param NAME=RANGE.")
    if key(arguments.value) in ["", *map(key, described.parameters)]:
        raise ValueError(
            f"The outcome's column cannot be called {arguments.value!r}. Give --value a name that "
            "no parameter has."
        )
    space = make_space(None, None, described.parameters, None, described.constraints)
    assert isinstance(space, Named)
    sheet = Sheet(arguments.sheet, describe(space), arguments.value)
    experiments = read_experiments(sheet.table, sheet.layout, space)
    # With one seed for every call, each would begin with the same random points.
    sizes = len(experiments.points), len(experiments.pending)
    rng = np.random.default_rng(None if seed is None else [seed, *sizes])
    portfolio = informed(
        experiments,
        space,
        rng,
        constraints=described.constraints,
        maximize=arguments.maximize,
        workers=max(count, 1),
        solvers=solvers or SOLVER,
    )
    lines = [_counts(experiments)]
    if measured := best_measured(experiments, arguments.maximize):
        lines += _best(best_modelled(portfolio, space), measured, arguments)
    if count:
        sheet.require_closed()
        first = sheet.add(propose(portfolio, experiments, space, count, rng))
        rows = "1 row" if count == 1 else f"{count:,} rows"
        lines += [f"Added {rows} to {sheet.path}, from line {first:,}."]
        lines += [f"Fill in {arguments.value}, or write failed there, and run this again."]
    _print(experiments.notes, lines)


def _counts(experiments: Experiments) -> str:
    failed = int(np.isnan(experiments.values).sum())
    measured, pending = len(experiments.values) - failed, len(experiments.pending)
    return f"So far: {measured:,} measured, {failed:,} failed, {pending:,} still to run."


def _best(
    modelled: Modelled | None, measured: Measured, arguments: argparse.Namespace
) -> list[str]:
    aim = f"{'highest' if arguments.maximize else 'lowest'} {arguments.value}"
    lines = [
        f"Best setting, for the {aim}:",
        *(f"  {s}" for s in _setting((modelled or measured).x)),
    ]
    if modelled:
        _, estimate, low, high = modelled
        digits = 2 + math.ceil(math.log10(max(abs(estimate) / (high - low or 1), 1)))
        figures = [f"{float(f'{figure:.{digits}g}'):.12g}" for figure in (estimate, low, high)]
        lines += ["Estimate: {} (95%: {} to {}). This is a model's figure.".format(*figures)]
    listed = ", ".join(map(str, measured.lines[:10])) + (", ..." if measured.lines[10:] else "")
    where = f"as the mean of lines {listed}" if measured.lines[1:] else f"on line {listed}"
    setting = "; ".join(_setting(measured.x))
    return [*lines, f"Best measured: {measured.mean:.10g} {where} ({setting})."]


def _setting(x: dict[str, Any]) -> list[str]:
    return [
        f"{k} = {format(v, '.15g') if isinstance(v, float) else spell(v)}" for k, v in x.items()
    ]


def _print(notes: list[str], lines: list[str]) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # the rows are written, so this must not fail
        sys.stdout.reconfigure(errors="backslashreplace")
    if (more := len(notes) - MAX_NOTES) > 0:
        notes = [*notes[:MAX_NOTES], f"There are {more:,} more such notes."]
    for note in notes:
        print(f"note: {printable(note)}", file=sys.stderr)
    print(*map(printable, lines), sep="\n")
