"""Turns a journal's rows into the steps of a replay.

From the first point that the engine does not ask for again, the remaining rows are a warm start,
and a "warm start" record has later replays do the same. The trials that were handed out and not yet
told stay pending through it, each with its point and its seed.
"""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from noisyport._engine.engine import Engine
from noisyport._engine.estimate import BASELINE
from noisyport._engine.events import (
    Abandoned,
    BudgetSet,
    FinalSamples,
    Issued,
    Kept,
    Observed,
    Restored,
    Told,
)
from noisyport._engine.replay import Asked, Diverged, Expected, Step, replay
from noisyport.journal.contents import EVALUATION, OBSERVATION, REJECTION, Contents, WarmStart
from noisyport.journal.points import Codec, same_rows
from noisyport.journal.summary import final_samples, recorded_history, searched_and_aside

CHECK_EVERY = 256  # rows, which makes checking cheap beside the solvers' work
TOLERANCE = 1e-9  # of each coordinate's range in the journal, for another machine's rounding


def budget_of(record: dict[str, Any]) -> BudgetSet:
    return BudgetSet(record["budget"], record["final"], record["workers"], record.get("tolerance"))


def resume(
    build: Callable[[], Engine], contents: Contents, codec: Codec
) -> tuple[Engine, WarmStart | None]:
    """The engine, and the new warm start if one had to take what did not replay."""
    recorded, new = contents.warm_starts(), None
    while True:
        engine = build()
        try:
            _Reader(engine, contents, codec).run(new.after(recorded) if new else recorded)
            return engine, new
        except Diverged as diverged:  # the engine has gone too far, so start it again
            asked = max([contents.asked, *(warm.asked for warm in recorded)])
            new = WarmStart(diverged.place, len(contents.table), asked)


