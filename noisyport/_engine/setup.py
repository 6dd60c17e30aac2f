"""Checks a portfolio's options, and builds its plan, its members and its engine."""

from __future__ import annotations

import functools
import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from noisyport import defaults
from noisyport._checks import one_of, whole_number
from noisyport._engine import practical
from noisyport._engine.engine import MAX_PENDING, Engine
from noisyport._engine.estimate import search_budget
from noisyport._engine.events import BudgetSet
from noisyport._engine.instances import Instances
from noisyport._engine.paper import Inopa, Nopa
from noisyport._engine.plan import Plan, Terms
from noisyport._engine.selection import Selection
from noisyport._engine.tally import Tally
from noisyport._engine.team import Team
from noisyport._space import Space, decode_one
from noisyport._space.baseline import Baseline
from noisyport.schedule import Schedule

FIRST_ROUND = 20  # evaluations a dimension, where the paper's plans are given no `r`


def checked_budget(budget: Any, final: Any, workers: Any, tolerance: Any = None) -> BudgetSet:
    budget = None if budget is None else whole_number("budget", budget, 1)
    workers = whole_number("workers", workers, 1)
    if workers > MAX_PENDING:
        raise ValueError(
            f"workers is {workers:,} and the limit on pending trials is {MAX_PENDING:,}. Lower it."
        )
    final = None if final is None else whole_number("final", final, 0)
    if final is not None and budget is not None and final > budget:
        raise ValueError(f"final is {final}, more than the budget of {budget}. Lower it.")
    return BudgetSet(budget, final, workers, _checked_tolerance(tolerance))


def _checked_tolerance(tolerance: Any) -> float | None:
    if tolerance is None:
        return None
    mend = (
        f"tolerance must be a finite number above 0, not {tolerance!r}. Give the gain that is too "
        "small to matter, in the objective's units, or leave it out."
    )
    if isinstance(tolerance, bool) or not isinstance(tolerance, numbers.Real):
        raise TypeError(mend)
    if not 0 < float(tolerance) < math.inf:
        raise ValueError(mend)
    return float(tolerance)


class Setup:
    """The options that stay the same for a whole run. A replay builds several engines from one."""

    objectives: Any = None  # of a run that has several
    candidates: list[Any] | None = None  # the labels of those of a `select`

    def __init__(
        self,
        dimension: int,
        solvers: Any,
        method: str,
        schedule: Schedule | None,
        sharing: bool | None,
        paired: bool = False,
        maximize: bool = False,
        baseline: Baseline | None = None,
        instances: Instances | None = None,
    ) -> None:
        self.baseline, self.instances = baseline, instances
        self._places = defaults.places(solvers)
        self.factories = {name: place.factory for name, place in self._places.items()}
        if schedule is not None and not isinstance(schedule, Schedule):
            raise TypeError(
                f"schedule must be a Schedule, such as Schedule.paper(), not {schedule!r}."
            )
        self.schedule = schedule or Schedule()
        self.method = one_of("method", method, ("inopa", "nopa"))
        self.sharing = None if sharing is None else bool(sharing)
        self.paired, self.maximize, self._dimension = bool(paired), bool(maximize), dimension

    def plan(self, budget: BudgetSet, size: int = 1) -> Plan:
        """For `size` members. It works out the first round, so a faulty schedule is refused."""
        schedule, search = self.schedule, search_budget(budget.budget, budget.final)
        rule = schedule.comparison or ("equal" if schedule.s else "race")
        if self.method == "inopa" and not (schedule.r or schedule.lag):
            return practical.Practical(functools.partial(_s, schedule), search, rule, self.sharing)
        first = max(FIRST_ROUND * self._dimension, 10 * size)
        doubling = practical.Doubling(min(first, max((search or 4 * first) // 4, 4 * size)))
        terms = functools.partial(_terms, schedule, doubling, size if self.method == "nopa" else 1)
        return (Nopa if self.method == "nopa" else Inopa)(terms, search, rule, bool(self.sharing))

    def engine(self, space: Space, seed: int | None, budget: BudgetSet) -> Engine:
        parameters = max(len(np.unique(space.parameter)), space.dimension / 10)
        places = {name: p for name, p in self._places.items() if parameters <= p.parameters}
        plan = self.plan(budget, sum(not place.exact for place in places.values()))
        shared = np.random.default_rng(seed)
        (own,) = shared.spawn(1)
        team = Team(space, shared, self.paired or bool(self.instances))
        team.set_budget(plan.budget, budget.workers)
        tally = Tally(self.maximize, functools.partial(decode_one, space))
        plan.begin(team, places, tally)
        selection = Selection(team, plan, tally)
        return Engine(space, selection, budget, own, self.baseline, self.instances, self.paired)


def _s(schedule: Schedule, n: int, length: int) -> int:
    return _count("s", schedule.s, n, 1) if schedule.s else practical.samples(length)


def _terms(
    schedule: Schedule, doubling: practical.Doubling, size: int, n: int, budget: int | None
) -> Terms:
    """The schedule's own sequences, and the default's for those that it leaves out."""
    if schedule.r:
        r = length = _count("r", schedule.r, n, 1)
    else:
        length = doubling.total(n, budget)
        r = math.ceil(length / size)
    s = _s(schedule, n, length)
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
