"""The portfolio behind nevergrad's `Optimizer` interface."""

from __future__ import annotations

import functools
import math
import warnings
from numbers import Real
from typing import Any

import nevergrad as ng
import numpy as np
from nevergrad.optimization.base import ConfiguredOptimizer

import noisyport
from noisyport.adapter import check_objectives, check_options
from noisyport_nevergrad.archive import LazyBests
from noisyport_nevergrad.front import FrontMatcher
from noisyport_nevergrad.matcher import Matcher


class PortfolioOptimizer(LazyBests):
    """A noisyport portfolio as a nevergrad optimizer.

    `solvers`, `method`, `schedule` and `sharing` are those of `noisyport.Portfolio`. The seed comes
    from the parametrization's `random_state`. If the loss is a vector of 2 to 4 objectives,
    `pareto_front()` offers at most `front_size` points.
    """

    _method = "inopa"

    def __init__(
        self,
        parametrization: int | ng.p.Parameter,
        budget: int | None = None,
        num_workers: int = 1,
        *,
        solvers: Any = None,
        method: str | None = None,
        schedule: noisyport.Schedule | None = None,
        sharing: bool | None = None,
        front_size: int = 10,
    ) -> None:
        super().__init__(parametrization, budget=budget, num_workers=num_workers)
        self._options: dict[str, Any] = {
            "solvers": solvers,
            "method": self._method if method is None else method,
            "schedule": schedule,
            "sharing": sharing,
            "workers": num_workers,
        }
        check_options(budget=budget, **self._options)
        check_objectives(["minimize"] * 2, size=front_size)
        self._front: dict[str, Any] = {"size": front_size, "limits": None}
        self._out: set[str] = set()  # what ask() has returned, suggestions included

    @functools.cached_property
    def _matcher(self) -> Matcher:
        """Built on first use, since users seed and constrain `optimizer.parametrization`."""
        if self.parametrization.tabu_length:
            raise ng.errors.NevergradValueError(
                f"{self.name} must evaluate points more than once, which a tabu list forbids. "
                "Leave out specify_tabu_length."
            )
        if self.num_objectives < 2:
            return Matcher(self.parametrization, budget=self.budget, **self._options)
        options = self._front | {name: self._options[name] for name in ("solvers", "workers")}
        directions = ["minimize"] * self.num_objectives
        return FrontMatcher(
            self.parametrization, budget=self.budget, directions=directions, **options
        )

    def ask(self) -> ng.p.Parameter:
        self._matcher.plan(self.budget)
        candidate = super().ask()
        self._out.add(candidate.uid)
        return candidate

    def _internal_ask_candidate(self) -> ng.p.Parameter:
        return self._matcher.ask()

    def _num_objectives_set_callback(self) -> None:
        """nevergrad learns the number from the first loss, so candidates may be out already.

        The run then begins again, and takes their losses as outside evaluations.
        """
        if (count := self.num_objectives) == 1:
            return
        self._num_objectives = 0  # unless the checks pass
        check_objectives(["minimize"] * count)
        if given := [name for name in ("schedule", "sharing") if self._options[name] is not None]:
            raise ng.errors.NevergradValueError(
                f"{given[0]} is for one objective, and the loss has {count}. Leave it out."
            )
        self._num_objectives, self._no_hypervolume = count, True
        self.__dict__.pop("_matcher", None)

    def _preprocess_multiobjective(self, candidate: ng.p.Parameter) -> float:
        """nevergrad would keep the luckiest losses' front here, and measure it at every tell."""
        return 0.0

    def _checked(self, loss: Any) -> Any:
        """A float or a vector. With several objectives, a lone NaN is a failure of them all."""
        count = self.num_objectives
        if isinstance(loss, list | tuple | np.ndarray):
            loss = np.array(loss, dtype=float).ravel()
            loss = loss.item() if loss.size == 1 else loss
        if count > 1 and isinstance(loss, Real) and not math.isfinite(loss):
            return np.full(count, math.nan)
        if count not in (0, np.size(loss)):
            raise ng.errors.NevergradValueError(
                f"The loss has {np.size(loss)} values, and the run has {count} objectives. Tell "
                "this candidate again, with as many values as the first loss had."
            )
        # nevergrad would take minus infinity for the best loss ever.
        return math.nan if isinstance(loss, Real) and loss == -math.inf else loss

    def tell(
        self,
        candidate: ng.p.Parameter,
        loss: Any,
        constraint_violation: Any = None,
        penalty_style: Any = None,
    ) -> None:
        """Give a candidate's loss. NaN or an infinity means that the evaluation failed.

        Each entry of `constraint_violation` may be noisy, and its mean must be at most 0. The loss
        of a `MultiobjectiveReference` has the worst value of interest for each objective.
        """
        loss = self._checked(loss)
        if isinstance(candidate, ng.p.MultiobjectiveReference) and np.size(loss) > 1:
            if self.num_tell:
                raise RuntimeError("Give the MultiobjectiveReference before the first other tell.")
            check_objectives(["minimize"] * loss.size, limits=loss)
            self.num_objectives, self._front["limits"] = loss.size, loss
            self.__dict__.pop("_matcher", None)
        self._loss = loss  # nevergrad passes on 5e20 for NaN, infinity and any larger number
        self._again = getattr(candidate, "loss", None) is not None
        self._violation = constraint_violation  # which nevergrad adds to the loss as a penalty
        super().tell(candidate, loss, constraint_violation, penalty_style)

    def _internal_tell_candidate(self, candidate: ng.p.Parameter, loss: float) -> None:
        asked = candidate.uid in self._out
        self._out.discard(candidate.uid)
        told = self._loss if np.isfinite(self._loss).all() else math.nan
        told = told if np.ndim(told) else float(told)
        self._matcher.tell(candidate, told, self._violation, asked=asked, again=self._again)

    def recommend(self) -> ng.p.Parameter:
        """The candidate to use. After a run to budget, its `loss` is the mean of fresh evaluations.

        Until then it is a rough estimate, for early stopping, and NaN before the first success.
        """
        candidate = self._matcher.recommend()
        if not candidate.satisfies_constraints():
            message = "No point that satisfies the constraints was found to recommend."
            warnings.warn(message, ng.errors.FailedConstraintWarning, stacklevel=2)
        return candidate

    def _internal_provide_recommendation(self) -> np.ndarray:
        return self.recommend().get_standardized_data(reference=self.parametrization)

    def pareto_front(
        self, size: int | None = None, subset: str = "random", subset_tentatives: int = 12
    ) -> list[ng.p.Parameter]:
        """The best trade-offs, whose `losses` are estimates of their true means.

        They are well spread, so `size` takes an even share of them whatever `subset` says.
        """
        if not isinstance(self._matcher, FrontMatcher):
            return [self.recommend()]
        return self._matcher.candidates(size)

    def result(self) -> Any:
        """The `Result`, or the `Front` of a vector loss. Each `x` is a candidate's `value`."""
        return self._matcher.result()


class NOPA(PortfolioOptimizer):
    """The portfolio that gives every solver the same share of the budget."""

    _method = "nopa"


class INOPA(PortfolioOptimizer):
    """The portfolio that gives most of the budget to the solver that leads."""


class NoisyPortfolio(ConfiguredOptimizer):
    """A family of portfolios: configure one, then call it as you would an optimizer class.

    >>> family = NoisyPortfolio(solvers=["cma", "fabian"], method="nopa")
    >>> family(2, budget=100).name
    "NoisyPortfolio(method='nopa', solvers=['cma', 'fabian'])"
    """

    def __init__(
        self,
        *,
        solvers: Any = None,
        method: str = "inopa",
        schedule: noisyport.Schedule | None = None,
        sharing: bool | None = None,
        front_size: int = 10,
    ) -> None:
        options = {"solvers": solvers, "method": method, "schedule": schedule, "sharing": sharing}
        super().__init__(PortfolioOptimizer, options | {"front_size": front_size})


# By assignment, since register() raises on a second import, as in a reload.
ng.optimizers.registry["NOPA"], ng.optimizers.registry["INOPA"] = NOPA, INOPA
