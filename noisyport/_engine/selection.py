"""Carries out a plan: whose batch is next, who leads, and who hears of each result.

The plan says what is due. This keeps workers busy while some of that is still being evaluated, and
goes on when a member is retired.
"""

from __future__ import annotations

import math

import numpy as np

from noisyport._engine.batch import OpenBatch
from noisyport._engine.judge import Judge
from noisyport._engine.measured.checks import Checks
from noisyport._engine.member import Member
from noisyport._engine.plan import Plan
from noisyport._engine.race import Race
from noisyport._engine.tally import Tally
from noisyport._engine.team import Team
from noisyport.contract import Results
from noisyport.history import Candidate, Comparison

PATIENCE = 3  # a trial is taken for lost once it is out this many times longer than is usual
ZOOM = 0.3  # the step about a point that beat the models, over the distance to its neighbours


class Selection:
    """Stands between the engine and the `team`, its `plan` and its judge."""

    def __init__(self, team: Team, plan: Plan, tally: Tally) -> None:
        self.team, self.plan, self.tally = team, plan, tally
        self.judge = Judge(team.space, team.evidence, team.surface, tally, plan.strict)
        self.judge.alone = plan.size == 1 and not team.leader.observes
        self._race: Race | None = None
        self._widened_for = 0.0  # the size of the rare values that last widened the search
        tally.lead(team.leader.name)
        team.require_a_member()

    @property
    def best(self) -> np.ndarray:
        return self.judge.answer(self.team.leader)

    def measure(self) -> None:
        """The evidence has measured constraints, which the members are to keep to."""
        if not self.judge.checks:
            self.judge.checks = Checks(self.team.space, self.team.steering.measure())

    def unmeasure(self) -> None:
        """Only a warm start had constraints, so they no longer count."""
        self.judge.checks = None
        self.team.steering.unmeasure()
        for member in self.team.ranked:
            member.guide = None

    def set_budget(self, search: int | None, workers: int) -> None:
        if search != self.plan.budget:
            self.judge.search_on()
        self.plan.budget = search
        self.team.set_budget(self.plan.member_budget(len(self.team.members)), workers)

    def next_batch(self, room: float, overlap: float, asked: int) -> OpenBatch | None:
        """A batch with slots to hand out, or None if nothing useful fits in `room` evaluations.

        `overlap` is how many other trials are usually asked for while one is out.
        """
        for batch in self._waiting():
            if asked - batch.last_asked > PATIENCE * overlap:
                batch.reissue()
                return batch
        self.team.steering.catch_up(self.team.leader)
        if checks := self.judge.checks:
            return self._check_or_search(checks, room, overlap)
        if not self._race and (check := self.judge.check(self.team.leader, room, overlap)):
            return check
        held = self.judge.holds_back and room > 1
        return self._search(room - held, overlap)

    def _check_or_search(self, checks: Checks, room: float, overlap: float) -> OpenBatch | None:
        """The last checks come early by the overlap of trials, so that they are back in time."""
        leader, held = self.team.leader, checks.cost + 2 * math.ceil(overlap) if checks.cost else 0
        batch = checks.check(leader, ending=room <= held) or checks.scatter(leader, room)
        if not batch and room > held:
            batch = self._search(room - held, overlap) or checks.check(leader, ending=True)
        return batch or self._search(room, overlap)

    def _search(self, room: float, overlap: float) -> OpenBatch | None:
        team, fresh = self.team, self._planned(room, overlap)
        if fresh is None and self._may_open(team.leader, overlap):
            fresh = team.leader.open(room)  # while others are awaited, the leader runs ahead
        self.tally.lead(team.leader.name)
        team.require_a_member()
        if fresh is None and (waiting := self._waiting()):
            fresh = min(waiting, key=lambda batch: batch.last_asked)
            fresh.reissue()
        return fresh

    def _waiting(self) -> list[OpenBatch]:
        batches = [batch for member in self.team.ranked for batch in member.batches]
        return [*batches, self._race.batch] if self._race and self._race.batch else batches

    @staticmethod
    def _may_open(member: Member, overlap: float) -> bool:
        if not member.batches:
            return True
        window = 1 + math.ceil(PATIENCE * overlap / member.batches[-1].total)
        return member.flexible and len(member.batches) < window

    def _planned(self, room: float, overlap: float) -> OpenBatch | None:
        """The next batch that the plan calls for, if it need not wait for another."""
        plan, team = self.plan, self.team
        while active := team.active or plan.stand_ins():
            if race := self._race:
                if race.batch:
                    return None
                if batch := race.open(room):
                    return batch
                self._conclude(race)
                if plan.strict and not race.counts.any():
                    return None  # so that rounds which cost nothing cannot follow without end
                continue
            behind = active if plan.strict and len(active) == 1 else plan.behind(active)
            for member in behind:
                most = min(room, plan.longest_batch) if member.flexible else room
                if self._may_open(member, overlap) and (batch := member.open(most)):
                    return batch
            if any(member.retired for member in active):
                continue
            if behind or plan.awaits(active):
                return None
            self._race = self.judge.race(*plan.nominees(active), plan.rule, team.paired)
        return None

    def _conclude(self, race: Race) -> None:
        team, self._race = self.team, None
        names = [race.entrants[i].solver for i in race.ranking()]
        ranked = [team.members[name] for name in names if name in team.members]
        ranked.sort(key=lambda member: member.violation)  # being feasible comes first
        team.ranked = ranked + [member for member in team.ranked if member not in ranked]
        self._record(race)
        self.tally.lead(team.leader.name)
        if (upheld := self.judge.conclude(race)) is not None:
            self.tally.note(f"{names[0]} beat every solver, so the search closes in on it")
            self.move_to(upheld, ZOOM * team.width_about(upheld, len(upheld) + 1))
        team.evidence.best = self.best
        self.plan.advance(race, team.active, self.best)

    def _record(self, race: Race) -> None:
        if len(race.entrants) < 2 or (self.plan.strict and not race.counts.any()):
            return
        (means, errors), tally, members = race.summary(), self.tally, self.team.members
        candidates = tuple(
            Candidate(
                entrant.solver,
                tally.decode(entrant.point),
                entrant.made_after,
                members[entrant.solver].evaluations if entrant.solver in members else 0,
                tally.sign * float(means[i]),
                float(errors[i]),
                len(race.values[i]),
            )
            for i, entrant in enumerate(race.entrants)
        )
        tally.history.comparisons.append(Comparison(tally.nfev, self.team.leader.name, candidates))
        if len(tied := np.flatnonzero(~race.beaten())) > 1:
            tally.history.ties[tally.nfev] = [race.entrants[i].solver for i in tied]

    def close(self, batch: OpenBatch) -> None:
        """Pass on what a batch has gathered."""
        batch.closed = True
        team, race, checks = self.team, self._race, self.judge.checks
        owner = team.members[batch.solver] if batch.purpose == "search" else None
        if race and batch is race.batch:
            race.take(batch)
        results = batch.results(self.tally.worst)
        good, values = results.count > 0, results.mean
        self.tally.remember(results.points, good & (checks.met(results.points) if checks else True))
        self._note_noise()
        results = team.steering.penalised(results, team.leader, owner is team.leader)
        if owner:
            owner.tell(batch, results, self.plan.strict or owner is team.leader)
            self.plan.note(owner)
            if owner is team.leader:
                team.evidence.best = owner.best
                self.tally.trace(owner.name, owner.best, values[good])
        self.judge.weigh_start(team.leader)
        if good.size:
            self._broadcast(results, owner)
        if checks and (found := checks.found(batch)) is not None:
            self.move_to(found)
        if race and not owner and not race.batch and race.finished:
            self._conclude(race)

    def _note_noise(self) -> None:
        before = self.judge.exact
        self.judge.note()
        if self.judge.exact != before:
            for member in self.team.ranked:
                member.context.exact = not before
        if not (self.plan.strict or self.judge.alone):
            self._widen_for_rare_values()

    def _widen_for_rare_values(self) -> None:
        """A search that has closed in on the typical value cannot see the mean's slope."""
        team, rare = self.team, self.team.evidence.rare_values()
        if not (rare.matter and abs(rare.size) > 2 * self._widened_for):
            return
        self._widened_for, count = abs(rare.size), team.evidence.count // 3
        wanted = team.width_for(self.best, count)
        if wanted.mean() > 2 * team.width_about(self.best, count).mean():
            self.tally.note("the search widens, since rare values may move the mean")
            self.move_to(self.best, wanted)

    def _broadcast(self, results: Results, owner: Member | None = None) -> None:
        for member in self.team.ranked:
            if member is not owner:
                member.observe(results)

    def observe(self, results: Results) -> None:
        """Pass on evaluations that no open batch asked for."""
        self._broadcast(self.team.steering.penalised(results, self.team.leader, False))

    def move_to(self, point: np.ndarray, width: np.ndarray | None = None) -> None:
        self.team.evidence.best = point
        for member in self.team.active:
            member.adopt(point, width)

    def wind_up(self) -> np.ndarray:
        """End the search with what has arrived of unfinished batches, and give the answer."""
        team = self.team
        for member in team.active:
            for batch in list(member.batches):
                if member.flexible and batch.filled and not batch.closed:
                    self.close(batch)
        if self._race and self._race.batch:
            self.close(self._race.batch)
        if self._race and self._race.counts.all():
            self._conclude(self._race)
        team.leader.refresh()
        self.tally.lead(team.leader.name)
        team.require_a_member()
        return self.judge.last_answer(team.leader)
