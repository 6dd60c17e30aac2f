"""`noisyport report`."""

from __future__ import annotations

import argparse
import io
import sys
from pathlib import Path
from typing import Any

from noisyport._text import printable
from noisyport.journal.summary import read_journal


def add_parser(subparsers: argparse._SubParsersAction[Any]) -> None:
    parser = subparsers.add_parser(
        "report",
        help="summarise and draw a journal, also during its run",
        description="Print a journal's result and history, and draw its report. "
        "The journal is only read, so its run may still be going.",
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
    parser.set_defaults(run=_report)


def _report(arguments: argparse.Namespace) -> None:
    result = read_journal(arguments.journal)
    output = arguments.output or arguments.journal.with_suffix(".report.png")
    output = output if output.suffix else output.with_suffix(".png")
    if output.exists() and output.samefile(arguments.journal):
        raise ValueError(
            f"The picture would overwrite the journal {output}. Give another --output."
        )
    if isinstance(sys.stdout, io.TextIOWrapper):  # its encoding may lack a character
        sys.stdout.reconfigure(errors="backslashreplace")
    print(result, end="\n\n")
    print("\n".join(map(printable, str(result.history).split("\n"))), flush=True)
    if not arguments.no_plot:
        result.plot(output)
        print(f"\nWrote {output}")
