"""Finds out why a journal stopped replaying."""

from __future__ import annotations

import reprlib
from typing import Any

import numpy as np

from noisyport._engine.setup import Setup
from noisyport._space import Space, decode_one
from noisyport.journal.contents import OBSERVATION, Contents
from noisyport.journal.points import Codec, same_rows
from noisyport.journal.vectors import describe_front
from noisyport.revision import revision


def describe_search(space: Space, setup: Setup, codec: Codec) -> dict[str, Any]:
    """What decides the proposals and can be written down. Functions and options cannot."""
    return {
        "solvers": list(setup.factories),
        "start": codec.plain(decode_one(space, space.start)),
        "method": setup.method,
        "sharing": setup.sharing,
        "revision": revision(),
    } | describe_front(setup.objectives, bool(space.region))


def last_search(contents: Contents) -> dict[str, Any]:
    """The search that wrote last, for which the whole journal is known to replay."""
    return [contents.header["run"], *(event for _, event in contents.of_type("search"))][-1]


def cause(contents: Contents, search: dict[str, Any], codec: Codec, row: int) -> str | None:
    """Why `search` did not ask for the point in `row`, or None if the revision explains it."""
    recorded = last_search(contents)

    def difference(name: str, key: str) -> str:
        there, here = reprlib.repr(recorded.get(key)), reprlib.repr(search[key])
        return f"{name} is {there} there and {here} here"

    there, here = codec.parse([recorded["start"], search["start"]])
    if not same_rows(there, here, 1e-9 * np.nanmax(np.abs(here), initial=0), 1e-9):
        return difference("x0", "start")
    if recorded.get("revision") != search["revision"]:  # whose defaults may be others
        return None
    for key in "solvers", "method", "sharing", "front":
        if recorded.get(key) != search.get(key):
            return difference(key, key)
    return _edit(contents, row) or (
        "the constraints, the scale, the schedule or a solver's options differ from those that "
        "wrote it, or a record was edited"
    )


def _edit(contents: Contents, row: int) -> str | None:
    """A line that is repeated in `row`, or missing before it."""
    table = contents.table
    if row == len(table):  # every value replayed, and a pending trial did not
        return None
    trials = np.where(table["kind"] == OBSERVATION, -1, table["trial"])
    if trials[row] >= 0 and trials[row] in trials[:row]:
        return f"trial {trials[row]} is there twice, so a line was copied"
    # A warm start gives up the trials that were under way, which leaves gaps before it.
    first = max((warm.asked for warm in contents.warm_starts() if warm.end <= row), default=0)
    missing = np.setdiff1d(np.arange(first, min(trials[row], first + len(table))), trials)
    # Those that were under way when the run stopped are missing too, but are its latest ones.
    missing = missing[missing < trials.max() - table["ahead"].max()]
    if missing.size:
        return f"trial {missing[0]} is missing, so its line was deleted or it was never told"
    return None
