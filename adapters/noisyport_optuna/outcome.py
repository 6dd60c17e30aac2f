"""What a finished trial counts as."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from optuna.trial import FrozenTrial, TrialState

import noisyport


def constraints(trial: FrozenTrial) -> dict[str, float]:
    """The constraints that it has set, by name."""
    if hasattr(trial, "constraints"):
        return dict(trial.constraints)
    listed = trial.system_attrs.get("constraints") or ()  # before Optuna 5
    return {str(i): excess for i, excess in enumerate(listed)}


def measured(trials: Sequence[FrozenTrial], names: Sequence[str]) -> np.ndarray | None:
    """These constraints with a row a trial, which is NaN for one without a value.

    A constraint that a trial did not set is met, as it is for Optuna.
    """
    if not names:
        return None
    table = np.full((len(trials), len(names)), math.nan)
    for row, trial in zip(table, trials, strict=True):
        if not math.isnan(value(trial)):
            found = constraints(trial)
            row[:] = [found.get(name, 0.0) for name in names]
    return np.where(np.isneginf(table), 0.0, table)


def named(
    estimates: Sequence[noisyport.ConstraintEstimate], names: Sequence[str]
) -> tuple[noisyport.ConstraintEstimate, ...]:
    """The estimates of these constraints, under the study's own names."""
    return tuple(
        each._replace(name=f"constraints[{name}]" if name.isdigit() else name)
        for name, each in zip(names, estimates, strict=True)
    )


def value(trial: FrozenTrial) -> float:
    """The trial's first value, or NaN if it failed or was pruned, or any output is infinite.

    A pruned trial carries its last intermediate value, which is not on the objective's scale.
    """
    if trial.state != TrialState.COMPLETE or not trial.values:
        return math.nan
    finite = all(excess < math.inf for excess in constraints(trial).values())
    return trial.values[0] if finite and all(map(math.isfinite, trial.values)) else math.nan


def vectors(trials: Sequence[FrozenTrial], size: int) -> np.ndarray:
    """The values of `size` objectives with a row a trial, which is NaN for one without a value."""
    rows = [[math.nan] * size if math.isnan(value(trial)) else trial.values for trial in trials]
    return np.array(rows, dtype=float).reshape(len(trials), size)


def violates(trial: FrozenTrial) -> bool:
    return any(excess > 0 for excess in constraints(trial).values())


def usable(trial: FrozenTrial) -> bool:
    """Whether it has a value, and met its constraints."""
    return not (math.isnan(value(trial)) or violates(trial))


def cut_short(trial: FrozenTrial) -> bool:
    """Whether it was pruned with a value to show. Any other pruned trial is a failure."""
    if trial.state != TrialState.PRUNED or trial.last_step is None:
        return False
    return math.isfinite(trial.intermediate_values[trial.last_step])
