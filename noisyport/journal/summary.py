"""What a journal says of its run, read without any solver."""

from __future__ import annotations

import dataclasses
import os
from collections import Counter
from typing import Any

import numpy as np

from noisyport._engine.events import FinalSamples
from noisyport._engine.summary import stored_result
from noisyport._engine.tally import account
from noisyport._engine.values import known_errors
from noisyport._history_json import history_from_json
from noisyport.history import History
from noisyport.journal.contents import EVALUATION, HISTORY, Contents, parse
from noisyport.journal.file import JournalError, checked_path
from noisyport.journal.points import Codec, same_rows
from noisyport.result import Result


def load(name: str, path: Any) -> Contents:
    """Read a journal without its lock, so also while a run writes it."""
    path = checked_path(name, path)
    try:
        with open(path, "rb") as file:
            data = file.read()
    except OSError as error:
        raise JournalError(f"Cannot read the journal {path}: {error.strerror}.") from error
    contents = parse(path, data)
    if contents is None:
        raise JournalError(f"The journal {path} is empty. Start its run first.")
    return contents


def spent_rows(table: np.ndarray) -> np.ndarray:
    """The rows that count against the budget."""
    purpose = table["purpose"]
    outside = (purpose == "spent") | (purpose == "spent, adopted")
    return np.flatnonzero((table["kind"] == EVALUATION) | outside)


def recorded_history(contents: Contents, codec: Codec, end: int) -> History:
    """The history as it stood after `end` rows."""
    entries = {
        kind: [
            event | {field: event[stored] for field, stored in renamed.items()}
            for row, event in contents.of_type(name)
            if row <= end
        ]
        for kind, (name, renamed) in HISTORY.items()
    }
    history = history_from_json(entries, codec.read)
    table = contents.table[spent_rows(contents.table[:end])]
    solvers = (solver or "outside" for solver in table["solver"])
    history.spent = dict(Counter(map(account, table["purpose"], solvers)))
    return history


def final_samples(contents: Contents, codec: Codec, end: int) -> FinalSamples | None:
    """The fresh evaluations of the last recommendation, unless the search went on after them."""
    table = contents.table[:end]
    told, final = table["kind"] == EVALUATION, table["purpose"] == "final"
    searched = table["trial"][told & ~final].max(initial=-1)
    rows = np.flatnonzero(told & final & (table["trial"] > searched))
    if not rows.size:
        return None
    x = contents.x[rows[table["trial"][rows].argmax()]]
    rows = rows[same_rows(contents.x[rows], x)]
    table, measured = table[rows], contents.constraints(rows)
    errors = known_errors(table["stderr"])
    return FinalSamples(codec.point(x), table["solver"][-1], table["value"], errors, measured)


def read_journal(path: str | os.PathLike[str]) -> Result:
    """The result that a journal holds so far. It needs no solver, and works during the run.

    A category that is not a number, a string or None is given by its label in the journal.

    >>> import noisyport
    >>> _ = noisyport.minimize(sum, bounds=[(0, 1)], budget=20, journal="run.jsonl")
    >>> read_journal("run.jsonl").nfev
    20
    """
    contents = load("journal", path)
    problem, run, table = contents.header["problem"], contents.header["run"], contents.table
    codec, spent = Codec(problem), spent_rows(table)
    history = recorded_history(contents, codec, len(table))
    if history.trace:
        latest = FinalSamples(history.trace[-1].x, history.trace[-1].solver)
    else:
        latest = FinalSamples(codec.read(run["start"]), str([*run["solvers"], ""][0]))
    result = stored_result(
        contents.x[spent],
        table["value"][spent],
        final_samples(contents, codec, len(table)) or latest,
        history,
        maximize=problem["maximize"],
        decode=codec.point,
        error=contents.last_error,
        constraints=contents.constraints(spent),
    )
    budget = [run, *(event for _, event in contents.of_type("budget"))][-1]["budget"]
    unfinished = budget is not None and len(spent) < budget
    return dataclasses.replace(result, stopped="unfinished" if unfinished else None)
