"""A study's recommendation and result, in Optuna's parameters."""

from __future__ import annotations

import collections
import itertools
import math
import warnings
from typing import Any

import numpy as np
from optuna.trial import FrozenTrial, TrialState

import noisyport
from noisyport.adapter import FinalSamples, account, stored_result
from noisyport_optuna import completion, outcome
from noisyport_optuna.history import joined
from noisyport_optuna.planner import INDEPENDENT, Planner
from noisyport_optuna.space import Distributions, Point, Space, external, point_of


class Summary:
    """What the study's latest run found.

    Final trials settle the recommendation and its estimate by themselves, so those of a finished
    study do not depend on the solvers that are installed when it is opened.
    """

    def __init__(self, planner: Planner, joint: Distributions) -> None:
        self._planner, self._log = planner, planner.log
        log = planner.log
        if not log.finished:
            raise ValueError("The study has no finished trial yet. Run study.optimize first.")
        if not any(map(_succeeded, log.finished.values())):
            raise noisyport.OptimizationError(
                f"All {len(log.finished):,} trials failed, were pruned or were infeasible, so "
                "there is nothing to recommend. Run more trials, or enqueue one that works."
            )
        self._distributions = joint | log.distributions
        self._run = next((r for r in log.runs() if not log.starts[r].problem.seeking), None)
        latest = next(reversed(log.records.values()), None)
        if latest and latest.purpose == "independent" and latest.number > log.head:
            self._run = None  # the last of its parameters has since changed
        self._space = Space.of(joint) if self._run is None else log.starts[self._run].problem.space
        self._finals = self._final_trials()

    def _final_trials(self) -> list[FrozenTrial]:
        """The finished trials that evaluated the run's last point, if any of them succeeded."""
        if self._run is None:
            return []
        log, finals = self._log, []
        x = log.steps[log.heads[self._run]].x
        # A run that began among another's final trials goes on with them.
        earlier = sorted((number for number in log.steps if number < self._run), reverse=True)
        for number in itertools.chain(log.chain(self._run), earlier):
            if log.records[number].purpose != "final" or log.steps[number].x != x:
                break
            trial = log.finished.get(number)
            if trial and self._space.same(point_of(trial), x):
                finals.append(trial)
        return finals[::-1] if any(map(_succeeded, finals)) else []

    def _searched(self) -> tuple[Point, str]:
        """The recommendation for the joint parameters, and whose it is."""
        space, note = self._space, self._log.current_note(self._space)
        if not space:
            return {}, INDEPENDENT
        replica = None if self._run is None else self._planner.settled(self._run)
        if replica is None and self._run is not None and note:
            return {name: note.x[name] for name in space}, note.solver
        replica = replica or self._planner.warm(space)
        return replica.recommendation(replica.portfolio.result())

    def recommendation(self) -> tuple[dict[str, Any], str]:
        """The parameters to use, and the solver that found them."""
        log, space = self._log, self._space
        if trial := next(filter(_succeeded, self._finals), None):
            x = external(log.steps[trial.number].x, self._distributions)
            return x | trial.params, log.records[trial.number].solver
        point, solver = self._searched()
        if log.infeasible:  # only an evaluation can show that a point is feasible
            good = [trial for _, trial in sorted(log.finished.items()) if _succeeded(trial)]
            inside = [trial for trial in good if point_of(trial).keys() >= space.keys()]
            if space and inside:
                trial = min(inside, key=lambda trial: space.distance(point_of(trial), point))
                return dict(trial.params), solver
        lender = completion.lender(log, space, point, self._run or 0, self._planner.maximize)
        return (lender.params if lender else {}) | external(point, self._distributions), solver

    def result(self) -> noisyport.Result:
        x, solver = self.recommendation()
        if pruned := sum(trial.state == TrialState.PRUNED for trial in self._finals):
            warnings.warn(
                f"{pruned} of the {len(self._finals)} final trials were pruned, so the estimate "
                "from the rest is too hopeful. Do not prune a trial whose "
                "user_attrs['noisyport']['purpose'] is 'final'.",
                stacklevel=3,
            )
        trials = [trial for _, trial in sorted(self._log.finished.items())]
        return stored_result(
            [trial.params for trial in trials],
            _values(trials),
            FinalSamples(x, solver, _values(self._finals)),
            self._history(),
            maximize=self._planner.maximize,
            decode=dict,
        )

    def _history(self) -> noisyport.History:
        log = self._log
        history = joined(log.histories, lambda x: external(x, self._distributions))
        asked = [log.records[number] for number in sorted(log.steps) if number in log.finished]
        spent = collections.Counter(account(r.purpose, r.solver) for r in asked)
        history.spent = dict(spent + collections.Counter(outside=len(log.finished) - len(asked)))
        return history


def _succeeded(trial: FrozenTrial) -> bool:
    return not math.isnan(outcome.value(trial))


def _values(trials: list[FrozenTrial]) -> np.ndarray:
    return np.array([outcome.value(trial) for trial in trials], dtype=float)
