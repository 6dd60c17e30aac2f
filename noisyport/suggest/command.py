"""`noisyport suggest`."""

from __future__ import annotations

import argparse
import io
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
from noisyport.suggest._best import Best, best
from noisyport.suggest._experiments import Experiments, read_experiments
from noisyport.suggest._proposals import propose
from noisyport.suggest._sheet import Sheet
from noisyport.tables._header import key
from noisyport.tables._table import VALUE

MAX_COUNT = 2000  # rows in one call, which is more than the largest plate has wells
MAX_NOTES = 10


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
    lines = [_counts(experiments)]
    if found := best(experiments, space, arguments.maximize):
        lines += _best(found, arguments.value, arguments.maximize)
    if count:
        sheet.require_closed()
        options = {"constraints": described.constraints, "maximize": arguments.maximize}
        first = sheet.add(propose(experiments, space, count, seed, solvers=solvers, **options))
        rows = "1 row" if count == 1 else f"{count:,} rows"
        lines += [f"Added {rows} to {sheet.path}, from line {first:,}."]
        lines += [f"Fill in {arguments.value}, or write failed there, and run this again."]
    _print(experiments.notes, lines)


def _counts(experiments: Experiments) -> str:
    failed = int(np.isnan(experiments.values).sum())
    measured, pending = len(experiments.values) - failed, len(experiments.pending)
    return f"So far: {measured:,} measured, {failed:,} failed, {pending:,} still to run."


def _best(found: Best, value: str, maximize: bool) -> list[str]:
    where = ("line " if len(found.lines) == 1 else "lines ") + ", ".join(map(str, found.lines[:10]))
    where += ", ..." if found.lines[10:] else ""
    mean = "" if len(found.lines) == 1 else f", the mean of {len(found.lines):,}"
    shown = {n: f"{v:.10g}" if isinstance(v, float) else spell(v) for n, v in found.x.items()}
    return [
        f"Best setting, for the {'highest' if maximize else 'lowest'} {value} ({where}):",
        *(f"  {name} = {text}" for name, text in shown.items()),
        f"Measured there: {found.mean:.6g}{mean}.",
    ]


def _print(notes: list[str], lines: list[str]) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # the rows are written, so this must not fail
        sys.stdout.reconfigure(errors="backslashreplace")
    if (more := len(notes) - MAX_NOTES) > 0:
        notes = [*notes[:MAX_NOTES], f"There are {more:,} more such notes."]
    for note in notes:
        print(f"note: {printable(note)}", file=sys.stderr)
    print(*map(printable, lines), sep="\n")
