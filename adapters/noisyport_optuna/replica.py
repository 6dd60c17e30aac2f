"""One process's copy of a run's portfolio, which the run's steps keep equal to every other copy."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from optuna.trial import FrozenTrial

import noisyport
from noisyport.adapter import (
    Asked,
    BudgetSet,
    Diverged,
    Expected,
    Issued,
    Observed,
    Told,
    front_observed,
    front_told,
    replay,
)
from noisyport_optuna import outcome
from noisyport_optuna.baseline import placed
from noisyport_optuna.log import Log
from noisyport_optuna.pruning import Forecast
from noisyport_optuna.records import BASELINE, ESTIMATING, Start
from noisyport_optuna.space import POSITION, Point

# A study that outruns `n_trials` gets a new estimate each time that it has grown by this factor, or
# by this many trials if that is more. So the one that stands is never very old.
GROWTH, LEAST_GROWTH = 1.5, 20


def horizon(n_trials: int | None, number: int) -> int | None:
    """How many trials the study will have when the first estimate from trial `number` on ends."""
    while n_trials and n_trials <= number:
        n_trials = max(math.ceil(GROWTH * n_trials), n_trials + LEAST_GROWTH)
    return n_trials


class Replica:
    """Turns a study's trials into a portfolio's events, for new steps and stored ones alike."""

    def __init__(
        self, log: Log, run: int, start: Start, n_trials: int | None, options: Mapping[str, Any]
    ) -> None:
        self.run, self.problem, self.space = run, start.problem, start.problem.space
        self._log, self._workers, baseline = log, start.workers, start.problem.baseline
        self._horizon = horizon(n_trials, run)
        self._tolerance: float | None = None
        if baseline:
            options = {**options, "baseline": placed(baseline, self.space)}
        self.portfolio = (noisyport.ParetoPortfolio if log.several else noisyport.Portfolio)(
            None if start.x0 is None else self.space.nearest(start.x0),
            space=self.space.parameters(),
            budget=self._horizon,
            seed=start.seed,
            workers=start.workers,
            **options,
        )
        self.head: int | None = None  # the latest step taken
        self.told: set[int] = set()
        self.ahead: list[int] = []  # told, but named by no step yet
        self._origin = self.space.middle() | self.portfolio.recommend()
        self._forecast = Forecast(log.maximize)
        self._pending: dict[int, tuple[int, Point | None]] = {}  # with the portfolio's own number
        self._asked = 0
        self._used = 0  # of the portfolio's budget
        self._final = False
        self._cursor = 0  # every trial before this place in the log's order is told

    def untold(self) -> list[int]:
        log = self._log
        while self._cursor < len(log.order) and log.order[self._cursor] in self.told:
            self._cursor += 1
        return sorted(number for number in log.order[self._cursor :] if number not in self.told)

    def asked_for(self, trial: FrozenTrial) -> bool:
        """Whether the portfolio awaits this trial, and its proposal is what was evaluated."""
        pending = self._pending.get(trial.number)
        return pending is not None and (pending[1] is None or self.space.gave(pending[1], trial))

    def tell(self, trials: Iterable[FrozenTrial], adopt: bool = False) -> None:
        replay(self.portfolio, self._results(trials, adopt), self._check)

    def _results(self, trials: Iterable[FrozenTrial], adopt: bool) -> Iterator[Told | Observed]:
        points, values, outside, trials = [], [], [], list(trials)
        names = self.problem.constraints
        for trial in trials if self.head is None else ():  # the first ones may have been pruned
            self._forecast.learn(trial)
        for trial in trials:
            self.told.add(trial.number)
            self._forecast.learn(trial)
            value = self._value(trial)
            if self.asked_for(trial):
                number, _ = self._pending.pop(trial.number)
                yield self._told(number, value, outcome.measured([trial], names))
                continue
            if trial.number in self._pending:  # the objective's range left the proposal out
                yield Told(self._pending.pop(trial.number)[0], math.nan, free=True)
                self._used -= 1
            # A parameter that the objective did not use may be taken to have had any value.
            found = self.space.locate(trial)
            point = self._origin | found
            if found.keys() & self.space.keys() and self.space.holds(point) and self._alike(trial):
                points.append(self.space.nearest(point))
                values.append(value)
                outside.append(trial)
        if points:
            yield self._observed(points, np.array(values), outcome.measured(outside, names), adopt)
            self._used += len(points)

    def _value(self, trial: FrozenTrial) -> Any:
        if self._log.several:  # Optuna prunes no such study
            return outcome.vectors([trial], len(self._log.directions))[0]
        return float(self._forecast.value(trial))

    def _told(self, number: int, value: Any, measured: np.ndarray | None) -> Told:
        if isinstance(self.portfolio, noisyport.ParetoPortfolio):
            return front_told(self.portfolio, number, value, constraints=measured)
        return Told(number, value, constraints=measured)

    def _observed(
        self, points: list[Point], values: np.ndarray, measured: np.ndarray | None, adopt: bool
    ) -> Observed:
        if isinstance(self.portfolio, noisyport.ParetoPortfolio):
            return front_observed(self.portfolio, points, values, measured, spent=True)
        return Observed(points, values, spent=True, adopt=adopt, constraints=measured)

    def _alike(self, trial: FrozenTrial) -> bool:
        """A trial of a run that searched more parameters would mislead about these ones.

        The others have since been fixed, or left to the independent sampler.
        """
        step = self._log.steps.get(trial.number)
        return step is None or {key.removeprefix(POSITION) for key in step.x} <= self.space.names

    def ask(
        self, number: int, n_trials: int | None, tolerance: float | None
    ) -> tuple[Point, str, str]:
        """The point to evaluate, the solver that asks for it, and the purpose."""
        replay(self.portfolio, self._budget(number, n_trials, tolerance), self._check)
        trial = self.portfolio.ask()
        self._propose(number, trial.x, trial.purpose)
        return trial.x, trial.solver, trial.purpose

    def left(self) -> int | None:
        """How many more trials the estimate takes, if the search has ended at its tolerance."""
        with contextlib.suppress(noisyport.OptimizationError):  # nothing has succeeded yet
            if self._final and self._tolerance is not None and self.portfolio.result().stopped:
                return int(self.portfolio.remaining)
        return None

    def _budget(
        self, number: int, n_trials: int | None, tolerance: float | None
    ) -> Iterator[BudgetSet]:
        # Trials that the portfolio never hears of count towards n_trials too.
        end = horizon(n_trials, number)
        changed = (end, tolerance) != (self._horizon, self._tolerance)
        self._horizon, self._tolerance = end, tolerance
        budget = self._used + end - number if end else None
        if changed or (budget and budget != self.portfolio.budget and not self._final):
            yield BudgetSet(budget, None, self._workers, tolerance)

    def _propose(self, number: int, x: Point, purpose: str) -> None:
        """Take the portfolio's latest trial as the study's trial `number`."""
        self._final = purpose in ESTIMATING
        # The baseline's trials get the user's own values, so there is no proposal to check.
        self._pending[number] = self._asked, None if purpose == BASELINE else x
        self._asked += 1
        self._used += 1
        self.head, self.ahead = number, []

    def catch_up(self) -> bool:
        """Take the run's new steps. If they are not ones that it would take, it is spoilt."""
        try:
            replay(self.portfolio, self._new_steps(), self._check)
        except Diverged:
            return False
        return True

    def _new_steps(self) -> Iterator[Told | Observed | BudgetSet | Asked | Expected]:
        log = self._log
        path = itertools.takewhile(
            lambda number: number != self.head, log.chain(log.heads[self.run])
        )
        for number in reversed(list(path)):
            step = log.steps[number]
            early, told = step.told[: len(self.ahead)], step.told[len(self.ahead) :]
            if step.after != self.head or early != self.ahead:
                raise Diverged(number)
            fits = log.records[number].purpose == BASELINE or self.space.holds(step.x)
            if any(n not in log.finished for n in told) or not fits:
                raise Diverged(number)
            yield from self._results((log.finished[n] for n in told), step.adopt)
            yield from self._budget(number, step.n_trials, step.tolerance)
            yield Asked()
            yield Expected(number, self._asked)

    def _check(self, places: list[int], issued: list[Issued]) -> int | None:
        (number,), (trial,) = places, issued
        # What was evaluated is the point as the step's own machine rounded it.
        stored, purpose = self._log.steps[number].x, self._log.records[number].purpose
        self._propose(number, stored, trial.purpose)
        same = self.space.same(trial.point(), stored) and trial.purpose == purpose
        return None if same else number
