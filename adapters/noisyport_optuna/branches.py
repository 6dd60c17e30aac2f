"""Infers the conditions of a study's parameters, which Optuna does not state, from its trials.

A parent of a parameter is one that every trial with that parameter drew, and whose values there
differ from those in the complete trials without it. The parameter is taken to be off only at values
that a trial speaks against. That is the safe side: a value that the objective ignores does no harm.
"""

from __future__ import annotations

import dataclasses
from collections import defaultdict

from optuna.trial import FrozenTrial, TrialState

from noisyport_optuna.space import Axis, Condition, Point, Space, point_of

MOST_LEVELS = 64  # of a parent that is a number, so that its condition is short to store
# A number with no more values than this is tried at each, as a count of layers may open a branch.
FEW_LEVELS = 6


@dataclasses.dataclass
class Clue:
    """A possible parent's values in the trials that drew a parameter, and in those that did not."""

    ordered: bool
    on: set[float] = dataclasses.field(default_factory=set)
    off: set[float] = dataclasses.field(default_factory=set)

    def separates(self) -> bool:
        """A number must do so by a threshold, since its many values would often do so by chance."""
        if not (self.ordered and self.on and self.off):
            return self.on.isdisjoint(self.off)
        return max(self.on) < min(self.off) or max(self.off) < min(self.on)

    def allows(self, value: float) -> bool:
        if not self.ordered:
            return value not in self.off
        return value < min(self.off) if max(self.on) < min(self.off) else value > max(self.off)


class Branches:
    """What the finished trials show of the objective's branches."""

    def __init__(self) -> None:
        self.shapes: set[frozenset[str]] = set()  # the sets of names that complete trials drew
        self._drawn: set[str] = set()
        self._tried: defaultdict[str, set[float]] = defaultdict(set)
        self._trials: list[FrozenTrial] = []
        self._clues: dict[str, dict[str, Clue]] = {}  # by optional parameter, then by parent

    def add(self, trial: FrozenTrial) -> None:
        point = _levels(trial)
        for name, value in point.items():
            self._tried[name].add(value)
        if trial.state == TrialState.FAIL:
            return
        self._trials.append(trial)
        self._drawn.update(trial.params)
        if trial.state == TrialState.COMPLETE:
            self.shapes.add(frozenset(trial.params))
        for name in self._clues:
            self._weigh(name, trial, point)
        if len(self.shapes) > 1:
            for name in self._drawn.difference(self._clues):
                if not all(name in shape for shape in self.shapes):
                    self._investigate(name)

    def _investigate(self, name: str) -> None:
        """Go through all the trials for a parameter that has turned out to be optional."""
        first = next(trial for trial in self._trials if name in trial.params)
        kinds = {key: Axis.of(first.distributions[key]).kind for key in _levels(first)}
        self._clues[name] = {
            k: Clue(kind != "categorical") for k, kind in kinds.items() if k != name
        }
        for trial in self._trials:
            if self._clues[name]:
                self._weigh(name, trial, _levels(trial))

    def _weigh(self, name: str, trial: FrozenTrial, point: Point) -> None:
        clues, on = self._clues[name], name in trial.params
        if not on and trial.state != TrialState.COMPLETE:  # it may have been pruned before the draw
            return
        for parent, clue in list(clues.items()):
            if parent in point:
                (clue.on if on else clue.off).add(point[parent])
            if (on and parent not in point) or not clue.separates():
                del clues[parent]

    def _parents(self, name: str, space: Space) -> list[str]:
        """Those that fit the trials. The fewer its values, the less likely one does by chance.

        Each was drawn in more trials than the parameter, so the conditions never form a circle.
        """
        clues = self._clues.get(name, {})
        found = [k for k, clue in clues.items() if clue.off and k in space]
        found = [k for k in found if _may_be_parent(space[k])]
        return sorted(found, key=lambda k: (not _tried_in_turn(space[k]), space[k].size, k))

    def condition(self, name: str, space: Space) -> Condition | None:
        for parent in self._parents(name, space):
            if values := tuple(filter(self._clues[name][parent].allows, space[parent].levels())):
                return Condition(parent, values)
        return None

    def bear_out(self, name: str, condition: Condition) -> bool:
        """Whether a condition still fits the trials, though a narrower one may too."""
        clue = self._clues.get(name, {}).get(condition.parent)
        return clue is not None and clue.on <= set(condition.values)

    def explained_by(self, space: Space) -> bool:
        """Whether the space has a condition that fits for every optional parameter."""
        conditions = space.conditions
        return all(k in conditions and self.bear_out(k, conditions[k]) for k in self._clues)

    def _untried(self, space: Space) -> dict[str, list[float]]:
        return {
            name: values
            for name, axis in space.items()
            if _tried_in_turn(axis) and name in self._tried
            if (values := [value for value in axis.levels() if value not in self._tried[name]])
        }

    def _ambiguous(self, space: Space) -> list[str]:
        """The parameters that more than one parent fits."""
        fitting = {name: self._parents(name, space) for name in space.conditions}
        return [k for k in fitting if sum(_tried_in_turn(space[p]) for p in fitting[k]) > 1]

    def in_doubt(self, space: Space) -> bool:
        """Whether the study has branches, and the trials have not yet made them all clear."""
        return len(self.shapes) > 1 and bool(self._untried(space) or self._ambiguous(space))

    def worth_trying(self, name: str, space: Space) -> list[float]:
        """A parameter's untried values, else those that lead to a branch in doubt, else all."""
        if name not in space or not _tried_in_turn(space[name]):
            return []
        untried = self._untried(space)
        leading: list[float] = []
        for key in [*untried, *self._ambiguous(space)]:
            while when := space.conditions.get(key):
                key = when.parent
                leading += when.values if key == name else ()
        return untried.get(name) or leading or space[name].levels()


def _levels(trial: FrozenTrial) -> Point:
    """The trial's values of the parameters that may be parents."""
    point, axes = point_of(trial), {k: Axis.of(d) for k, d in trial.distributions.items()}
    return {k: axis.nearest(point[k]) for k, axis in axes.items() if _may_be_parent(axis)}


def _may_be_parent(axis: Axis) -> bool:
    return axis.kind == "categorical" or axis.size <= MOST_LEVELS


def _tried_in_turn(axis: Axis) -> bool:
    return axis.kind == "categorical" or axis.size <= FEW_LEVELS
