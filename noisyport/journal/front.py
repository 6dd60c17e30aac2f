"""What the journal of a run with several objectives says of its front."""

from __future__ import annotations

from typing import Any

import numpy as np

from noisyport._engine.front.objectives import from_event
from noisyport._engine.front.stored import front_of_rows
from noisyport.front import Front
from noisyport.history import History
from noisyport.journal.contents import Contents
from noisyport.journal.points import Codec
from noisyport.journal.spaces import described_space
from noisyport.journal.vectors import objectives_in


def _latest(contents: Contents, kind: str) -> dict[str, Any]:
    return [contents.header["run"], *(event for _, event in contents.of_type(kind))][-1]


def recorded_front(contents: Contents, history: History, spent: np.ndarray) -> Front:
    """A journal does not hold known constraints, so under them only its own points are offered."""
    problem, table, search = contents.header["problem"], contents.table, _latest(contents, "search")
    codec, objectives = Codec(problem), objectives_in(problem, contents.header["run"] | search)
    assert objectives
    final = table["purpose"] == "final"
    # A trial of the search that was told late does not end the final ones.
    late = table["trial"] > table["trial"][~final].max(initial=-1)
    rows = np.argsort(final & late, kind="stable")
    outputs = from_event(table["value"], contents.constraints(slice(None)), 2 * objectives.number)
    seeds = np.where(table["seed"] < 0, -1 - np.arange(len(table)), table["seed"])
    return front_of_rows(
        described_space(problem, codec.read(contents.header["run"]["start"])),
        objectives,
        [codec.point(row) for row in contents.x[rows]],
        outputs[rows],
        (final & late)[rows],
        seeds=seeds[rows] if problem["paired"] else None,
        instances=contents.instances,
        dealt=table["instance"][rows],
        tried_only=bool(search.get("front", {}).get("constrained")),
        nfev=len(spent),
        failures=int(np.isnan(table["value"][spent]).sum()),
        history=history,
        error=contents.last_error,
        stopped="unfinished" if len(spent) < (_latest(contents, "budget")["budget"] or 0) else None,
    )
