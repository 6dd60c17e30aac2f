"""The engine, with a table of outputs in place of a value and several points in place of one."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

from noisyport import defaults
from noisyport._engine.batch import OpenBatch
from noisyport._engine.engine import Engine
from noisyport._engine.estimate import ENDLESS, LARGEST, Final, reserve
from noisyport._engine.events import BudgetSet, Issued, Observed, Restored, Told
from noisyport._engine.front.beliefs import Beliefs
from noisyport._engine.front.estimates import Estimator, Fresh
from noisyport._engine.front.judge import FrontJudge, offer
from noisyport._engine.front.objectives import Objectives, from_event
from noisyport._engine.front.plan import PROPOSER, Stints
from noisyport._engine.front.survey import Survey
from noisyport._engine.instances import Dealer, Instances
from noisyport._engine.selection import Selection
from noisyport._engine.setup import Setup
from noisyport._engine.tally import Tally
from noisyport._engine.team import Team
from noisyport._engine.values import loose_results
from noisyport._space import Space, decode_one
from noisyport.front import Front
from noisyport.models import Evidence

FEWEST = 8  # fresh evaluations of each point, with which their figures are about a model's match
# At this many parameters each solver of the default gets as much as the proposer. Its share goes
# with their square, as does the number of values that a model of the whole space needs.
LEVEL_AT = 40


class FrontTally(Tally):
    """Its values are the weighted ones, which mean nothing to a user and are not traced."""

    weighted_worst = 0.0

    @property
    def worst(self) -> float:
        return self.weighted_worst

    def trace(self, name: str, point: np.ndarray, values: np.ndarray) -> None:
        """There is no one recommendation to follow."""


class FrontFinal(Final):
    """The final trials, which go round the offered `points`."""

    def __init__(self, points: np.ndarray, space: Space, samples: int) -> None:
        super().__init__(points[0], decode_one(space, points[0]), PROPOSER, samples, None)
        self.answer = self.batches["final"] = OpenBatch(
            points, samples + ENDLESS, PROPOSER, "final"
        )
        self.answer.decoded = space.decode(points)
        self.told: list[tuple[int, np.ndarray, int]] = []  # as the fields of `Fresh`

    def fresh(self, width: int) -> Fresh | None:
        if not self.told:
            return None
        points, rows, instances = zip(*self.told, strict=True)
        table = np.array([np.resize(row, width) for row in rows])  # a failure's may be shorter
        return Fresh(np.array(points), table, np.array(instances))


class FrontEngine(Engine):
    """Its events carry tables, as `Objectives` describes."""

    final: FrontFinal | None
    tally: FrontTally

    def __init__(self, plan: Stints, judge: FrontJudge, beliefs: Beliefs, *arguments: Any) -> None:
        self._stints, self._judge, self._beliefs = plan, judge, beliefs
        self.objectives = beliefs.objectives
        self.measured: int | None = None  # how many constraints a value comes with, once known
        super().__init__(*arguments)

    def _table(self, values: Any, rest: np.ndarray | None) -> np.ndarray:
        return from_event(values, rest, self._width)

    @property
    def _width(self) -> int:
        return 2 * self.objectives.number + (self.measured or 0)

    def _note_constraints(self, constraints: np.ndarray | None, values: Any, spent: bool) -> None:
        if constraints is not None:
            self.measured = 1 + constraints.shape[1] - 2 * self.objectives.number

    def _learn(self, points: np.ndarray, table: np.ndarray, seeds: Any, spent: bool) -> np.ndarray:
        """Add evaluations to the evidence, and give their weighted values."""
        table = self.objectives.minimised(table)
        values = self._stints.weighted(table)
        add_table(self.evidence, points, values, table, seeds, spent)
        self.tally.weighted_worst = float(np.nanmax([self.tally.weighted_worst, *values]))
        return values

    def _record(self, told: Told, issued: Issued, values: Any) -> tuple[Any, Any]:
        seeds = np.asarray(issued.seeds) if issued.batch.paired else None
        if self.instances:
            seeds = labels(seeds if self._seeded else None, issued.instances, self.instances)
        table = self._table(told.value, told.constraints)
        weighted = self._learn(issued.batch.points[issued.rows], table, seeds, not told.free)
        return weighted if isinstance(values, np.ndarray) else float(weighted[0]), None

    def _observe(self, observed: Observed) -> None:
        """No member is moved, since each takes its start from the models."""
        points, values = self.encode(observed), observed.values
        self._note_constraints(observed.constraints, values, observed.spent)
        if observed.spent:
            self._credit -= len(values)
            self.tally.count("outside", points, np.arange(len(values)), values)
        seeds = None
        if self.instances and observed.instances is not None:
            seeds = labels(None, observed.instances, self.instances)
        values = self._learn(
            points, self._table(values, observed.constraints), seeds, observed.spent
        )
        self.selection.observe(
            loose_results(points, values, None, self.tally.worst, observed.extras)
        )

    def _open_survey(self, dealer: Dealer) -> None:
        """The models learn the instances' levels as the search goes."""

    def _settle_reserve(self) -> None:
        """The final trials are as many for any noise."""

    def _final_size(self, samples: int, budget: int) -> int:
        """Enough for a figure at each point, or else one each, or none: within a tenth of `budget`.

        Test instances may take half of it, since the user has asked for just those means.
        """
        size, instances = self.objectives.size, self.instances
        most = int(LARGEST * budget) // size
        if not instances:
            return size * (min(max(samples // 2, FEWEST), most) if most >= FEWEST else min(most, 1))
        count = len(instances.final)
        if len(instances.items) > instances.searched:
            return size * min(count * max(min(most // count, 2), 1), budget // 2 // size)
        passes = max(math.ceil(FEWEST / count), 2)
        return size * count * passes * (count * passes <= most)

    def _follow_plan(self) -> None:
        super()._follow_plan()
        self._judge.checked = self._reserved >= self.objectives.size

    def final_to_finish(self) -> int:
        return max(self._final_size(reserve(self.used), self.used), self.objectives.size)

    def _open_final(
        self, point: np.ndarray, solver: str, told: int = 0, x: Any = None
    ) -> FrontFinal:
        points = offer(self._beliefs.anew(), self._judge.checked)
        final = FrontFinal(points if len(points) else point[None], self.space, self.budget or 0)
        final.answer.deal = self._dealer and self._dealer.final()
        self._give_seeds(final.answer)
        return final

    def _final_room(self, final: Final, batch: OpenBatch) -> float:
        return math.inf if self.budget is None else self.budget - self.used

    def _tell_final(self, final: Any, issued: Issued, told: Told) -> None:
        table = self._table(told.value, told.constraints)
        dealt = [-1] * len(table) if issued.instances is None else issued.instances
        final.told += zip(issued.rows, table, dealt, strict=True)

    def _restore(self, restored: Restored) -> None:
        """Final values that did not replay are in the evidence, and the models use them."""
        super()._restore(restored._replace(final=None))

    def recommend(self) -> Any:
        return self.tally.decode(self.selection.best)

    def front(self, error: str | None) -> Front:
        beliefs, final = self._beliefs.anew(), self.final
        points = final.answer.points if final else offer(beliefs, checked=False)
        if not len(beliefs.succeeded().ids):
            points = points[:0]
        fresh = final.fresh(self._width) if final else None
        estimator = Estimator(beliefs, points, fresh, self.instances)
        xs: Any = self.space.decode(points) if len(points) else []
        run = {"nfev": self.tally.nfev, "failures": self.tally.failures, "error": error}
        return estimator.front(xs, history=self.history(), **run)


def add_table(
    evidence: Evidence, points: Any, values: Any, table: np.ndarray, seeds: Any, spent: bool = True
) -> None:
    """The weighted `values` change with the weights, so they never count as exact."""
    evidence.add(points, values, None, seeds, None if np.isnan(table).all() else table, spent)
    evidence._repeats.noisy[0] = True


def labels(seeds: Any, dealt: Any, instances: Instances) -> np.ndarray:
    """Equal for evaluations that shared an instance and a seed, and negative with no instance."""
    found = dealt if seeds is None else seeds * instances.searched + dealt
    return np.where(dealt < 0, -1 - np.arange(len(dealt)), found)


class FrontSetup(Setup):
    """The default's solvers come beside the proposer. The user's own alone take its place."""

    def __init__(
        self,
        objectives: Objectives,
        dimension: int,
        solvers: Any,
        paired: bool,
        instances: Instances | None,
    ) -> None:
        super().__init__(dimension, solvers, "inopa", None, None, paired, instances=instances)
        self.objectives = objectives
        listed = solvers if isinstance(solvers, list | tuple) else [solvers]
        self._preset = any(each is None or each == defaults.NAME for each in listed)
        if PROPOSER in self._places:
            raise ValueError(f"A solver is named {PROPOSER!r}, as a front's own is. Rename it.")

    def engine(self, space: Space, seed: int | None, budget: BudgetSet) -> FrontEngine:
        parameters = max(len(np.unique(space.parameter)), space.dimension / 10)
        places = {name: p for name, p in self._places.items() if parameters <= p.parameters}
        shares = dict.fromkeys(places, 1.0) | {PROPOSER: 0.0}
        if self._preset:
            shares |= dict.fromkeys(defaults.PRESET, (max(parameters, 1) / LEVEL_AT) ** 2)
            shares[PROPOSER] = float(places.pop("gp", None) is not None)  # whose work it does
        own, shared = np.random.default_rng(seed).spawn(2)
        team = Team(space, shared, self.paired or bool(self.instances))
        team.set_budget(budget.budget, budget.workers)
        tally = FrontTally(False, functools.partial(decode_one, space))
        beliefs = Beliefs(team, self.objectives, self.instances.searched if self.instances else 0)
        survey = Survey(beliefs)
        plan = Stints(survey, shares, budget.budget)
        plan.begin(team, places, tally)
        selection = Selection(team, plan, tally)
        selection.judge = judge = FrontJudge(team, tally, survey)
        arguments = space, selection, budget, own, None, self.instances, self.paired
        return FrontEngine(plan, judge, beliefs, *arguments)
