"""`noisyport export`."""

from __future__ import annotations

import argparse
import io
import sys
from typing import Any

from noisyport.tables._export import to_csv


def add_parser(subparsers: argparse._SubParsersAction[Any]) -> None:
    parser = subparsers.add_parser(
        "export",
        help="write a journal's evaluations as CSV",
        description="Write a journal's evaluations as a CSV table, which a warm start can read. "
        "The journal is only read, so its run may still be going.",
    )
    parser.add_argument("journal", help="the file given as journal= or --journal")
    parser.add_argument("-o", "--output", metavar="FILE", help="default: standard output")
    parser.set_defaults(run=_export)


def _export(arguments: argparse.Namespace) -> None:
    if not arguments.output and isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="")
    to_csv(arguments.journal, arguments.output or sys.stdout)
