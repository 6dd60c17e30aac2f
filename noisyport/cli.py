"""The `noisyport` command."""

from __future__ import annotations

import argparse
import os
import shutil
import sys
import textwrap
import warnings
from collections.abc import Sequence

import noisyport
from noisyport import plugins
from noisyport.bench import command as bench
from noisyport.errors import OptimizationError, PluginWarning
from noisyport.journal import command as report
from noisyport.suggest import command as suggest
from noisyport.tables import command as export
from noisyport.tune import command as tune


def _list_solvers(_: argparse.Namespace) -> None:
    width = min(shutil.get_terminal_size().columns, 100)
    for name, entry in sorted(plugins.registry().items()):
        print(f"{name} ({entry.package})")
        print(textwrap.indent(textwrap.fill(entry.advice, max(width - 4, 20)), "    "))


def _parser(command: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="noisyport", description=noisyport.__doc__)
    parser.add_argument("--version", action="version", version=noisyport.__version__)
    subparsers = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    listing = subparsers.add_parser("solvers", help="list the solvers and when to use each")
    listing.set_defaults(run=_list_solvers)
    for module in tune, suggest, bench, report, export:
        module.add_parser(subparsers)
    if command in subparsers.choices:  # so that it does not wait for the plugins' libraries to load
        return parser
    for label, _, manager in plugins.load("noisyport.commands") + plugins.load():
        try:
            manager.hook.noisyport_commands(subparsers=subparsers)
        except Exception as error:
            message = f"The {label} failed in noisyport_commands: {error!r}."
            warnings.warn(message, PluginWarning, stacklevel=1)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    arguments = _parser(argv[0] if argv else None).parse_args(argv or ["--help"])
    try:
        return arguments.run(arguments) or 0
    except BrokenPipeError:  # its reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # for the flush at exit
        return 1
    except (ValueError, TypeError, OSError, ImportError, OptimizationError) as error:
        print(f"noisyport: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
