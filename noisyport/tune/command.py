"""The `noisyport tune` command."""

from __future__ import annotations

import argparse
import io
import math
import sys
import warnings
from pathlib import Path
from typing import Any

from noisyport import _checks, tables
from noisyport._solver_flags import add_solvers, read_solvers
from noisyport._space_file import Described, read_space
from noisyport._text import printable
from noisyport.journal import JournalError
from noisyport.journal.contents import EVALUATION, Contents
from noisyport.journal.points import Codec
from noisyport.journal.summary import load
from noisyport.tune._answer import Answer
from noisyport.tune._choices import Choices
from noisyport.tune._goal import goal
from noisyport.tune._instances import read_instances
from noisyport.tune._program import Program
from noisyport.tune._reading import Reading
from noisyport.tune._run import optimize
from noisyport.tune._start import read_point
from noisyport.tune._template import Template, quote

PATIENCE = 8  # a program that fails at random half the time then stops 1 run in 256
MEANS = ("arithmetic", "geometric")
DESCRIPTION = """Find the arguments with which a program gives the best value on average.

Each {name} in the command is filled with that parameter's value, and {seed} with a
random seed. The value is the last number that the program prints."""
EXAMPLE = """example:
  noisyport tune --param rate=1e-5:1:log --param depth=1:12:int --param kind=relu,tanh \\
      --budget 200 -- ./train --rate {rate} --depth {depth} --kind {kind} --seed {seed}"""


def add_parser(subparsers: argparse._SubParsersAction[Any]) -> None:
    parser = subparsers.add_parser(
        "tune",
        help="tune a program in any language",
        usage="%(prog)s --param NAME=RANGE ... --budget N [options] -- PROGRAM [ARGUMENT ...]",
        description=DESCRIPTION,
        epilog=EXAMPLE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.set_defaults(run=_tune)
    parser.add_argument("command", nargs="+", metavar="PROGRAM", help="with its arguments")

    add = parser.add_argument_group("what to tune").add_argument
    repeated: dict[str, Any] = {"action": "append", "default": []}
    add(
        "--param",
        **repeated,
        metavar="NAME=RANGE",
        help="LOW:HIGH[:log][:int][:step=S], or choices A,B,C",
    )
    add("--switch", **repeated, metavar="NAME=ARGUMENT", help="an argument to give or to leave out")
    add("--space", type=Path, metavar="FILE", help="a TOML file of parameters and constraints")
    add("--start", **repeated, metavar="NAME=VALUE", help="where to start (default: the middle)")
    add(
        "--baseline",
        action="extend",
        nargs="+",
        default=[],
        metavar="NAME=VALUE",
        help="the values in use today; the answer says how much it gains over them",
    )
    add("--warm-start", metavar="FILE", help="earlier results: a CSV file, or another journal")
    add("--value", metavar="COLUMN", help="the column of that CSV file that has the values")

    add = parser.add_argument_group("the mean over instances, such as input files").add_argument
    add("--instances", metavar="PATH", help="a folder, or a list of one a line, for {instance}")
    add("--test-instances", metavar="PATH", help="others, which only the final estimate goes over")
    add("--mean", choices=MEANS, default=MEANS[0], help="which one (default: %(default)s)")

    value = parser.add_argument_group("the value")
    add = value.add_argument
    add(
        "--pattern",
        **repeated,
        metavar="REGEX",
        help="take its last match, or that match's first group",
    )
    add("--time", action="store_true", help="take the program's run time in seconds")
    sense = value.add_mutually_exclusive_group().add_argument
    sense("--maximize", action="store_true", help="higher is better")
    sense("--directions", nargs="+", metavar="WAY", help="min or max for each objective")
    add("--decimal-comma", action="store_true", help="the program prints a half as 0,5")
    add("--timeout", type=float, metavar="SECONDS", help="after which a run has failed")
    add(
        "--patience",
        type=int,
        default=PATIENCE,
        metavar="N",
        help="stop if the first N runs all fail (default: %(default)s)",
    )

    add = parser.add_argument_group("several objectives: each --pattern, and --time").add_argument
    add("--front-size", type=int, metavar="N", help="the most trade-offs to offer (default: 10)")
    add("--limit", **repeated, metavar="NAME=VALUE", help="an objective's worst value of interest")

    search = parser.add_argument_group("the search")
    add = search.add_argument
    add("--budget", type=float, required=True, metavar="N", help="runs of the program")
    add("--tolerance", type=float, metavar="GAIN", help="stop once no more is left to gain nearby")
    add("--final", type=int, metavar="N", help="how many of them go to the final estimate")
    add("--seed", type=int, metavar="N", help="fixes the search, and each {seed}")
    add("--workers", type=int, default=1, metavar="N", help="runs at once (default: 1)")
    add("--ordered", action="store_true", help="with workers, let one seed give one result")
    add_solvers(search)
    add("--journal", metavar="FILE", help="records each run; the same command resumes")
    add("--progress", action=argparse.BooleanOptionalAction, help="a bar (default: on a terminal)")
    add("--explain", action=argparse.BooleanOptionalAction, default=True, help="say what matters")
    add("--json", action="store_true", help="print the answer as one JSON object")


def _earlier(journal: str | None) -> Contents | None:
    try:
        return load("--journal", journal)
    except (JournalError, TypeError):  # there is none yet, or the run will say what is wrong
        return None


def _counted_choices(space: Described, earlier: Contents | None) -> Choices:
    choices = Choices(space.parameters)
    if earlier:
        codec, runs = Codec(earlier.header["problem"]), earlier.table["kind"] == EVALUATION
        for row, value in zip(earlier.x[runs], earlier.table["value"][runs], strict=True):
            choices.count(codec.point(row), math.isfinite(value))
    return choices


def _label(arguments: argparse.Namespace, space: Described, earlier: Contents | None) -> str:
    """Names the objective in the journal, so that another's values are never mixed with its own."""
    flags = ["--time"] * arguments.time + ["--decimal-comma"] * arguments.decimal_comma
    flags += [word for pattern in arguments.pattern for word in ("--pattern", pattern)]
    flags += [f"--switch={name}={text}" for name, text in sorted(space.switches.items())]
    label = quote([*flags, "--", *arguments.command])
    recorded = earlier.header["problem"].get("label") if earlier else None
    if isinstance(recorded, str) and recorded != label:
        raise JournalError(
            f"The journal {arguments.journal} is of another command:\n  {printable(recorded)}\n"
            "Repeat that one, or give a new --journal. The old one can be its --warm-start."
        )
    return label


def _warm_start(path: str | None, column: str | None) -> Any:
    if column is None:
        return path
    if path is None:
        raise ValueError(
            "--value names a column of the --warm-start table. Give that table, or pick the "
            "program's value with --pattern."
        )
    return tables.read(path, value=column)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"noisyport: warning: {message}", file=sys.stderr)