def _dealt(issued: list[Issued]) -> np.ndarray:
    """Each trial's instance, or -1."""
    each = ([-1] * len(t.rows) if t.instances is None else t.instances for t in issued)
    return np.array(list(itertools.chain.from_iterable(each)), dtype=int)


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
        points = np.vstack([contents.x, contents.handed_x])
        ranges = np.fmax.reduce(points, initial=-np.inf) - np.fmin.reduce(points, initial=np.inf)
        self.reach = TOLERANCE * np.maximum(ranges, 0)
        self.measured = any(table["constraints"].tolist())
        self.has_extras = contents.extras(slice(None)) is not None
        self.row = 0

    def run(self, warm_starts: list[WarmStart]) -> None:
        row, rows, asked = 0, len(self.table), 0
        for warm in warm_starts:
            self._replay(self._calls(row, warm.first))
            replay(self.engine, self._warm_start(warm), self._check)
            row, asked = warm.end, warm.asked
        self._replay(self._calls(row, rows))
        self.row = rows
        self._replay(self._budgets(rows))
        self._replay(self._asks(int(self.contents.handed["trial"].max(initial=-1)) + 1))
        self._require_untold(asked)

    def _replay(self, steps: Iterator[Step]) -> None:
        try:
            replay(self.engine, steps, self._check, CHECK_EVERY)
        except RuntimeError:  # these solvers cannot go where the journal's did
            raise Diverged(self.row) from None

    def _check(self, places: list[int], issued: list[Issued]) -> int | None:
        calls = [
            (place, i)
            for place, trials in zip(places, issued, strict=True)
            for i in range(len(trials.rows))
        ]
        rows = [place + i for place, i in calls]
        wrong = self._align(issued, self.contents.x[rows])
        wrong |= _dealt(issued) != self.table["instance"][rows]
        return calls[wrong.argmax()][0] if wrong.any() else None

    def _align(self, issued: list[Issued], recorded: np.ndarray) -> np.ndarray:
        """Which trials are not at the `recorded` points. Those off by rounding are put there."""
        slots = [(trials.batch.decoded, row) for trials in issued for row in trials.rows]
        asked = self.codec.rows([points[row] for points, row in slots])
        near = same_rows(asked, recorded, self.reach, 1e-15)
        for i in np.flatnonzero(near & ~same_rows(asked, recorded)):
            points, row = slots[i]
            points[row] = self.codec.point(recorded[i])
        return ~near

    def _require_untold(self, since: int) -> None:
        """The engine must have asked again for the pending trials from number `since` on."""
        contents, pending = self.contents, self.engine.pending
        rows = contents.untold(len(self.table), contents.asked)
        rows = rows[contents.handed["trial"][rows] >= since]
        numbers, seeds = (contents.handed[name][rows].tolist() for name in ("trial", "seed"))
        issued = [pending[number] for number in numbers if number in pending]
        same_seeds = [seed for trials in issued for seed in trials.seeds] == seeds
        same = same_seeds and np.array_equal(_dealt(issued), contents.handed["instance"][rows])
        if not same or self._align(issued, contents.handed_x[rows]).any():
            raise Diverged(len(self.table))

    def _asks(self, until: int) -> Iterator[Step]:
        while self.engine.asked < until:
            yield Asked(self.sizes.get(self.engine.asked, 1))

    def _budgets(self, row: int) -> Iterator[Step]:
        while self.budgets and self.budgets[0][0] <= row:
            record = self.budgets.popleft()[1]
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
                yield from self._budgets(row)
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
            extras = self.contents.extras(slice(row, row + count)) if self.has_extras else None
            yield Told(number, value, stderr, None, kind == REJECTION, measured, extras)

    def _observed(self, rows: np.ndarray, spent: bool, adopt: bool) -> Iterator[Step]:
        if rows.size:
            points, told = [self.codec.point(x) for x in self.contents.x[rows]], self.table[rows]
            name, measured = "The journal's x", self.contents.constraints(rows)
            values, errors, extras = told["value"], told["stderr"], self.contents.extras(rows)
            yield Observed(
                points, values, errors, spent, adopt, name, measured, extras, told["instance"]
            )

    def _warm_start(self, warm: WarmStart) -> Iterator[Step]:
        first, end, asked = warm
        table, nfev = self.table[first:end], self.engine.tally.nfev
        while self.budgets and (self.budgets[0][0], self.budgets[0][1]["asked"]) < (end, asked):
            yield budget_of(self.budgets.popleft()[1])
        # Later trials take numbers, and so seeds, that the journal has not used.
        yield Abandoned(asked)
        history = recorded_history(self.contents, self.codec, end)
        # The last recorded recommendation, unless the replayed solvers are already past it.
        start = history.trace[-1].x if history.trace and history.trace[-1].nfev > nfev else None
        spent, aside = searched_and_aside(self.contents, table)
        given = np.setdiff1d(np.flatnonzero(table["kind"] == OBSERVATION), spent)
        lost = start is None and not nfev
        yield from self._observed(first + given, False, lost and not spent.size)
        # The latest rows go apart, so that a solver can see how narrow the search had become.
        latest = max(4 * self.engine.space.dimension + 4, math.isqrt(len(spent)))
        cut = 0 if lost else max(len(spent) - latest, 0)
        yield from self._observed(first + spent[:cut], True, False)
        yield from self._observed(first + spent[cut:], True, lost)
        kept = list(self._kept(warm))
        final = final_samples(self.contents, self.codec, end)
        if kept and kept[-1].number + len(kept[-1].seeds) == asked and not final:
            # The estimate may have begun with trials that are all still out.
            latest_kept = next((each for each in kept[::-1] if each.purpose != BASELINE), None)
            if latest_kept and latest_kept.purpose == "final":
                final = FinalSamples(latest_kept.points[0], latest_kept.solvers[0])
        yield Restored(history, start, final, table["value"][aside], self.contents.ending(end))
        yield from kept

    def _kept(self, warm: WarmStart) -> Iterator[Kept]:
        """The trials that were out at a warm start, in the runs that `ask_batch` may give together.

        One that breaks a known constraint, which must be new, is given up.
        """
        contents, space = self.contents, self.engine.space
        rows = contents.untold(warm.end, warm.asked)
        trials = [
            (*contents.handed[row].tolist(), x)
            for row, x in zip(rows, map(self.codec.point, contents.handed_x[rows]), strict=True)
            if contents.handed["purpose"][row] == BASELINE or space.allows("The journal's x", x)
        ]

        def run_of(item: tuple[int, Any]) -> Any:
            place, (number, _, batch, _, solver, purpose, _) = item
            return number - place, batch, purpose, solver if batch < 0 else None

        for _, run in itertools.groupby(enumerate(trials), run_of):
            columns = zip(*(trial for _, trial in run), strict=True)
            numbers, seeds, _, instances, solvers, purposes, points = columns
            yield Kept(numbers[0], points, list(seeds), list(solvers), purposes[0], list(instances))
