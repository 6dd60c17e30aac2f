"""A study's recommendation and result, in Optuna's parameters."""

from __future__ import annotations

import dataclasses
import itertools
import math
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from optuna.trial import FrozenTrial, TrialState

import noisyport
from noisyport.adapter import FinalSamples, stored_result
from noisyport_optuna import outcome
from noisyport_optuna.completion import Neighbours
from noisyport_optuna.evaluations import record_of
from noisyport_optuna.history import joined
from noisyport_optuna.planner import INDEPENDENT, Planner
from noisyport_optuna.records import BASELINE, ESTIMATING
from noisyport_optuna.replica import LEAST_GROWTH, horizon
from noisyport_optuna.space import Point, external


class Summary:
    """What the study's latest run found.

    Final trials settle the recommendation and its estimate by themselves, so those of a finished
    study do not depend on the solvers that are installed when it is opened.
    """

    def __init__(self, planner: Planner) -> None:
        self._planner, self._listed = planner, planner.settings.search_space or {}
        self._log = log = planner.log
        if not log.usable:
            raise noisyport.OptimizationError(
                f"All {len(log.finished):,} trials failed, were pruned or were infeasible, so "
                "there is nothing to recommend. Run more trials, or enqueue one that works."
            )
        self._run = next((r for r in log.runs() if not log.starts[r].problem.seeking), None)
        latest = next(reversed(log.records.values()), None)
        if latest and latest.purpose in ("independent", "startup") and latest.number > log.head:
            self._run = None  # its parameters have since changed, or are being explored
        if self._run is None:
            self._space = log.survey.space(planner.joint())
        else:
            self._space = log.starts[self._run].problem.space
        self._finals = self._final_trials()

    def _final_trials(self) -> list[FrozenTrial]:
        """The finished trials of the estimate that stands: the latest, unless it has only begun."""
        if self._run is None:
            return []
        log, head = self._log, self._log.heads[self._run]
        planned, estimates = log.steps[head].n_trials or 0, self._estimates(self._run)
        latest = next(estimates, [])
        ended = head + 1 == horizon(planned, head) or log.steps[head].left == 0
        if log.records[head].purpose in ESTIMATING and not ended:
            latest = max(latest, next(estimates, []), key=len)
        # Release 0.1.0 made no more estimates past n_trials, so its last may be long out of date.
        recent = latest and head < max(planned, 2 * latest[-1].number + 2 * LEAST_GROWTH)
        return latest if recent else []

    def _estimates(self, run: int) -> Iterator[list[FrozenTrial]]:
        """Each stretch of final trials at one point in which any succeeded, the latest first."""
        log, problem = self._log, self._log.starts[run].problem
        earlier = sorted((number for number in log.steps if number < run), reverse=True)

        def final_point(number: int) -> Point | None:
            step = log.steps[number]
            start = log.starts.get(step.run)
            alike = start and problem.extends(start.problem)
            return step.x if alike and log.records[number].purpose == "final" else None

        chain = itertools.chain(log.chain(log.heads[run]), earlier)
        steps = (number for number in chain if log.records[number].purpose != BASELINE)
        for x, numbers in itertools.groupby(steps, final_point):
            if x is not None:
                trials = [trial for trial in self._tries(numbers) if self._space.gave(x, trial)]
                if any(map(_succeeded, trials)):
                    yield trials

    def _tries(self, steps: Iterable[int]) -> list[FrozenTrial]:
        """The finished trials of these steps, with those that ran one again."""
        log = self._log
        tries = sorted(n for first in steps for n in (first, *log.retries.get(first, ())))
        return [log.finished[n] for n in tries if n in log.finished]

    def _baseline(self, x: dict[str, Any]) -> FinalSamples | None:
        """The baseline's trials that took turns with the final ones."""
        log, baseline = self._log, self._planner.baseline
        if baseline is None:
            return None
        finals = {(log.retried(trial) or trial).number for trial in self._finals}
        after = [n for n, step in log.steps.items() if step.after in finals]
        trials = self._tries(n for n in after if log.records[n].purpose == BASELINE)
        values = _values(list(filter(baseline.agrees_with, trials)))
        return FinalSamples({k: baseline.get(k, v) for k, v in x.items()}, BASELINE, values)

    def _searched(self) -> tuple[Point, str]:
        """The recommendation for the joint parameters, and whose it is."""
        space, note = self._space, self._log.current_note(self._space)
        if not space:
            return {}, INDEPENDENT
        # A run that began before a constraint was known may recommend a point that breaks it.
        log, run = self._log, self._run
        if run is not None and log.starts[run].problem.constraints != log.constraints:
            run = None
        replica = None if run is None else self._planner.settled(run)
        if replica is None and run is not None and note:
            return {name: note.x[name] for name in space if name in note.x}, note.solver
        result = (replica or self._planner.warm(space)).portfolio.result()
        return result.x, result.solver

    def recommendation(self) -> tuple[dict[str, Any], str]:
        """The parameters to use, and the solver that found them."""
        log, space = self._log, self._space
        unused = space.middle()  # `search_space` is recommended whole, with what is off
        if trial := next(filter(_succeeded, self._finals), None):
            number = (log.retried(trial) or trial).number
            x = external(unused | log.steps[number].x, self._listed)
            return x | trial.params, log.records[number].solver
        point, solver = self._searched()
        drawn = Neighbours(log, space, point, self._run or 0).parameters()
        return external(unused | point, self._listed) | drawn, solver

    def result(self) -> noisyport.Result:
        x, solver = self.recommendation()
        if pruned := sum(trial.state == TrialState.PRUNED for trial in self._finals):
            warnings.warn(
                f"{pruned} of the {len(self._finals)} final trials were pruned, so the estimate "
                "from the rest is too hopeful. To spare them, wrap the study's pruner in "
                "noisyport_optuna.SparingPruner.",
                stacklevel=3,
            )
        log, names = self._log, self._log.constraints
        trials = [trial for _, trial in sorted(log.finished.items())]
        measured, baseline = outcome.measured(self._finals, names), self._baseline(x)
        result = stored_result(
            [trial.params for trial in trials],
            _values(trials),
            FinalSamples(x, solver, _values(self._finals), constraints=measured, baseline=baseline),
            self._history(),
            maximize=log.maximize,
            decode=dict,
            constraints=outcome.measured(trials, names),
            record=record_of(log, self._planner.distributions, x),
            ending="tolerance" if log.latest and log.latest.left is not None else None,
        )
        failures = result.failures - sum(map(outcome.cut_short, trials))
        named = outcome.named(result.constraints, names)
        return dataclasses.replace(result, failures=failures, constraints=named)

    def _history(self) -> noisyport.History:
        log = self._log
        history = joined(log.histories, lambda x: external(x, self._planner.distributions))
        history.spent = log.spent()
        return history


def _succeeded(trial: FrozenTrial) -> bool:
    return not math.isnan(outcome.value(trial))


def _values(trials: list[FrozenTrial]) -> np.ndarray:
    return np.array([outcome.value(trial) for trial in trials], dtype=float)
