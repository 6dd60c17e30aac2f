"""What `tune` seeks: the lowest value, the highest, or the front of several."""

from __future__ import annotations

import argparse
import functools
import re
from collections.abc import Callable
from typing import Any

from noisyport import _checks
from noisyport._pareto.run import pareto
from noisyport._space_file import assignments, blaming, typed_number
from noisyport.run import maximize, minimize

DIRECTIONS = {"min": "minimize", "max": "maximize", "minimize": "minimize", "maximize": "maximize"}


def goal(
    arguments: argparse.Namespace, names: list[str], baseline: dict[str, Any]
) -> Callable[..., Any]:
    """`minimize`, `maximize` or `pareto`, with the arguments that the others do not take."""
    directions = _directions(arguments, names)
    if len(names) == 1:
        _refuse({"--limit": arguments.limit or None, "--front-size": arguments.front_size}, 1)
        search = maximize if directions == ["maximize"] else minimize
        return functools.partial(search, baseline=baseline or None, tolerance=arguments.tolerance)
    _refuse({"--baseline": baseline or None, "--tolerance": arguments.tolerance}, len(names))
    limits = {}
    for name, text in assignments("--limit", arguments.limit).items():
        with blaming(f"--limit {name}={text}"):
            limits[_checks.one_of("The name", name, tuple(names))] = typed_number(text)
    size = {} if arguments.front_size is None else {"size": arguments.front_size}
    named = dict(zip(names, directions, strict=True))
    return functools.partial(pareto, directions=named, limits=limits, **size)


def _directions(arguments: argparse.Namespace, names: list[str]) -> list[str]:
    """Beside other objectives, the run time is a cost, which `--maximize` does not reach."""
    if not arguments.directions:
        directions = ["maximize" if arguments.maximize else "minimize"] * len(names)
        return [*directions[:-1], "minimize"] if arguments.time and names[1:] else directions
    words = re.findall(r"[^,\s]+", " ".join(arguments.directions))
    if len(words) != len(names):
        raise ValueError(
            f"--directions has {len(words)} items, and the objectives are {', '.join(names)}. "
            "Give min or max for each, in that order."
        )
    return [DIRECTIONS[_checks.one_of("Each of --directions", w, tuple(DIRECTIONS))] for w in words]


def _refuse(flags: dict[str, Any], count: int) -> None:
    for flag, value in flags.items():
        if value is not None:
            needs = "several objectives" if count == 1 else "one objective"
            raise ValueError(
                f"{flag} needs {needs}, and --pattern and --time give {count}. Leave it out."
            )
