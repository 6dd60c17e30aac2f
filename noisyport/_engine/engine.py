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
    BASELINE,
    FEWEST_COMPARED,
    SETTLED_AT,
    Final,
    enlarged_reserve,
    fallback_point,
    final_size,
    reserve,
    reserve_to_finish,
    search_budget,
)
from noisyport._engine.events import (
    Abandoned,
    BudgetSet,
    Ending,
    Event,
    FinalSamples,
    Issued,
    Kept,
    Observed,
    Restored,
    Told,
    known_extras,
)
from noisyport._engine.instances import Deal, Dealer, Instances
from noisyport._engine.selection import Selection
from noisyport._engine.summary import assemble, exponential
from noisyport._engine.tally import account
from noisyport._engine.tolerance import Lookout
from noisyport._engine.values import loose_results
from noisyport._space import Space
from noisyport._space.baseline import Baseline
from noisyport.history import History
from noisyport.insight.record import Record
from noisyport.models.noise import noise_at
from noisyport.models.seen import Seen, how_many
from noisyport.result import Result

MAX_PENDING = 1_000_000  # trials, so that a loop that only asks cannot fill the memory
EXACT_SAMPLES = 2  # final ones where there is no noise, which show that there is none
# With this share of a budget pending, final trials would measure a point that knows too little.
MOST_PENDING = 0.3
OPEN_ENDED = 1000  # evaluations that a run with no budget is taken to make at least
SURVEY = 0.2  # the most of a search that goes to one look at each instance, to learn its level
SPARE = 4  # times its length: the budget that sizes the estimate of a search that met its tolerance
FAILED_INSTANCES = 3  # in a row, before the answer is blamed and not the instances
FEW_COORDINATES = 3  # with more, points that share an instance lie apart, and sharing pays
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
        self,
        space: Space,
        selection: Selection,
        budget: BudgetSet,
        rng: np.random.Generator,
        baseline: Baseline | None = None,
        instances: Instances | None = None,
        paired: bool = False,
    ) -> None:
        """`paired` is whether f takes the seeds. Compared points share their instances anyway."""
        self.baseline, self.instances, self._seeded = baseline, instances, paired
        self.space, self.selection, self.tally = space, selection, selection.tally
        self.team, self.evidence = selection.team, selection.team.evidence
        self.pending: dict[int, Issued] = {}  # by first number
        self.asked = 0  # trials issued
        self.final: Final | None = None
        self.ending: Ending | None = None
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
        if instances:
            selection.judge.modelled = False
        self._dealer = instances and Dealer(instances, rng)
        self._survey: OpenBatch | None = None
        self.tally.geometric = bool(instances and instances.geometric)
        self._lookout = Lookout(self.team, self.tally.geometric)
        self._measures = False  # whether an evaluation that was spent has had constraints
        self.plan = budget
        self._follow_plan()

    def close(self) -> None:
        """Let the solvers go, for good. The result can still be read."""
        for member in self.team.members.values():
            member.close()

    def __del__(self) -> None:
        if hasattr(self, "team"):  # which one that failed to unpickle lacks
            self.close()

    @property
    def expected_constraints(self) -> int:
        """How many the next value must come with. Those of a warm start alone may be left out."""
        return len(self.tally.constraints) if self._measures else 0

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
                self._give_seeds(batch)
        if limit > 1:
            room = self._final_room(self.final, batch) if self.final else self._search_ends - used
            limit = int(max(min(limit, room, MAX_PENDING - self._out), 1))
        slot, count = batch.take(limit)
        issued = self.pending[self.asked] = self._trials(self.asked, batch, slot, count)
        self.asked += count
        self._out += count
        batch.last_asked = self.asked - 1
        return issued

    def _give_seeds(self, *batches: OpenBatch) -> None:
        """These batches get the same ones, and the same instances unless they have theirs."""
        dealer, paired = self._dealer, self.team.paired or bool(self._dealer)
        if dealer and not self.team.paired and batches[0].purpose == "search":
            batches[0].separate()
        needed = batches[0].seeds_needed if paired else 0
        if dealer and not batches[0].deal:
            dealer.review(evenly=bool(self.tally.constraints))  # whose means take no weights
            batches[0].deal = dealer.deal(needed)
        for batch in batches:
            batch.first_seed, batch.paired = self._next_seed, paired
            batch.deal = batches[0].deal
        self._next_seed += needed

    def _trials(self, number: int, batch: OpenBatch, slot: int, count: int) -> Issued:
        steps: Any = 0 if count == 1 else np.arange(count)  # numpy is slow for a single trial
        rows = batch.row(slot + steps)
        numbers = batch.seed_number(slot + steps) if batch.paired else number + steps
        seeds = (numbers % SEEDS * self._stride + self._offset) % SEEDS
        instances = batch.deal and batch.deal.at(numbers - batch.first_seed)
        if count == 1:
            return Issued(number, [int(seeds)], [rows], slot, batch, instances)
        return Issued(number, seeds, rows, slot, batch, instances)

    def _next_batch(self) -> OpenBatch:
        if self.final and self.budget and self.tally.nfev > self.budget + self._reserved:
            self._set_plan(BudgetSet(None, None, self.workers))  # the user has carried on
        if self.budget and self._default_final and not self.final and self._crowded(self.budget):
            self.ending = Ending("crowd", self.budget, 0)
            self._follow_plan()
        if not self.final and self.used < self._search_ends and self.space.dimension:
            batch = self._batch
            if batch and not batch.closed and (batch.issued < batch.total or batch.again):
                return batch
            if self._dealer and not self.asked and (survey := self._open_survey(self._dealer)):
                return survey
            self._settle_reserve()
            self._stop_within_tolerance()
            room = self._search_ends - self.used
            overlap = max(self.workers - 1, self._delay, self.asked - self._told_at)
            if room > 0 and (batch := self.selection.next_batch(room, overlap, self.asked)):
                return batch
        if not self.final:
            self.final = self._open_final(self.selection.wind_up(), self.team.leader.name)
        return self.final.next_batch()

    def _open_survey(self, dealer: Dealer) -> OpenBatch | None:
        """The start on each instance, if that is affordable. No solver hears of it."""
        deal, leader = dealer.unseen(), self.team.leader
        size, search = len(deal.instances), self._search_ends if self.budget else OPEN_ENDED
        if 1 < size <= SURVEY * search:
            self._survey = OpenBatch(leader.best[None], size, leader.name, "comparison")
            self._survey.deal = deal
            self._unpair()
        return self._survey

    def _unpair(self) -> None:
        """Once the levels are known, let models of a few coordinates have an instance a point.

        Points that share an instance show only their differences. In so few coordinates they lie
        close together, and a model would not learn how one region compares with another.
        """
        members = self.team.ranked
        modelled = all(member.observes for member in members)
        if modelled and not self._seeded and self.space.dimension <= FEW_COORDINATES:
            self.team.paired = False
            for member in members:
                member.context.paired = False

    def _open_final(self, point: np.ndarray, solver: str, told: int = 0, x: Any = None) -> Final:
        """An answer that is the baseline gets all the final trials, since its gain is 0."""
        x, baseline = self.tally.decode(point) if x is None else x, self.baseline
        if baseline and baseline.is_at(point, self.space):
            x, baseline = baseline.x, None
        final = Final(point, x, solver, told + (self.budget or 0), baseline and baseline.x)
        final.answer.deal = self._dealer and self._dealer.final()
        self._give_seeds(*final.batches.values())
        return final

    def _stop_within_tolerance(self) -> None:
        """The answer is then the very point that was judged."""
        tolerance = self.plan.tolerance
        if tolerance is None or not self._lookout.due or self.used >= self._search_ends:
            return
        self.team.leader.refresh()
        point, solver = self.selection.best, self.team.leader.name
        if (left := self._lookout.headroom(point, self.tally.sign)) <= tolerance:
            samples = max(reserve_to_finish(self.used), FEWEST_COMPARED)
            usual = self._final_size(samples, SPARE * max(self.used, 25))
            final = usual if self.plan.final is None else self.plan.final
            self.tally.note(
                f"the search ends, since no more than {left:.3g} is left to gain nearby"
            )
            self.ending = Ending("tolerance", self.used, max(final, 1))
            self._follow_plan()
            self.final = self._open_final(point, solver)

    def final_to_finish(self) -> int:
        """The default number of final trials, for a search that ends now."""
        samples = reserve_to_finish(self.used)
        return self._final_size(samples, max(self.used, 4 * samples))

    def _final_size(self, samples: int, budget: int) -> int:
        return final_size(samples, budget, 2 if self.baseline else 1, self.instances)

    def _crowded(self, budget: int) -> bool:
        """Whether the final trials are due while too many of the search's are still pending."""
        due = self._search_ends <= self.used < budget
        return due and self._out > max(MOST_PENDING * budget, 2 * self._reserved)

    def _settle_reserve(self) -> None:
        """Once in a budget, between batches, fit the default final sample to the noise."""
        budget = self.budget
        if budget and self._unsettled and not self._dealer and self.used >= SETTLED_AT * budget:
            noise = noise_at(self.recommend(), self._seen()[0])
            # A few repeats may all agree, though a rare loss strikes elsewhere.
            if self.selection.judge.exact and not self.tally.constraints and noise.kind != "skewed":
                self._settled = min(self._reserved, EXACT_SAMPLES * (2 if self.baseline else 1))
            else:
                self._settled = self._final_size(enlarged_reserve(budget, noise), budget)
            self._follow_plan()

    def _final_room(self, final: Final, batch: OpenBatch) -> float:
        if self.budget is None:
            return math.inf
        room = final.share(batch, self.budget - self.used)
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
        dealt = [trial.instances for trial in each if trial.instances is not None]
        instances = np.hstack(dealt) if dealt else None
        return Issued(first.number, seeds, rows, first.slot, first.batch, instances)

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
            self._set_plan(event)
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
        self._note_constraints(told.constraints, values, not told.free)
        spender, errors = account(batch.purpose, batch.solver), told.stderr
        if told.free:
            self._credit += count
        if batch.purpose == BASELINE or (batch.purpose == "final" and self._dealer):
            if not told.free:
                tally.count_aside(spender, np.atleast_1d(values))
        else:
            if not told.free:
                tally.count(spender, batch.points, issued.rows, values, told.constraints)
            values, errors = self._record(told, issued, values)
        if batch.closed:
            # A paired value would carry its seed's offset, with nothing to cancel it.
            if not (batch.paired or batch.purpose == BASELINE):
                points = batch.points[issued.rows]
                self.selection.observe(
                    loose_results(points, values, errors, tally.worst, told.extras)
                )
            return
        batch.record(issued.slot, values, errors)
        if told.extras:
            batch.attach(issued.rows, told.extras)
        if self.final and self.final.holds(batch):
            self._tell_final(self.final, issued, told)
        elif batch.filled < batch.total or batch.purpose in ("final", BASELINE):
            return
        elif batch is self._survey and self._dealer:
            self._dealer.review(evenly=bool(tally.constraints), now=True)
        else:
            self.selection.close(batch)

    def _tell_final(self, final: Final, issued: Issued, told: Told) -> None:
        final.note(issued)
        if told.constraints is not None:
            issued.batch.constraints.append(told.constraints)
        blamed = not self._dealer or final.answer.filled >= FAILED_INSTANCES
        if issued.batch is final.answer and blamed and not np.isfinite(told.value).any():
            planned = self._reserved // len(final.batches)
            if (point := fallback_point(final.answer, self.tally, planned)) is not None:
                self.final = self._open_final(point, final.solver)

    def _note_constraints(self, constraints: np.ndarray | None, values: Any, spent: bool) -> None:
        """The first value that is spent says whether the run measures constraints."""
        if constraints is not None:
            self._measures |= spent
            self.tally.expect_constraints(constraints)
        elif self.tally.constraints and spent and not self._measures and np.isfinite(values).any():
            self.tally.constraints = []
            self.selection.unmeasure()

    def _record(self, told: Told, issued: Issued, values: Any) -> tuple[Any, Any]:
        """Add evaluations to the evidence, and give their values and errors as it has them."""
        batch, single = issued.batch, not isinstance(values, np.ndarray)
        if single and told.constraints is None and not told.free and not self._dealer:
            seed = issued.seeds[0] if batch.paired else None
            self.evidence._add_one(batch.points[issued.rows[0]], values, told.stderr, seed)
            return values, told.stderr
        seeds = np.asarray(issued.seeds) if batch.paired else None
        values = np.atleast_1d(values)
        errors = None if told.stderr is None else np.atleast_1d(told.stderr)
        if self._dealer and issued.instances is not None:
            deals = batch.seed_number(issued.slot + np.arange(len(values)))
            deal = Deal(issued.instances, batch.deal.model)
            values, errors = self._dealer.take(deal, deals, values, errors, self.tally)
            if not self._seeded:
                seeds = deal.model.labels(deal.instances) if self.team.paired else None
        if batch is not self._survey:
            points = batch.points[issued.rows]
            self._add(points, values, errors, seeds, told.constraints, not told.free)
        return (values[0], None if errors is None else errors[0]) if single else (values, errors)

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
        if self._dealer:  # the first values on two instances agree once levelled, and prove nothing
            self.evidence._repeats.noisy[0] = True
        if constraints is not None and self.space.dimension:
            self.selection.measure()

    def _seen(self) -> list[Seen]:
        """The latest evaluations of the objective, and of each measured constraint."""
        size = len(self.tally.decode(self.space.start))
        points, outputs = self.evidence._latest(how_many(size))
        decoded: Any = self.space.decode(points) if len(points) else []
        columns = outputs.T[: 1 + len(self.tally.constraints)]  # without a warm start's own
        return [Seen(decoded, column, self.tally.nfev) for column in columns]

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
        errors = observed.stderr
        self._note_constraints(constraints, values, observed.spent)
        if observed.spent:
            self._credit -= len(values)
            self.tally.count("outside", points, rows, values, constraints)
        if self._dealer:
            values, errors = self._dealer.take_outside(
                observed.instances, values, errors, self.tally
            )
        self._add(points, values, errors, None, constraints, observed.spent)
        self.selection.observe(
            loose_results(points, values, errors, self.tally.worst, observed.extras)
        )
        good = np.isfinite(values)
        if observed.adopt and good.any():
            excess = 0 * values if constraints is None else np.maximum(constraints, 0).sum(axis=1)
            self.selection.move_to(_promising(points[good], values[good], excess[good]))
        elif observed.spent and self.space.started and not self.asked:
            self.selection.judge.inherit()

    def _set_plan(self, plan: BudgetSet) -> None:
        """A search that has met its tolerance stays ended, until that is changed."""
        old, self.plan, ending = self.plan, plan, self.ending
        if plan.budget != old.budget:
            self._settled = None
        if ending and ending.reason == "tolerance" and plan.tolerance == old.tolerance:
            self.ending = ending._replace(final=max(plan.final or 0, ending.final))
        elif plan._replace(workers=old.workers) != old:
            self.ending = None
        self._follow_plan()

    def _follow_plan(self) -> None:
        budget, final, self.workers, _ = self.plan
        self._default_final = final is None and not self.ending
        if ending := self.ending:
            ends = ending.searched + ending.final
            budget = ends if budget is None else min(ends, budget)
            final = max(budget - ending.searched, 0)
        final = self._settled if final is None else final
        self.budget, self._unsettled = budget, final is None
        total = budget or 0
        self._reserved = self._final_size(reserve(total), total) if final is None else final
        self._search_ends = math.inf if budget is None else budget - self._reserved
        if self.final and self.used < self._search_ends and self.space.dimension:
            self.final = self._batch = None
        self.selection.set_budget(search_budget(budget, self._reserved), self.workers)

    def _abandon(self, number: int) -> None:
        skipped = max(number - self.asked, 0)
        self._credit += self._out + skipped
        self._next_seed += skipped
        self.asked = self._told_at = self.asked + skipped
        self.pending, self._out = {}, 0

    def _keep(self, kept: Kept) -> None:
        """Trials at the final point join its sample. The values of others go to every member."""
        count, batch = len(kept.points), self.final and self.final.batches.get(kept.purpose)
        if kept.purpose == BASELINE:  # which may have no standard coordinates
            points = np.tile(batch.points[0] if batch else self.space.start, (count, 1))
        else:
            points = np.array([self.space.encode("The journal's x", x) for x in kept.points])
        if not (batch and (points == batch.points[0]).all()):
            batch = OpenBatch(points, 1, kept.solvers[0], kept.purpose, authors=kept.solvers)
            batch.closed, batch.paired = True, bool(self._dealer)
            batch.deal = self._dealer and Deal(np.array(kept.instances), self._dealer.model)
        batch.decoded = np.array(kept.points[: batch.size])
        for i, seed in enumerate(kept.seeds):
            number, (slot, _) = kept.number + i, batch.take(1)
            instances = np.array([kept.instances[i]]) if self._dealer else None
            self.pending[number] = Issued(number, [seed], [batch.row(slot)], slot, batch, instances)
        self._out += count
        self._credit -= count

    def _restore(self, restored: Restored) -> None:
        history, start, final, aside, self.ending = restored
        if start is not None:
            point = self.space.encode("The journal's recommendation", start)
            near = max(2 * len(point), self.evidence.count // 4)  # as narrow as the search had got
            self.selection.move_to(point, self.team.width_about(point, near))
        self.tally.count_aside("outside", aside)
        self._credit -= len(aside)
        self.tally.history, self.final = history, None
        self._follow_plan()
        if final and self.budget:
            point = self.space.encode("The journal's x", final.x)
            self.final = self._open_final(
                point, final.solver, len(final.values) + len(aside), final.x
            )
            self.final.restore("final", final, self.tally.sign)
            self.final.restore(BASELINE, final.baseline, self.tally.sign)

    @property
    def leader(self) -> str:
        return self.final.solver if self.final else self.team.leader.name

    def recommend(self) -> Any:
        if self.final:
            return self.final.answer.decoded[0].copy()
        return self.tally.decode(self.selection.best)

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
        sign, batches = self.tally.sign, self.final.batches if self.final else {}
        found = {purpose: self.final.samples(purpose, sign) for purpose in batches if self.final}
        final = found.get("final", FinalSamples(self.recommend(), self.leader))
        if self.baseline:
            unmeasured = FinalSamples(self.baseline.x, BASELINE)
            final = final._replace(baseline=found.get(BASELINE, unmeasured))
        record = Record.of_run(self.space, self.evidence, sign)
        record = exponential(record) if self.tally.geometric else record
        history, reason = self.history(), self.ending.reason if self.ending else None
        return assemble(
            self.tally, self._seen(), final, history, error, record, self.instances, reason
        )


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
