"""Carries out a plan: whose batch is next, who leads, and who hears of each result.

The plan says what is due. This keeps workers busy while some of that is still being evaluated, and
goes on when a member is retired.
"""

from __future__ import annotations

import math

import numpy as np

from noisyport._engine.batch import OpenBatch
from noisyport._engine.comparison import OpenComparison
from noisyport._engine.edge_checks import Checks
from noisyport._engine.incumbent import Incumbent
from noisyport._engine.measured.evidence import Evidence
from noisyport._engine.measured.guide import Guide
from noisyport._engine.member import Member
from noisyport._engine.opening import Opening
from noisyport._engine.plan import Plan
from noisyport._engine.steering import Steering
from noisyport._engine.tally import Tally
from noisyport._space import Space
from noisyport.contract import Results
from noisyport.errors import OptimizationError
from noisyport.history import Candidate, Comparison

PATIENCE = 3  # a trial is taken for lost once it is out this many times longer than is usual
FIRST_CHECKED = 3  # values. An opening comes singly, and a tiny budget must not go on checks


class Selection:
    """The members, ranked by the last comparison.

    The leader's recommendation is the run's, unless an `incumbent` has measured a better point.
    While an `opening` lasts, its member leads and the plan waits.
    """

    def __init__(
        self,
        members: list[Member],
        plan: Plan,
        tally: Tally,
        paired: bool,
        incumbent: Incumbent | None,
        opening: Opening | None = None,
    ) -> None:
        self.incumbent, self._opening = incumbent, opening
        self._checks: Checks | None = None  # in its place, once a constraint has been measured
        self.members = {member.name: member for member in members}
        self.plan, self.tally, self.paired = plan, tally, paired
        self._ranked = list(members)
        self._comparison: OpenComparison | None = None
        plan.begin(members)
        if opening:
            self.members[opening.member.name] = opening.member
            self._ranked.insert(0, opening.member)
        tally.lead(self.leader.name)
        self._require_a_member()

    @property
    def active(self) -> list[Member]:
        return [member for member in self._ranked if not member.retired]

    @property
    def leader(self) -> Member:
        return (self.active or self._ranked)[0]

    @property
    def best(self) -> np.ndarray:
        judge = self.incumbent or self._checks
        return judge.choose(self.leader.best) if judge else self.leader.best

    @property
    def retired(self) -> dict[str, str]:
        return {name: member.retired for name, member in self.members.items() if member.retired}

    def _require_a_member(self) -> None:
        if not self.active:
            reasons = "; ".join(f"{name}: {reason}" for name, reason in self.retired.items())
            raise OptimizationError(
                f"No solver is left: all were retired ({reasons}). "
                "Correct their options, give bounds or a scale, or add other solvers."
            )

    def steer(self, space: Space, evidence: Evidence | None = None) -> None:
        """Have the members keep to the space's constraints, and to those measured in `evidence`."""
        for member in self.members.values():
            member.steering = member.steering or Steering(space)
            member.steering.guide = Guide(space, evidence) if evidence else None
        if evidence:  # the lowest value may be infeasible, so the guides keep what was found
            self.incumbent, self._checks = None, Checks(space, evidence)

    def set_budget(self, search: int | None, workers: int) -> None:
        if self.incumbent and search != self.plan.budget:
            self.incumbent.search_on()
        self.plan.budget = search
        for member in self.members.values():
            member.context.budget = self.plan.member_budget(len(self.members))
            member.context.workers = workers

    def next_batch(self, room: float, overlap: float, asked: int) -> OpenBatch | None:
        """A batch with slots to hand out, or None if nothing useful fits in `room` evaluations.

        `overlap` is how many other trials are usually asked for while one is out.
        """
        if self._opening and not self._opening.goes_on(self.plan.budget):
            self._end_opening()
        for batch in self._waiting():
            if asked - batch.last_asked > PATIENCE * overlap:
                batch.reissue()
                return batch
        if self.incumbent and not (self._opening and self.tally.nfev < FIRST_CHECKED):
            if check := self.incumbent.check(self.leader, room, overlap):
                return check
            room -= self.incumbent.cost()
        if self._checks:
            return self._check_or_search(self._checks, room, overlap)
        return self._search(room, overlap)

    def _check_or_search(self, checks: Checks, room: float, overlap: float) -> OpenBatch | None:
        """The last checks come early by the overlap of trials, so that they are back in time."""
        held = checks.cost + 2 * math.ceil(overlap) if checks.cost else 0
        batch = checks.check(self.leader, ending=room <= held) or checks.scout(self.leader, room)
        if not batch and room > held:
            batch = self._search(room - held, overlap) or checks.check(self.leader, ending=True)
        return batch or self._search(room, overlap)

    def _search(self, room: float, overlap: float) -> OpenBatch | None:
        fresh = None if self._opening else self._planned(room, overlap)
        if fresh is None and self._may_open(self.leader, overlap):
            fresh = self.leader.open(room)  # while others are awaited, the leader runs ahead
        if self._opening and self._opening.member.retired:
            self._end_opening()
            return self._search(room, overlap)
        self.tally.lead(self.leader.name)
        self._require_a_member()
        if fresh is None and (waiting := self._waiting()):
            fresh = min(waiting, key=lambda batch: batch.last_asked)
            fresh.reissue()
        return fresh

    def _end_opening(self) -> None:
        if opening := self._opening:
            self._opening = None
            self._ranked.remove(opening.member)
            opening.hand_over(self._ranked)
            self.plan.count_in(opening.member.committed)
            self.tally.lead(self.leader.name)

    def _waiting(self) -> list[OpenBatch]:
        batches = [batch for member in self._ranked for batch in member.batches]
        comparison = self._comparison
        return [*batches, comparison.batch] if comparison and comparison.batch else batches

    @staticmethod
    def _may_open(member: Member, overlap: float) -> bool:
        if not member.batches:
            return True
        window = 1 + math.ceil(PATIENCE * overlap / member.batches[-1].total)
        return member.flexible and len(member.batches) < window

    def _planned(self, room: float, overlap: float) -> OpenBatch | None:
        """The next batch that the plan calls for, if it need not wait for another."""
        while active := self.active:
            if comparison := self._comparison:
                if comparison.batch:
                    return None
                if batch := comparison.open(room):
                    return batch
                self._conclude(comparison)
                if not comparison.counts.any() and not self.plan.rounds_grow:
                    return None  # so that rounds which cost nothing cannot follow without end
                continue
            behind = self.plan.behind(active) if len(active) > 1 else active
            for member in behind:
                if self._may_open(member, overlap) and (batch := member.open(room)):
                    return batch
            if any(member.retired for member in active):
                continue
            if behind or self.plan.awaits(active):
                return None
            self._comparison = self.plan.compare(active)
        return None

    def _conclude(self, comparison: OpenComparison) -> None:
        ranked = [self.members[comparison.entrants[i].solver] for i in comparison.ranking()]
        ranked.sort(key=lambda member: member.violation)  # being feasible comes first
        self._ranked = ranked + [member for member in self._ranked if member not in ranked]
        self._comparison = None
        if comparison.counts.any():
            seen = Comparison(self.tally.nfev, self.leader.name, self._candidates(comparison))
            self.tally.history.comparisons.append(seen)
        self.tally.lead(self.leader.name)
        self.plan.advance(comparison, self.active)

    def _candidates(self, comparison: OpenComparison) -> tuple[Candidate, ...]:
        means, errors = comparison.summary()
        return tuple(
            Candidate(
                entrant.solver,
                self.tally.decode(entrant.point),
                entrant.made_after,
                self.members[entrant.solver].evaluations,
                self.tally.sign * float(means[i]),
                float(errors[i]),
                len(comparison.values[i]),
            )
            for i, entrant in enumerate(comparison.entrants)
        )

    def close(self, batch: OpenBatch) -> None:
        """Pass on what a batch has gathered."""
        batch.closed = True
        comparison, owner = self._comparison, None
        if comparison and batch is comparison.batch:
            comparison.take(batch)
        elif batch.purpose == "search":
            owner = self.members[batch.solver]
        elif self.incumbent:
            self.incumbent.take(batch, max(member.tail_size for member in self._ranked))
        results = batch.results(self.tally.worst)
        good = results.count > 0
        met = self._checks.met(results.points) if self._checks else True
        self.tally.remember(results.points, good & met)
        if self.incumbent:
            self.incumbent.note(results, owner is self.leader)
            exact = self.incumbent.repeats.exact
            for member in self.members.values():
                member.context.exact = exact
        if owner:
            owner.tell(batch, results)
            self.plan.note(owner)
            if owner is self.leader:
                self.tally.trace(owner.name, owner.best, results.mean[good])
        if good.size:
            self.broadcast(results, owner)
        if self._checks and (found := self._checks.found(batch)) is not None:
            self.move_to(found)
        if comparison and not owner and not comparison.batch and comparison.finished:
            self._conclude(comparison)

    def broadcast(self, results: Results, owner: Member | None = None) -> None:
        if self._opening and owner is self._opening.member:
            return self._opening.hold(results)
        for member in self._ranked:
            if member is not owner:
                member.observe(results)

    def observe(self, results: Results) -> None:
        """Pass on evaluations from outside the run."""
        if self._opening:
            self._opening.note_given(results)
            if not self._opening.goes_on(self.plan.budget):
                self._end_opening()
        self.broadcast(results)

    def move_to(self, point: np.ndarray) -> None:
        for member in self.active:
            member.adopt(point)

    def wind_up(self) -> Member:
        """End the search with what has arrived of unfinished batches, and give the leader."""
        for member in self.active:
            for batch in list(member.batches):
                if member.flexible and batch.filled and not batch.closed:
                    self.close(batch)
        for check in self._comparison, self.incumbent:
            if check and check.batch and not check.batch.closed:
                self.close(check.batch)
        if self._comparison and self._comparison.counts.all():
            self._conclude(self._comparison)
        self.leader.refresh()
        self.tally.lead(self.leader.name)
        self._require_a_member()
        return self.leader
