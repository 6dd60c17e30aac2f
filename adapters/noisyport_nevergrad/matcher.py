"""One run: matches nevergrad's candidates with the portfolio's trials."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from typing import Any

import nevergrad as ng
import numpy as np

import noisyport
from noisyport.adapter import NoFeasiblePoint
from noisyport_nevergrad.constraints import Slack, Violations
from noisyport_nevergrad.layout import Layout
from noisyport_nevergrad.recent import RecentLosses


class Matcher:
    """Gives a portfolio's trials as candidates, and tells it their losses."""

    _kind: type[noisyport.Portfolio] = noisyport.Portfolio

    def __init__(self, parametrization: ng.p.Parameter, **options: Any) -> None:
        self.layout = Layout(parametrization)
        self._options = {"seed": int(parametrization.random_state.randint(1 << 31)), **options}
        self._budget = options["budget"]
        # By uid, since coordinates do not survive nevergrad exactly.
        self._pending: dict[str, noisyport.Trial] = {}
        self._hints: list[tuple[Any, noisyport.Outcome, bool]] = []  # with whether it was asked
        self._record = math.inf  # the lowest feasible loss
        self._recent, self._violations = RecentLosses(self.layout.scale), Violations()
        self._estimating = False
        self._lost = False  # whether no point is known that meets the cheap constraints
        try:
            self.portfolio = self._constrained(self.layout.where())
        except NoFeasiblePoint:
            self._lost = True
            self.portfolio = self._kind(**self.layout.where(), **self._options)

    def _constrained(self, where: dict[str, Any]) -> noisyport.Portfolio:
        free = self.layout.parametrization.can_skip_constraints()
        known = None if free else {"type": "ineq", "fun": Slack(self.layout)}
        options = self._options | {"budget": self._budget}
        return self._kind(**where, constraints=known, **options)

    def _start_at(self, point: Any) -> None:
        """Begin again from the first feasible point. What was spent before it has failed."""
        spent, self._lost = self.portfolio.nfev, False
        self.portfolio = self._constrained(self.layout.where() | {"x0": point})
        self.portfolio.observe([point] * spent, [math.nan] * spent, spent=True)

    def plan(self, budget: int | None) -> None:
        if budget != self._budget:
            self._budget = budget
            with contextlib.suppress(ValueError):  # it is spent already
                self.portfolio.extend(budget)

    def ask(self) -> ng.p.Parameter:
        self._take_hints()
        if self._lost:
            # nevergrad tests this and asks again, and in the end solves the constraints itself.
            return self.layout.parametrization.sample()
        trial = self.portfolio.ask()
        candidate = self._candidate(trial.x)
        self._pending[candidate.uid] = trial
        return candidate

    def tell(
        self, candidate: ng.p.Parameter, loss: Any, violation: Any, *, asked: bool, again: bool
    ) -> None:
        """`asked` is whether it counts against the budget, and `again` whether it has been told."""
        vector, trial, outcome = self._match(candidate, loss, violation)
        loss = outcome.value
        feasible = math.isfinite(loss) and (outcome.constraints <= 0).all()
        self._recent.add(vector, loss)
        if trial is not None:
            self.portfolio.tell(trial, outcome)
            self._estimating = trial.purpose == "final" or self._estimating
            self._record = min(self._record, loss) if feasible else self._record
        elif feasible and loss < self._record and not again:
            self._hints.append((self.layout.point(vector), outcome, asked))
        elif asked or math.isfinite(loss) or candidate.satisfies_constraints():
            self.portfolio.observe([self.layout.point(vector)], [outcome], spent=asked)

    def _match(
        self, candidate: ng.p.Parameter, loss: Any, violation: Any
    ) -> tuple[np.ndarray, noisyport.Trial | None, noisyport.Outcome]:
        """A candidate's coordinates, its trial if the portfolio asked for it, and its outcome."""
        vector, trial = self.layout.read(candidate), self._pending.pop(candidate.uid, None)
        if trial is None and not candidate.satisfies_constraints():
            loss = math.nan
        elif self._lost:
            self._start_at(self.layout.point(vector))
        return vector, trial, noisyport.Outcome(loss, self._violations.measured(violation))

    def _candidate(self, point: Any) -> ng.p.Parameter:
        return self.layout.candidate(self.layout.vector(point))

    def _take_hints(self) -> None:
        """Move the solvers to outside points that beat every loss before them."""
        hints, self._hints = self._hints, []
        for spent in (False, True):
            if group := [(point, outcome) for point, outcome, asked in hints if asked == spent]:
                points, told = zip(*group, strict=True)
                lowest = min(outcome.value for outcome in told)
                # The first violation may have come since.
                outcomes = [
                    each._replace(constraints=self._violations.measured(each.constraints))
                    for each in told
                ]
                self.portfolio.observe(points, outcomes, spent=spent, adopt=lowest < self._record)
                self._record = min(self._record, lowest)

    def recommend(self) -> ng.p.Parameter:
        self._take_hints()
        candidate = self._candidate(self.portfolio.recommend())
        if self._estimating and (result := self.portfolio.result()).samples:
            candidate.loss = result.fun
        else:
            candidate.loss = self._recent.at(self.layout.read(candidate))
        return candidate

    def _value(self, point: Any) -> Any:
        return None if point is None else self._candidate(point).value

    def _in_values(self, history: noisyport.History) -> noisyport.History:
        history.trace = [each._replace(x=self._value(each.x)) for each in history.trace]
        history.comparisons = [
            each._replace(candidates=tuple(c._replace(x=self._value(c.x)) for c in each.candidates))
            for each in history.comparisons
        ]
        return history

    def result(self) -> Any:
        x, result = self.recommend().value, self.portfolio.result()
        history, luckiest = self._in_values(result.history), self._value(result.luckiest_x)
        return dataclasses.replace(result, x=x, history=history, luckiest_x=luckiest)
