"""What a finished trial counts as."""

from __future__ import annotations

import math

from optuna.trial import FrozenTrial, TrialState


def violation(trial: FrozenTrial) -> float:
    """By how much the trial breaks its constraints in all; NaN unless it is complete."""
    if trial.state != TrialState.COMPLETE:
        return math.nan
    if hasattr(trial, "constraints"):
        excesses = list(trial.constraints.values())
    else:  # before Optuna 5
        excesses = trial.system_attrs.get("constraints") or []
    return sum((max(excess, 0.0) for excess in excesses), 0.0)


def value(trial: FrozenTrial) -> float:
    """The trial's value, or NaN if it failed, was infeasible or infinite, or was pruned.

    A pruned trial carries its last intermediate value, which is not on the objective's scale.
    """
    if violation(trial) == 0 and trial.value is not None and math.isfinite(trial.value):
        return trial.value
    return math.nan


def cut_short(trial: FrozenTrial) -> bool:
    """Whether it was pruned with a value to show. Any other pruned trial is a failure."""
    if trial.state != TrialState.PRUNED or trial.last_step is None:
        return False
    return math.isfinite(trial.intermediate_values[trial.last_step])
