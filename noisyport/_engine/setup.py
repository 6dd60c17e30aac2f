"""Checks a portfolio's options, and builds its plan, its members and its engine."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from noisyport import defaults
from noisyport._checks import one_of, whole_number
from noisyport._engine import practical
from noisyport._engine.engine import MAX_PENDING, Engine
from noisyport._engine.estimate import search_budget
from noisyport._engine.events import BudgetSet
from noisyport._engine.incumbent import Incumbent
from noisyport._engine.member import Member
from noisyport._engine.opening import Opening
from noisyport._engine.paper import Inopa, Nopa, Terms
from noisyport._engine.plan import Plan
from noisyport._engine.selection import Selection
from noisyport._engine.tally import Tally
from noisyport._space import Space, decode_one
from noisyport.contract import Context, Factory
from noisyport.plugins import resolve
from noisyport.schedule import Schedule


def checked_budget(budget: Any, final: Any, workers: Any) -> BudgetSet:
    budget = None if budget is None else whole_number("budget", budget, 1)
    workers = whole_number("workers", workers, 1)
    if workers > MAX_PENDING:
        raise ValueError(
            f"workers is {workers:,} and the limit on pending trials is {MAX_PENDING:,}. Lower it."
        )
    final = None if final is None else whole_number("final", final, 0)
    if final is not None and budget is not None and final > budget:
        raise ValueError(f"final is {final}, more than the budget of {budget}. Lower it.")
    return BudgetSet(budget, final, workers)


class Setup:
    """The options that stay the same for a whole run. A replay builds several engines from one."""

    def __init__(
        self,
        dimension: int,
        solvers: Any,
        method: str,
        schedule: Schedule | None,
        sharing: bool | None,
        paired: bool = False,
        maximize: bool = False,
    ) -> None:
        self.factories = resolve(defaults.solvers(dimension) if solvers is None else solvers)
        if schedule is not None and not isinstance(schedule, Schedule):
            raise TypeError(
                f"schedule must be a Schedule, such as Schedule.paper(), not {schedule!r}."
            )
        self.schedule = schedule or Schedule()
        self.method = one_of("method", method, ("inopa", "nopa"))
        self.sharing = (solvers is None and defaults.SHARING) if sharing is None else bool(sharing)
        self.keeps = solvers is None and not self.schedule.r  # the paper's algorithm does not
        # Only the default has an opening. A schedule or a method that is asked for gets every turn.
        self.opens = solvers is None and self.schedule == Schedule() and self.method == "inopa"
        self.paired, self.maximize = bool(paired), bool(maximize)
        self.doubling = practical.Doubling(dimension, len(self.factories))

    def plan(self, budget: BudgetSet) -> Plan:
        """It works out the first round, so a faulty schedule is refused before any evaluation."""
        terms = functools.partial(_terms, self.schedule, self.doubling)
        search = search_budget(budget.budget, budget.final)
        rule = self.schedule.comparison or ("equal" if self.schedule.s else "race")
        options = terms, search, rule, self.sharing, self.paired
        if self.method == "nopa":
            return Nopa(*options)
        return Inopa(*options) if self.schedule.r else practical.Practical(self.doubling, *options)

    def engine(self, space: Space, seed: int | None, budget: BudgetSet) -> Engine:
        plan, size = self.plan(budget), len(self.factories)
        own, *streams, last = np.random.default_rng(seed).spawn(2 + size)

        def member(name: str, factory: Factory, rng: np.random.Generator) -> Member:
            box = space.start.copy(), space.lower.copy(), space.upper.copy()
            context = Context(space.dimension, *box, plan.member_budget(size), budget.workers, rng)
            context.paired, context.step, context.snap = self.paired, space.step.copy(), space.snap
            return Member(name, factory, context)

        members = list(map(member, self.factories, self.factories.values(), streams))
        opening, length = None, functools.partial(defaults.opening, space.dimension)
        if self.opens and length(plan.budget):
            opening = Opening(member(*resolve([defaults.OPENER]).popitem(), last), length)
        tally = Tally(self.maximize, functools.partial(decode_one, space))
        incumbent = Incumbent(space.start.copy(), tally, self.paired) if self.keeps else None
        selection = Selection(members, plan, tally, self.paired, incumbent, opening)
        return Engine(space, selection, budget, own)


def _terms(schedule: Schedule, doubling: practical.Doubling, n: int, budget: int | None) -> Terms:
    """The schedule's own sequences, and the default's for those that it leaves out."""
    if schedule.r:
        r = length = _count("r", schedule.r, n, 1)
    else:
        length = doubling.total(n, budget)
        r = math.ceil(length / doubling.size)
    s = _count("s", schedule.s, n, 1) if schedule.s else practical.samples(length)
    if schedule.lag:
        return Terms(r, s, min(_count("lag", schedule.lag, r, 0), r))
    return Terms(r, s, r if schedule.r else None)


def _count(name: str, function: Callable[[int], float], argument: int, least: int) -> int:
    value = function(argument)
    try:
        count = math.ceil(value)
    except (TypeError, ValueError, OverflowError):
        count = -1
    if count < least:
        raise ValueError(
            f"The schedule's {name}({argument}) is {value!r}. "
            f"Make it a finite number of at least {least}."
        )
    return count
