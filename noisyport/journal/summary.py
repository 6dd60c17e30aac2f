"""What a journal says of its run, read without any solver."""

from __future__ import annotations

import dataclasses
import functools
import os
from collections import Counter
from typing import Any

import numpy as np

from noisyport._engine.estimate import BASELINE
from noisyport._engine.events import FinalSamples
from noisyport._engine.instances import levelled
from noisyport._engine.summary import stored_result
from noisyport._engine.tally import account
from noisyport._engine.values import known_errors
from noisyport._history_json import history_from_json
from noisyport.history import History
from noisyport.insight.record import Evaluations, Record
from noisyport.journal.choices import read_ranking
from noisyport.journal.contents import EVALUATION, HISTORY, REJECTION, Contents, parse
from noisyport.journal.file import JournalError, checked_path
from noisyport.journal.points import Codec, same_rows
from noisyport.journal.spaces import described_space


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


def _aside(contents: Contents, table: np.ndarray) -> np.ndarray:
    """Which rows the search does not see: the baseline's, and the final ones over instances."""
    return np.isin(table["purpose"], [BASELINE, "final"] if contents.instances else [BASELINE])


def searched_and_aside(contents: Contents, table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows of `table` that were spent: those that the search saw, and the others."""
    spent = spent_rows(table)
    aside = _aside(contents, table)[spent]
    return spent[~aside], spent[aside]


def seen_rows(contents: Contents) -> np.ndarray:
    """The rows that the search learnt from, with those of a warm start."""
    table = contents.table
    return np.flatnonzero((table["kind"] != REJECTION) & ~_aside(contents, table))


def _evaluations(contents: Contents) -> Evaluations:
    problem, rows = contents.header["problem"], seen_rows(contents)
    codec, table = Codec(problem), contents.table[rows]
    values, errors = table["value"], table["stderr"]
    seeds = table["seed"] if problem["paired"] else table["instance"]
    if (instances := contents.instances) and (dealt := table["instance"] >= 0).any():
        scale, back = (np.log, np.exp) if instances.geometric else (np.array, np.array)
        values[dealt] = back(levelled(table["instance"][dealt], scale(values[dealt])))
        errors[dealt] = np.nan
    return Evaluations(
        described_space(problem, codec.read(contents.header["run"]["start"])),
        [codec.point(row) for row in contents.x[rows]],
        values,
        errors,
        np.where(seeds < 0, -1 - rows, seeds),
        contents.constraints(rows),
    )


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
    beside = told & (table["purpose"] == BASELINE)
    searched = table["trial"][told & ~final & ~beside].max(initial=-1)
    rows = np.flatnonzero(told & final & (table["trial"] > searched))
    # A search that is taken up again may meet its tolerance at once, and its estimate starts anew.
    ended = [row for row, event in contents.of_type("ending") if row <= end and event["reason"]]
    rows = rows[rows >= max(ended, default=0)]
    if not rows.size:
        return None
    x = contents.x[rows[table["trial"][rows].argmax()]]
    rows = rows[same_rows(contents.x[rows], x)]
    # A fallback starts the baseline's trials anew too.
    others = np.flatnonzero(beside & (table["trial"] > table["trial"][rows].min()))
    baseline = _samples(contents, codec, others) if others.size else None
    return _samples(contents, codec, rows)._replace(baseline=baseline)


def _samples(contents: Contents, codec: Codec, rows: np.ndarray) -> FinalSamples:
    table, dealt = contents.table[rows], contents.instances is not None
    return FinalSamples(
        codec.point(contents.x[rows[0]]),
        table["solver"][-1],
        table["value"],
        known_errors(table["stderr"]),
        contents.constraints(rows),
        table["seed"] if dealt or contents.header["problem"]["paired"] else None,
        table["instance"] if dealt else None,
    )


def read_journal(path: str | os.PathLike[str]) -> Any:
    """The result that a journal holds so far. It needs no solver, and works during the run.

    It is a `Result`, a `Front` for a run with several objectives, or a `Ranking` for `select`.

    A category that is not a number, a string or None is given by its label in the journal.

    >>> import noisyport
    >>> _ = noisyport.minimize(sum, bounds=[(0, 1)], budget=20, journal="run.jsonl")
    >>> read_journal("run.jsonl").nfev
    20
    """
    contents = load("journal", path)
    problem, run, table = contents.header["problem"], contents.header["run"], contents.table
    codec, (spent, aside) = Codec(problem), searched_and_aside(contents, table)
    history = recorded_history(contents, codec, len(table))
    if "candidates" in problem:
        return read_ranking(contents)
    if "objectives" in problem:
        from noisyport.journal.front import recorded_front  # which one objective need not import

        return recorded_front(contents, history, spent_rows(table))
    if history.trace:
        latest = FinalSamples(history.trace[-1].x, history.trace[-1].solver)
    else:
        latest = FinalSamples(codec.read(run["start"]), str([*run["solvers"], ""][0]))
    final = final_samples(contents, codec, len(table)) or latest
    ending = contents.ending(len(table))
    if "baseline" in problem and not final.baseline:
        final = final._replace(baseline=FinalSamples(codec.read(problem["baseline"]), BASELINE))
    result = stored_result(
        contents.x[spent],
        table["value"][spent],
        final,
        history,
        maximize=problem["maximize"],
        decode=codec.point,
        error=contents.last_error,
        constraints=contents.constraints(spent),
        aside=table["value"][aside],
        record=Record(functools.partial(_evaluations, contents)),
        instances=contents.instances,
        ending=ending.reason if ending else None,
    )
    budget = [run, *(event for _, event in contents.of_type("budget"))][-1]["budget"]
    ends = [budget, ending and ending.searched + ending.final]
    unfinished = len(spent) + len(aside) < min(filter(None, ends), default=0)
    return dataclasses.replace(result, stopped="unfinished") if unfinished else result
