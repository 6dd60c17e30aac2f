"""Pruners: what a pruned trial would have been worth, and which trials must not be pruned."""

from __future__ import annotations

import math

import numpy as np
from optuna import Study
from optuna.pruners import BasePruner
from optuna.trial import FrozenTrial

from noisyport_optuna import outcome
from noisyport_optuna.records import ESTIMATING, LABEL

MEMORY = 50  # complete trials, which bounds the time of a forecast


class SparingPruner(BasePruner):
    """Prunes as `pruner` does, but lets `PortfolioSampler`'s comparisons and final trials finish.

    Pruning stops the unlucky draws of a point, so the mean of the rest would be too hopeful.

    >>> import optuna
    >>> study = optuna.create_study(pruner=SparingPruner(optuna.pruners.HyperbandPruner()))
    """

    def __init__(self, pruner: BasePruner) -> None:
        if not isinstance(pruner, BasePruner):
            raise TypeError(
                f"pruner must be a pruner such as optuna.pruners.MedianPruner(), not {pruner!r}."
            )
        self.pruner = pruner

    def prune(self, study: Study, trial: FrozenTrial) -> bool:
        purpose = trial.user_attrs.get(LABEL, {}).get("purpose")
        return purpose not in ("comparison", *ESTIMATING) and self.pruner.prune(study, trial)


class Forecast:
    """Puts pruned trials on the objective's scale, by a line through the latest complete ones.

    The model is value = offset + slope * level, where a trial's level is its mean over the later
    half of the steps that the pruned trial reached. The slope is the ratio of the two spreads.
    Least squares would flatten it, since levels are noisy and only the good ones get to finish.
    """

    def __init__(self, maximize: bool) -> None:
        self._sign = -1 if maximize else 1
        self._complete: dict[int, FrozenTrial] = {}

    def learn(self, trial: FrozenTrial) -> None:
        if not math.isnan(outcome.value(trial)):
            self._complete[trial.number] = trial
            if len(self._complete) > MEMORY:
                del self._complete[min(self._complete)]

    def value(self, trial: FrozenTrial) -> float:
        """The trial's value or its forecast. It is NaN if no complete trial has those steps."""
        if not outcome.cut_short(trial):
            return outcome.value(trial)
        steps = sorted(trial.intermediate_values)[len(trial.intermediate_values) // 2 :]
        level = _level(trial, steps)
        if not self._complete:
            return level
        pairs = np.array([(_level(t, steps), t.value) for t in self._complete.values()])
        pairs = pairs[np.isfinite(pairs[:, 0])]
        if not len(pairs):
            return math.nan
        # Medians throughout, so that one run that diverged does not set the line.
        spreads = np.median(np.abs(pairs - np.median(pairs, axis=0)), axis=0)
        slope = spreads[1] / spreads[0] if spreads.all() else 1.0
        levels, values = pairs.T
        forecast = slope * level + np.median(values - slope * levels)
        # It was stopped for a reason, so it must not pass for the best.
        return self._sign * float(max(self._sign * forecast, (self._sign * values).min()))


def _level(trial: FrozenTrial, steps: list[int]) -> float:
    return sum(trial.intermediate_values.get(step, math.nan) for step in steps) / len(steps)
