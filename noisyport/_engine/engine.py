"""The ask/tell state machine: issues the trials of batches, takes events, and keeps to the budget.

It trusts its arguments. Behind it, everything works in standard coordinates and minimises.
"""

from __future__ import annotations

import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from noisyport._engine.batch import OpenBatch
from noisyport._engine.estimate import (
    SETTLED_AT,
    enlarged_reserve,
    fallback_point,
    final_batch,
    reserve,
    search_budget,
)
from noisyport._engine.events import (
    Abandoned,
    BudgetSet,
    Event,
    FinalSamples,
    Issued,
    Kept,
    Observed,
    Restored,
    Told,
    known_extras,
)
from noisyport._engine.selection import Selection
from noisyport._engine.summary import assemble
from noisyport._engine.tally import account
from noisyport._engine.values import loose_results
from noisyport._space import Space
from noisyport.history import History
from noisyport.models.noise import noise_at
from noisyport.models.seen import Seen, how_many
from noisyport.result import Result

MAX_PENDING = 1_000_000  # trials, so that a loop that only asks cannot fill the memory
EXACT_SAMPLES = 2  # final ones where there is no noise, which show that there is none
# With this share of a budget pending, final trials would measure a point that knows too little.
MOST_PENDING = 0.3
SEEDS = 1 << 31  # every library takes a seed below this


class Status(NamedTuple):
    """How a run stands, for the loops that drive it and for its progress bar."""

    dimension: int
    failures: int
    leader: str
    estimate: float  # the latest snapshot's, or NaN
    used: int  # evaluations that count against the budget
    pending: int
    batch_size: int  # of the batch that trials last came from
    estimating: bool  # whether the final trials have begun


