"""One run: matches nevergrad's candidates with the portfolio's trials."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from typing import Any

import nevergrad as ng
import numpy as np

import noisyport
from noisyport_nevergrad.constraints import Region
from noisyport_nevergrad.layout import Layout
from noisyport_nevergrad.recent import RecentLosses


class Matcher:
    """Gives a portfolio's trials as candidates, and tells it their losses."""

    def __init__(self, parametrization: ng.p.Parameter, **options: Any) -> None:
        self.layout = Layout(parametrization)
        self.region = Region(self.layout)
        seed = int(parametrization.random_state.randint(1 << 31))
        self.portfolio = noisyport.Portfolio(**self.layout.where(), seed=seed, **options)
        self._budget = options["budget"]
        # By uid, since coordinates do not survive nevergrad exactly. With how far repair moved it.
        self._pending: dict[str, tuple[noisyport.Trial, float]] = {}
        self._repairs: dict[bytes, np.ndarray] = {}  # of the recommendations that are being sampled
        self._hints: list[tuple[Any, float, bool]] = []  # point, loss, and whether it was asked
        self._record = math.inf
        self._recent = RecentLosses(self.layout.scale)
        self._estimating = False
        if self.constrained:
            self.region.find()

    @property
    def constrained(self) -> bool:
        return not self.layout.parametrization.can_skip_constraints()

    def plan(self, budget: int | None) -> None:
        if budget != self._budget:
            self._budget = budget
            with contextlib.suppress(ValueError):  # it is spent already
                self.portfolio.extend(budget)

    def ask(self) -> ng.p.Parameter:
        """A feasible candidate, once any is known.

        An infeasible trial is evaluated at the edge of the region, and a search then pays for the
        distance. Rejecting it would leave a cliff, along which the solvers stall.
        """
        self._take_hints()
        layout = self.layout
        if self.constrained and not self.region.inside:
            # nevergrad tests this and asks again, and in the end solves the constraints itself.
            return layout.parametrization.sample()
        trial, moved = self.portfolio.ask(), 0.0
        vector, searching = layout.vector(trial.x), trial.purpose == "search"
        candidate = layout.candidate(vector)
        if searching:
            self._repairs.clear()
        if not candidate.satisfies_constraints():
            repaired = self._repairs[vector.tobytes()] = self._repaired(vector)
            candidate = layout.candidate(repaired)
            moved = self.region.distance(repaired, vector) if searching else 0.0
        self._pending[candidate.uid] = trial, moved
        return candidate

    def _repaired(self, vector: np.ndarray) -> np.ndarray:
        known = self._repairs.get(vector.tobytes())
        return self.region.repair(vector) if known is None else known

    def note_feasible(self, candidate: ng.p.Parameter) -> None:
        if self.constrained and candidate.satisfies_constraints():
            trial, moved = self._pending.get(candidate.uid, (None, 0.0))
            if trial is None or (trial.purpose == "search" and not moved):
                self.region.add(self.layout.read(candidate))

    def tell(self, candidate: ng.p.Parameter, loss: float, *, asked: bool, again: bool) -> None:
        """`asked` is whether it counts against the budget, and `again` whether it has been told."""
        vector = self.layout.read(candidate)
        if candidate.uid in self._pending:
            self._recent.add(vector, loss)
            trial, moved = self._pending.pop(candidate.uid)
            self.portfolio.tell(trial, self.region.penalised(loss, moved))
            self._estimating = trial.purpose == "final" or self._estimating
            if math.isfinite(loss):
                self._record = min(self._record, loss)
            return
        if not candidate.satisfies_constraints():
            loss = math.nan
        self._recent.add(vector, loss)
        point = self.layout.point(vector)
        if again or not -math.inf < loss < self._record:
            self.portfolio.observe([point], [loss], spent=asked)
        else:
            self._hints.append((point, loss, asked))

    def _take_hints(self) -> None:
        """Move the solvers to outside points that beat every loss before them."""
        hints, self._hints = self._hints, []
        for spent in (False, True):
            if group := [(point, loss) for point, loss, asked in hints if asked == spent]:
                points, losses = zip(*group, strict=True)
                self.portfolio.observe(
                    points, losses, spent=spent, adopt=min(losses) < self._record
                )
                self._record = min(self._record, *losses)

    def recommend(self) -> ng.p.Parameter:
        self._take_hints()
        vector = self.layout.vector(self.portfolio.recommend())
        candidate = self.layout.candidate(vector)
        if self.region.inside and not candidate.satisfies_constraints():
            candidate = self.layout.candidate(self._repaired(vector))
        if self._estimating and (result := self.portfolio.result()).samples:
            candidate.loss = result.fun
        else:
            candidate.loss = self._recent.at(self.layout.read(candidate))
        return candidate

    def result(self) -> noisyport.Result:
        def value(point: Any) -> Any:
            return None if point is None else self.layout.candidate(self.layout.vector(point)).value

        x, result = self.recommend().value, self.portfolio.result()
        history = result.history
        history.trace = [each._replace(x=value(each.x)) for each in history.trace]
        history.comparisons = [
            each._replace(candidates=tuple(c._replace(x=value(c.x)) for c in each.candidates))
            for each in history.comparisons
        ]
        return dataclasses.replace(result, x=x, luckiest_x=value(result.luckiest_x))
