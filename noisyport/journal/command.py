"""`noisyport report`."""

from __future__ import annotations

import argparse
import io
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

from noisyport._history_json import history_to_json
from noisyport._labels import finite
from noisyport._text import printable
from noisyport.journal.summary import read_journal
from noisyport.result import Result

FIELDS: tuple[str, ...] = (
    "x",
    "fun",
    "stderr",
    "interval",
    "samples",
    "nfev",
    "failures",
    "maximize",
    "solver",
)
FIELDS += "noise", "mean", "caution", "feasible", "error", "stopped"


def add_parser(subparsers: argparse._SubParsersAction[Any]) -> None:
    parser = subparsers.add_parser(
        "report",
        help="summarise and draw a journal, also during its run",
        description="Print a journal's result, what matters in it and its history, and draw its "
        "report. The journal is only read, so its run may still be going.",
    )
    parser.add_argument("journal", type=Path, help="the file given as journal=")
    picture = parser.add_mutually_exclusive_group()
    picture.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="a .png, .svg or .pdf file (default: run.report.png beside run.jsonl)",
    )
    picture.add_argument("--no-plot", action="store_true", help="print the text only")
    parser.add_argument(
        "--json", action="store_true", help="print JSON instead, and draw only if --output is given"
    )
    parser.set_defaults(run=_report)


def _report(arguments: argparse.Namespace) -> None:
    result: Any = read_journal(arguments.journal)
    output = arguments.output or arguments.journal.with_suffix(".report.png")
    output = output if output.suffix else output.with_suffix(".png")
    if output.exists() and output.samefile(arguments.journal):
        raise ValueError(
            f"The picture would overwrite the journal {output}. Give another --output."
        )
    if isinstance(sys.stdout, io.TextIOWrapper):  # its encoding may lack a character
        sys.stdout.reconfigure(errors="backslashreplace")
    data: Any = arguments.json and (
        _plain(result) if isinstance(result, Result) else result.to_dict()
    )
    print(json.dumps(data, allow_nan=False) if data else _text(result), flush=True)
    if hasattr(result, "plot") and (arguments.output or not (arguments.no_plot or data)):
        result.plot(output)
        print(f"\nWrote {output}", file=sys.stderr if data else sys.stdout)
    elif arguments.output:
        raise ValueError("The journal of a select has a table and no picture. Leave out --output.")


def _text(result: Any) -> str:
    """The journal of a `select` or of a front gives a table, which says it all."""
    if not isinstance(result, Result):
        return str(result)
    history = "\n".join(map(printable, str(result.history).split("\n")))
    return f"{result}\n\n{result.explain()}\n\n{history}"


def _plain(result: Result) -> dict[str, Any]:
    history, gain = result.history, result.gain
    return {
        **{name: _known(getattr(result, name)) for name in FIELDS},
        "gain": gain and _known(gain._asdict()) | {"shown": gain.shown},
        "constraints": [_known(c._asdict()) | {"feasible": c.feasible} for c in result.constraints],
        "insight": result.explain().to_dict(),
        "history": {"spent": history.spent, **history_to_json(history, _known, {})},
    }


def _known(data: Any) -> Any:
    """Plain JSON, with null for a number that is not finite."""
    if isinstance(data, dict):
        return {key: _known(value) for key, value in data.items()}
    if isinstance(data, tuple | np.ndarray):
        return list(map(_known, data))
    return finite(data) if isinstance(data, float) else data