class Engine:
    """One run. `issue` hands out trials, and `apply` takes every other change as an event."""

    def __init__(
        self, space: Space, selection: Selection, budget: BudgetSet, rng: np.random.Generator
    ) -> None:
        self.space, self.selection, self.tally = space, selection, selection.tally
        self.team, self.evidence = selection.team, selection.team.evidence
        self.pending: dict[int, Issued] = {}  # by first number
        self.asked = 0  # trials issued
        self.final: OpenBatch | None = None
        self._out = 0  # trials pending
        self._untold: deque[int] = deque()  # pending trials to hand out again
        self._credit = 0  # trials that cost nothing, less outside evaluations that did
        self._batch: OpenBatch | None = None
        self._delay = 0.0  # trials asked while one is out, on average
        self._told_at = 0  # trials asked by the latest tell
        self._next_seed = 0
        # An odd stride visits every seed before it repeats one.
        self._stride = int(rng.integers(SEEDS // 8, SEEDS // 2)) * 2 + 1
        self._offset = int(rng.integers(SEEDS))
        self.budget: int | None = None
        self._settled: int | None = None  # the final sample's size, as the noise calls for it
        self._set_budget(*budget)

    @property
    def used(self) -> int:
        """Evaluations that count against the budget, pending ones included."""
        return self.asked - self._credit

    @property
    def remaining(self) -> float:
        if self.budget is None:
            return math.inf
        return max(self.budget - self.asked + self._credit + len(self._untold), 0)

    def issue(self, limit: int) -> Issued:
        """Between 1 and `limit` trials of one batch."""
        if self._untold:
            return self._issue_again(int(min(limit, self.remaining)))
        if self._out >= MAX_PENDING:
            raise RuntimeError(
                f"{MAX_PENDING:,} trials are pending, which is the limit. Tell some of them first."
            )
        batch, used = self._batch, self.asked - self._credit
        searching = used < self._search_ends and not self.final
        if not (searching and batch and not batch.closed and batch.issued < batch.total):
            batch = self._batch = self._next_batch()
            if batch.decoded is None:
                batch.decoded = self.space.decode(batch.points)
                batch.first_seed, batch.paired = self._next_seed, self.team.paired
                self._next_seed += batch.seeds_needed if batch.paired else 0
        if limit > 1:
            room = self._final_room(batch) if batch is self.final else self._search_ends - used
            limit = int(max(min(limit, room, MAX_PENDING - self._out), 1))
        slot, count = batch.take(limit)
        issued = self.pending[self.asked] = self._trials(self.asked, batch, slot, count)
        self.asked += count
        self._out += count
        batch.last_asked = self.asked - 1
        return issued

    def _trials(self, number: int, batch: OpenBatch, slot: int, count: int) -> Issued:
        steps: Any = 0 if count == 1 else np.arange(count)  # numpy is slow for a single trial
        rows = batch.row(slot + steps)
        numbers = batch.seed_number(slot + steps) if batch.paired else number + steps
        seeds = (numbers % SEEDS * self._stride + self._offset) % SEEDS
        if count == 1:
            return Issued(number, [int(seeds)], [rows], slot, batch)
        return Issued(number, seeds, rows, slot, batch)

    def _next_batch(self) -> OpenBatch:
        if self.final and self.budget and self.tally.nfev > self.budget + self._reserved:
            self._set_budget(None, None, self.workers)  # the user has carried on, so we search on
        if self.budget and self._default_final and not self.final and self._crowded(self.budget):
            self._settled = 0
            self._set_budget(self.budget, None, self.workers)
        if not self.final and self.used < self._search_ends and self.space.dimension:
            batch = self._batch
            if batch and not batch.closed and (batch.issued < batch.total or batch.again):
                return batch
            self._settle_reserve()
            room = self._search_ends - self.used
            overlap = max(self.workers - 1, self._delay, self.asked - self._told_at)
            if room > 0 and (batch := self.selection.next_batch(room, overlap, self.asked)):
                return batch
        if not self.final:
            point = self.selection.wind_up()
            self.final = final_batch(point, self.team.leader.name, self.budget or 0)
        elif self.final.issued == self.final.total:
            self.final.total *= 2
        return self.final

    def _crowded(self, budget: int) -> bool:
        """Whether the final trials are due while too many of the search's are still pending."""
        due = self._search_ends <= self.used < budget
        return due and self._out > max(MOST_PENDING * budget, 2 * self._reserved)

    def _settle_reserve(self) -> None:
        """Once in a budget, between batches, fit the default final sample to the noise."""
        budget = self.budget
        if budget and self._unsettled and self.used >= SETTLED_AT * budget:
            noise = noise_at(self.recommend(), self._seen()[0])
            # A few repeats may all agree, though a rare loss strikes elsewhere.
            if self.selection.judge.exact and not self.tally.constraints and noise.kind != "skewed":
                self._settled = min(self._reserved, EXACT_SAMPLES)
            else:
                self._settled = enlarged_reserve(budget, noise)
            self._set_budget(budget, None, self.workers)

    def _final_room(self, batch: OpenBatch) -> float:
        if self.budget is None:
            return math.inf
        room = self.budget - self.used
        # Where points fail, try the recommendation on half first, so that a fallback gets the rest.
        return (room + 1) // 2 if self.tally.failures and not batch.issued else room

    def recall_pending(self) -> None:
        """Issue the pending trials again before any others, since whoever had them is gone."""
        self._untold = deque(sorted(self.pending))

    def _issue_again(self, limit: int) -> Issued:
        """Neighbouring trials go out together, though each stays pending on its own."""
        untold = self._untold
        first, count = self.pending[untold.popleft()], 1
        while count < limit and untold and untold[0] == first.number + count:
            following = self.pending[untold[0]]
            if following.batch is not first.batch or following.slot != first.slot + count:
                break
            untold.popleft()
            count += 1
        if count == 1:
            return first
        each = [self.pending[first.number + i] for i in range(count)]
        seeds, rows = np.array([(trial.seeds[0], trial.rows[0]) for trial in each]).T
        return Issued(first.number, seeds, rows, first.slot, first.batch)

    def as_pending(self, told: Told) -> list[Told]:
        """An array of values as one event, or as one each if its trials were issued again."""
        if len(self.pending[told.number].rows) == len(told.value):
            return [told]
        errors = [None] * len(told.value) if told.stderr is None else told.stderr.tolist()
        measured = [None] * len(errors) if told.constraints is None else told.constraints[:, None]
        extras = [known_extras([item]) for item in told.extras or [None] * len(errors)]
        rows = zip(told.value.tolist(), errors, measured, extras, strict=True)
        return [
            Told(number, value, error, told.reason, False, row, extra)
            for number, (value, error, row, extra) in enumerate(rows, told.number)
        ]

    def apply(self, event: Event) -> None:
        if isinstance(event, Told):
            self._tell(event)
        elif isinstance(event, Observed):
            self._observe(event)
        elif isinstance(event, BudgetSet):
            self._set_budget(*event)
        elif isinstance(event, Abandoned):
            self._abandon(event.number)
        elif isinstance(event, Kept):
            self._keep(event)
        else:
            self._restore(event)

    def _tell(self, told: Told) -> None:
        issued, tally = self.pending.pop(told.number), self.tally
        batch, values, count = issued.batch, tally.sign * told.value, len(issued.rows)
        self._out -= count
        self._told_at = self.asked
        delay = self.asked - told.number - count
        if delay or self._delay:
            self._note_delay(delay)
        if told.free:
            self._credit += count
        else:
            spender = account(batch.purpose, batch.solver)
            tally.count(spender, batch.points, issued.rows, values, told.constraints)
        self._record(told, issued, values)
        if told.constraints is not None and batch is self.final:
            batch.constraints.append(told.constraints)
        if batch.closed:
            if not batch.paired:  # it would carry its seed's offset, with nothing to cancel it
                points = batch.points[issued.rows]
                self.selection.observe(
                    loose_results(points, values, told.stderr, tally.worst, told.extras)
                )
            return
        batch.record(issued.slot, values, told.stderr)
        if told.extras:
            batch.attach(issued.rows, told.extras)
        if batch is self.final:
            failed = not np.isfinite(values).any()
            if failed and (point := fallback_point(batch, tally, self._reserved)) is not None:
                self.final = final_batch(point, batch.solver, self.budget or 0)
        elif batch.filled == batch.total and batch.purpose != "final":
            self.selection.close(batch)

    def _record(self, told: Told, issued: Issued, values: Any) -> None:
        """Add a trial's or a batch's evaluations to the evidence."""
        batch = issued.batch
        seeds = np.asarray(issued.seeds) if batch.paired else None
        if told.constraints is None and not told.free and not isinstance(values, np.ndarray):
            seed = issued.seeds[0] if batch.paired else None
            return self.evidence._add_one(batch.points[issued.rows[0]], values, told.stderr, seed)
        errors = None if told.stderr is None else np.atleast_1d(told.stderr)
        self._add(
            batch.points[issued.rows],
            np.atleast_1d(values),
            errors,
            seeds,
            told.constraints,
            not told.free,
        )

    def _add(
        self,
        points: np.ndarray,
        values: np.ndarray,
        errors: Any,
        seeds: Any,
        constraints: Any,
        spent: bool,
    ) -> None:
        self.evidence.add(points, values, errors, seeds, constraints, spent)
        if constraints is not None:
            self.tally.expect_constraints(constraints)
            if self.space.dimension:
                self.selection.measure()

    def _seen(self) -> list[Seen]:
        """The latest evaluations of the objective, and of each measured constraint."""
        size = len(self.tally.decode(self.space.start))
        points, outputs = self.evidence._latest(how_many(size))
        decoded = self.space.decode(points) if len(points) else []
        return [Seen(decoded, column, self.tally.nfev) for column in outputs.T]

    def expect(self, points: np.ndarray) -> None:
        """These points, in standard coordinates, are being evaluated elsewhere."""
        self.evidence.pending = points

    def _note_delay(self, delay: int) -> None:
        """A running mean over about ten trials, capped so that one straggler counts for little."""
        self._delay += 0.1 * (min(delay, 2 * self._delay + 8) - self._delay)
        if self._delay < 0.05:
            self._delay = 0.0

    def encode(self, observed: Observed) -> np.ndarray:
        """The points in standard coordinates. It raises if one is outside the space."""
        return self.space.encode_all(observed.points, observed.name.format)

    def _observe(self, observed: Observed) -> None:
        points, values = self.encode(observed), self.tally.sign * observed.values
        rows, constraints = np.arange(len(values)), observed.constraints
        self._add(points, values, observed.stderr, None, constraints, observed.spent)
        if observed.spent:
            self._credit -= len(values)
            self.tally.count("outside", points, rows, values, constraints)
        self.selection.observe(
            loose_results(points, values, observed.stderr, self.tally.worst, observed.extras)
        )
        good = np.isfinite(values)
        if observed.adopt and good.any():
            excess = 0 * values if constraints is None else np.maximum(constraints, 0).sum(axis=1)
            self.selection.move_to(_promising(points[good], values[good], excess[good]))

    def _set_budget(self, budget: int | None, final: int | None, workers: int) -> None:
        if budget != self.budget:
            self._settled = None
        self.budget, self.workers = budget, workers
        self._default_final = final is None
        final = self._settled if final is None else final
        self._unsettled = final is None
        self._reserved = reserve(budget or 0) if final is None else final
        self._search_ends = math.inf if budget is None else budget - self._reserved
        if self.final and self.used < self._search_ends and self.space.dimension:
            self.final = self._batch = None
        self.selection.set_budget(search_budget(budget, final), workers)

    def _abandon(self, number: int) -> None:
        skipped = max(number - self.asked, 0)
        self._credit += self._out + skipped
        self._next_seed += skipped
        self.asked = self._told_at = self.asked + skipped
        self.pending, self._out = {}, 0

    def _keep(self, kept: Kept) -> None:
        """Trials at the final point join its sample. The values of others go to every member."""
        points = np.array([self.space.encode("The journal's x", x) for x in kept.points])
        batch = self.final
        if not (batch and kept.purpose == "final" and (points == batch.points[0]).all()):
            batch = OpenBatch(points, 1, kept.solvers[0], kept.purpose, authors=kept.solvers)
            batch.closed = True
        batch.decoded = np.array(kept.points[: batch.size])
        for number, seed in enumerate(kept.seeds, kept.number):
            slot, _ = batch.take(1)
            self.pending[number] = Issued(number, [seed], [batch.row(slot)], slot, batch)
        self._out += len(points)
        self._credit -= len(points)

    def _restore(self, restored: Restored) -> None:
        history, start, final = restored
        if start is not None:
            self.selection.move_to(self.space.encode("The journal's recommendation", start))
        self.tally.history, self.final = history, None
        if final and self.budget:
            point, count = self.space.encode("The journal's x", final.x), len(final.values)
            self.final = final_batch(point, final.solver, count + self.budget)
            slot, _ = self.final.take(count)
            self.final.record(slot, self.tally.sign * final.values, final.stderr)
            self.final.constraints = [] if final.constraints is None else [final.constraints]

    @property
    def leader(self) -> str:
        return self.final.solver if self.final else self.team.leader.name

    def recommend(self) -> Any:
        return self.tally.decode(self.final.points[0] if self.final else self.selection.best)

    def history(self) -> History:
        history = self.tally.history.copy()
        history.retired = self.team.retired
        return history

    def status(self) -> Status:
        trace = self.tally.history.trace
        return Status(
            self.space.dimension,
            self.tally.failures,
            self.leader,
            trace[-1].estimate if trace else math.nan,
            self.used,
            self._out,
            self._batch.total if self._batch else 1,
            self.final is not None,
        )

    def result(self, error: str | None) -> Result:
        _, values, errors = self.final.samples() if self.final else (None, np.zeros(0), None)
        measured = (
            np.vstack(self.final.constraints) if self.final and self.final.constraints else None
        )
        final = FinalSamples(
            self.recommend(), self.leader, self.tally.sign * values, errors, measured
        )
        return assemble(self.tally, self._seen(), final, self.history(), error)


def _promising(points: np.ndarray, values: np.ndarray, excess: np.ndarray) -> np.ndarray:
    """The centre of the neighbourhood with the best mean rank, which one lucky value is not.

    Points rank by their `excess` over the measured constraints, and then by their values.
    """
    order = np.lexsort([values, excess])
    points = points[order]
    size = max(1, round(math.sqrt(len(points)) / 2))
    hoods = [
        np.argsort(np.linalg.norm(points - point, axis=1), kind="stable")[:size]
        for point in points[: min(2 * size, 32)]
    ]
    return points[min(hoods, key=np.sum)].mean(axis=0)
