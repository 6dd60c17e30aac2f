"""Turns a journal's rows into the steps of a replay.

From the first point that the engine does not ask for again, the remaining rows are a warm start,
and a "warm start" record has later replays do the same.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from noisyport._engine.engine import Engine
from noisyport._engine.events import Abandoned, BudgetSet, Issued, Observed, Restored, Told
from noisyport._engine.replay import Asked, Diverged, Expected, Step, replay
from noisyport.journal.contents import EVALUATION, OBSERVATION, REJECTION, Contents
from noisyport.journal.points import Codec
from noisyport.journal.summary import final_samples, recorded_history, spent_rows

CHECK_EVERY = 256  # rows, which makes checking cheap beside the solvers' work
TOLERANCE = 1e-9  # of each coordinate's range in the journal, for another machine's rounding


def budget_of(record: dict[str, Any]) -> BudgetSet:
    return BudgetSet(record["budget"], record["final"], record["workers"])


def resume(
    build: Callable[[], Engine], contents: Contents, codec: Codec
) -> tuple[Engine, int | None]:
    """The engine, and how many rows were replayed if a new warm start had to take the rest."""
    warm: dict[int, int] = {}  # the first row of each warm start, and the row after it
    for end, event in contents.of_type("warm start"):
        if 0 <= event["replayed"] < end:
            warm = {a: b for a, b in warm.items() if b <= event["replayed"]}
            warm[event["replayed"]] = end
    replayed = None
    while True:
        engine = build()
        try:
            _Reader(engine, contents, codec).run(warm)
            return engine, replayed
        except Diverged as diverged:  # the engine has gone too far, so start it again
            replayed = diverged.place
            warm = {a: b for a, b in warm.items() if b <= replayed}
            warm[replayed] = len(contents.table)


class _Reader:
    """One pass through a journal, for one engine. A place is the first row of a call."""

    def __init__(self, engine: Engine, contents: Contents, codec: Codec) -> None:
        self.engine, self.contents, self.codec = engine, contents, codec
        self.table = table = contents.table
        self.budgets = deque(contents.of_type("budget"))
        batch, kind = table["batch"], table["kind"]
        joined = np.zeros(len(table), dtype=bool)
        joined[1:] = (batch[1:] >= 0) & (batch[1:] == batch[:-1]) & (kind[1:] == kind[:-1])
        self.starts = np.flatnonzero(~joined)  # of the calls that the rows came from
        self.counts = np.diff(self.starts, append=len(table))
        self.sizes: dict[int, int] = {}  # of the batches, by their first trial
        self.reach = TOLERANCE * np.ptp(contents.x, axis=0) if len(table) else 0.0
        self.measured = any(table["constraints"].tolist())
        self.row = 0

    def run(self, warm: dict[int, int]) -> None:
        row, rows = 0, len(self.table)
        for first, end in warm.items():
            self._replay(row, first)
            replay(self.engine, self._warm_start(first, end), self._check)
            row = end
        self._replay(row, rows)
        replay(self.engine, self._budgets(rows, ask=not warm or row < rows), self._check)

    def _replay(self, first: int, end: int) -> None:
        try:
            replay(self.engine, self._calls(first, end), self._check, CHECK_EVERY)
        except RuntimeError:  # these solvers cannot go where the journal's did
            raise Diverged(self.row) from None

    def _check(self, places: list[int], issued: list[Issued]) -> int | None:
        calls = [
            (place, i)
            for place, trials in zip(places, issued, strict=True)
            for i in range(len(trials.rows))
        ]
        asked = [trials.batch.decoded[row] for trials in issued for row in trials.rows]
        recorded = self.contents.x[[place + i for place, i in calls]]
        gaps = np.abs(self.codec.rows(asked) - recorded)
        wrong = (gaps > self.reach + 1e-15 * np.abs(recorded)).any(axis=1)
        return calls[wrong.argmax()][0] if wrong.any() else None

    def _asks(self, until: int) -> Iterator[Step]:
        while self.engine.asked < until:
            yield Asked(self.sizes.get(self.engine.asked, 1))

    def _budgets(self, row: int, ask: bool) -> Iterator[Step]:
        while self.budgets and self.budgets[0][0] <= row:
            record = self.budgets.popleft()[1]
            if ask:
                yield from self._asks(record["asked"])
            yield budget_of(record)

    def _calls(self, first: int, end: int) -> Iterator[Step]:
        chosen = (self.starts >= first) & (self.starts < end)
        starts, counts = self.starts[chosen], self.counts[chosen]
        calls = self.table[starts]
        batches = (calls["kind"] == EVALUATION) & (calls["batch"] >= 0)
        self.sizes = dict(
            zip(calls["trial"][batches].tolist(), counts[batches].tolist(), strict=True)
        )
        asked = calls["trial"] + np.where(calls["kind"] == OBSERVATION, 0, counts + calls["ahead"])
        columns = starts, counts, asked, batches, calls[["kind", "trial", "value", "stderr"]]
        for row, count, until, batch, (kind, number, value, stderr) in zip(
            *(column.tolist() for column in columns), strict=True
        ):
            self.row = row
            if self.budgets:
                yield from self._budgets(row, ask=True)
            yield from self._asks(until)
            if kind == OBSERVATION:
                purpose, rows = self.table["purpose"][row], np.arange(row, row + count)
                yield from self._observed(rows, "spent" in purpose, "adopted" in purpose)
                continue
            if batch:
                told = self.table[row : row + count]
                value, stderr = told["value"], told["stderr"].copy()
            yield Expected(row, number, count)
            measured = self.contents.constraints(slice(row, row + count)) if self.measured else None
            yield Told(number, value, stderr, None, kind == REJECTION, measured)

    def _observed(self, rows: np.ndarray, spent: bool, adopt: bool) -> Iterator[Step]:
        if rows.size:
            points, told = [self.codec.point(x) for x in self.contents.x[rows]], self.table[rows]
            name, measured = "The journal's x", self.contents.constraints(rows)
            yield Observed(points, told["value"], told["stderr"], spent, adopt, name, measured)

    def _warm_start(self, first: int, end: int) -> Iterator[Step]:
        table, nfev = self.table[first:end], self.engine.tally.nfev
        yield from self._budgets(end - 1, ask=False)
        # Later trials take numbers, and so seeds, that the journal has not used.
        yield Abandoned(int(self.table["trial"][:end].max()) + 1)
        history = recorded_history(self.contents, self.codec, end)
        # The last recorded recommendation, unless the replayed solvers are already past it.
        start = history.trace[-1].x if history.trace and history.trace[-1].nfev > nfev else None
        spent = spent_rows(table)
        given = np.setdiff1d(np.flatnonzero(table["kind"] == OBSERVATION), spent)
        lost = start is None and not nfev
        yield from self._observed(first + given, False, lost and not spent.size)
        # The latest rows go apart, so that a solver can see how narrow the search had become.
        latest = max(4 * self.engine.space.dimension + 4, math.isqrt(len(spent)))
        cut = 0 if lost else max(len(spent) - latest, 0)
        yield from self._observed(first + spent[:cut], True, False)
        yield from self._observed(first + spent[cut:], True, lost)
        yield Restored(history, start, final_samples(self.contents, self.codec, end))
