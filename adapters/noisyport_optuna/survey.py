"""Which parameters a study's objective draws, and from what ranges, as its trials have shown."""

from __future__ import annotations

from collections import Counter

from optuna.trial import FrozenTrial, TrialState

from noisyport_optuna.branches import Branches
from noisyport_optuna.space import Distributions, Space

# A new parameter restarts the solvers. After this many trials that is dear, so it must show twice.
YOUNG = 30
# A range that changes twice within this many draws depends on the trial. One change is an edit.
SOON = 10


class Survey:
    """Goes by complete and pruned trials, since a failed one may come from a faulty objective."""

    def __init__(self) -> None:
        self.latest: Distributions = {}
        self.moving: set[str] = set()  # the parameters whose range differs from trial to trial
        self.branches = Branches()
        self._joined: set[str] = set()
        self._draws: Counter[str] = Counter()
        self._changed: dict[str, int] = {}  # the draw at which each range last did

    def add(self, trial: FrozenTrial) -> None:
        self.branches.add(trial)
        if trial.state == TrialState.FAIL:
            return
        self._draws.update(trial.params.keys())
        for name, distribution in trial.distributions.items():
            draws = self._draws[name]
            if draws > 1 or trial.number < YOUNG:
                self._joined.add(name)
            if self.latest.get(name, distribution) != distribution:
                if draws - self._changed.get(name, -SOON) <= SOON:
                    self.moving.add(name)
                self._changed[name] = draws
            self.latest[name] = distribution

    def joint(self) -> Distributions:
        """The parameters to search. There are none until a trial is complete."""
        return {
            name: distribution
            for name, distribution in self.latest.items()
            if self.branches.shapes and name in self._joined
            if name in self.moving or not distribution.single()
        }

    def space(self, joint: Distributions) -> Space:
        """The space of these parameters, under the conditions that the trials suggest."""
        free = {name: d for name, d in joint.items() if name in self.moving or not d.single()}
        space = Space.of(free, self.moving)
        return space.under(lambda name: self.branches.condition(name, space))
