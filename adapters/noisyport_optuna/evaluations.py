"""A study's trials as evaluations over one space of the objective's own parameters.

A result is explained in this space, and a front is chosen in it. Unlike the search's space, it has
every parameter, and a range that moves is as wide as it has ever been.
"""

from __future__ import annotations

import dataclasses
from typing import Any

from optuna.distributions import CategoricalDistribution

from noisyport.adapter import Record
from noisyport_optuna import outcome
from noisyport_optuna.log import Log
from noisyport_optuna.space import TOLERANCE, Axis, Distributions, Point, Space, external


def record_of(log: Log, distributions: Distributions, x: dict[str, Any]) -> Record:
    """The finished trials, in a space that holds `x`. Most results are never explained, so the
    work is put off."""
    trials = [trial for _, trial in sorted(log.finished.items()) if not outcome.cut_short(trial)]
    point = {name: distributions[name].to_internal_repr(value) for name, value in x.items()}
    space, constraints = _around(whole_space(log, distributions, point), point), log.constraints

    def load() -> Any:
        # A parameter that the objective did not use may be taken to have had any value.
        unused = external(space.middle(), distributions) | x
        drawn = [trial for trial in trials if trial.params]
        return Record.of_rows(
            [{name: trial.params.get(name, unused[name]) for name in space} for trial in drawn],
            [outcome.value(trial) for trial in drawn],
            space={name: _parameter(name, axis, distributions) for name, axis in space.items()},
            constraints=outcome.measured(drawn, constraints),
        ).load()

    return Record(load if space else lambda: None)


def whole_space(log: Log, distributions: Distributions, x: Point) -> Space:
    """It is widened to hold `x`, which may have been enqueued outside a range."""
    axes = Space.of(distributions)
    for name, axis in axes.items():
        ends = (
            [x[name]] if name in x and axis.gap(axis.nearest(x[name]), x[name]) > TOLERANCE else []
        )
        for trial in log.finished.values() if name in log.survey.moving else ():
            if name in trial.distributions:
                ends += Axis.of(trial.distributions[name])[1:3]
        if ends:
            low, high = min(axis.low, *ends), max(axis.high, *ends)
            axes[name] = axis._replace(low=low, high=high, step=1 if axis.kind == "int" else None)
    return axes.under(lambda name: log.survey.branches.condition(name, axes))


def _around(space: Space, x: Point) -> Space:
    """Without the parameters that `x` lacks, unless a condition says that they are off there."""

    def known(name: str) -> bool:
        when = space[name].when
        return name in x or (when is not None and known(when.parent) and not space.is_on(name, x))

    return Space(item for item in space.items() if known(item[0]))


def _parameter(name: str, axis: Axis, distributions: Distributions) -> Any:
    changes: dict[str, Any] = {}
    if isinstance(distribution := distributions[name], CategoricalDistribution):
        changes["choices"] = distribution.choices
    if axis.when:
        parent, values = axis.when
        changes["when"] = {parent: [distributions[parent].to_external_repr(v) for v in values]}
    return dataclasses.replace(axis.parameter(), **changes)
