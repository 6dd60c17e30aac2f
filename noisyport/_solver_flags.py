"""The flags that name solvers, which every command takes in the same forms."""

from __future__ import annotations

import argparse
import itertools
import re
from typing import Any

# A comma parts two names, and so does a space unless it is beside a + or before a bracket.
BETWEEN_NAMES = r",|(?<=[\w)])\s+(?=\w)"
HELP = "default, or names from `noisyport solvers`, with commas or spaces between them"


def split(text: str, separator: str) -> list[str]:
    """The parts of `text` between those matches of `separator` that are outside brackets."""
    depths = list(itertools.accumulate((c == "(") - (c == ")") for c in text))
    cuts = [match.span() for match in re.finditer(separator, text) if not depths[match.start()]]
    ends = [0, *itertools.chain(*cuts), len(text)]
    return [text[start:end].strip() for start, end in zip(ends[::2], ends[1::2], strict=True)]


def add_solvers(
    parser: argparse._ActionsContainer, positional: argparse.Action | None = None, help: str = HELP
) -> None:
    """Add `--solvers a,b`, `--solvers a b` and a repeatable `--solver`, for `read_solvers`.

    `--solvers` takes all the words after it. So name the command's one `positional` argument, if
    it has one, which then gets the last of those words unless it is given elsewhere.
    """

    class Words(argparse.Action):
        def __call__(self, _: Any, arguments: Any, words: Any, flag: str | None = None) -> None:
            arguments.solvers = [*(arguments.solvers or ()), *words]
            if positional and len(words) > 1:
                positional.required = False
                arguments.spare_word = positional.dest, len(arguments.solvers) - 1

    parser.add_argument("--solvers", nargs="+", action=Words, metavar="NAME", help=help)
    parser.add_argument(
        "--solver", action="append", dest="solvers", metavar="NAME", help="one more of them"
    )


def read_solvers(arguments: argparse.Namespace) -> list[str] | None:
    """The names, or None if there are none. Call it before reading the positional argument."""
    words = list(arguments.solvers or ())
    if spare := getattr(arguments, "spare_word", None):
        name, place = spare
        if getattr(arguments, name) is None:
            setattr(arguments, name, words.pop(place))
    return [name for word in words for name in split(word, BETWEEN_NAMES) if name] or None