def _instances(arguments: argparse.Namespace) -> tuple[list[str] | None, list[str] | None]:
    """Those to search on, and those of the test set."""
    if arguments.instances is None and (arguments.test_instances or arguments.mean != MEANS[0]):
        flag = "--test-instances" if arguments.test_instances else f"--mean {arguments.mean}"
        raise ValueError(f"{flag} needs --instances to search on. Give them, or leave it out.")
    searched = read_instances("--instances", arguments.instances)
    return searched, read_instances("--test-instances", arguments.test_instances)


def _tune(arguments: argparse.Namespace) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # its encoding may lack a character
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        warnings.filterwarnings("ignore", module="loky")  # without pgrep, the group is killed
        result, template, choices = _search(arguments)
    interrupted = result.stopped == "interrupted"
    answer = Answer(
        result, lambda x: quote(template.fill(x, arguments.seed or 0)), choices.failing()
    )
    show = answer.as_json if arguments.json else answer.as_text
    print(show(explain=arguments.explain and not interrupted))
    return 130 if interrupted else 0


def _search(arguments: argparse.Namespace) -> tuple[Any, Template, Choices]:
    if arguments.timeout is not None and not arguments.timeout > 0:
        raise ValueError(f"--timeout must be a number of seconds above 0, not {arguments.timeout}.")
    space = read_space(arguments.space, arguments.param, arguments.switch)
    if not space.parameters:
        raise ValueError("Say what to tune, as in --param rate=0:1 or --space space.toml.")
    instances, tested = _instances(arguments)
    template = Template(arguments.command, space, [*(instances or ()), *(tested or ())])
    template.require_program()
    decimal = "," if arguments.decimal_comma else "."
    reading = Reading(arguments.pattern, arguments.time, decimal, arguments.mean == "geometric")
    earlier = _earlier(arguments.journal)
    label = _label(arguments, space, earlier)
    choices = _counted_choices(space, earlier)
    start = read_point("--start", arguments.start, space.parameters, bounded=True)
    baseline = read_point("--baseline", arguments.baseline, space.parameters, bounded=False)
    result = optimize(
        goal(arguments, reading.names, baseline),
        Program(template, reading, arguments.timeout, choices),
        _checks.whole_number("--workers", arguments.workers, 1),
        _checks.whole_number("--patience", arguments.patience, 1),
        budget=_checks.whole_number("--budget", arguments.budget, 1),
        space=space.parameters,
        constraints=space.constraints or None,
        x0=start or None,
        instances=instances,
        test_instances=tested,
        mean=arguments.mean,
        warm_start=_warm_start(arguments.warm_start, arguments.value),
        paired=template.paired,
        final=arguments.final,
        seed=arguments.seed,
        ordered=arguments.ordered,
        solvers=read_solvers(arguments),
        journal=arguments.journal,
        label=label,
        progress=arguments.progress,
    )
    return result, template, choices
