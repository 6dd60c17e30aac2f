"""The portfolio behind nevergrad's `Optimizer` interface."""

from __future__ import annotations

import functools
import math
import warnings
from typing import Any, NoReturn

import nevergrad as ng
import numpy as np
from nevergrad.optimization.base import ConfiguredOptimizer

import noisyport
from noisyport.adapter import check_options
from noisyport_nevergrad.archive import LazyBests
from noisyport_nevergrad.matcher import Matcher


class PortfolioOptimizer(LazyBests):
    """A noisyport portfolio as a nevergrad optimizer.

    `solvers`, `method`, `schedule` and `sharing` are those of `noisyport.Portfolio`. The seed comes
    from the parametrization's `random_state`.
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
        self._out: set[str] = set()  # what ask() has returned, suggestions included

    @functools.cached_property
    def _matcher(self) -> Matcher:
        """Built on first use, since users seed and constrain `optimizer.parametrization`."""
        if self.parametrization.tabu_length:
            raise ng.errors.NevergradValueError(
                f"{self.name} must evaluate points more than once, which a tabu list forbids. "
                "Leave out specify_tabu_length."
            )
        return Matcher(self.parametrization, budget=self.budget, **self._options)

    def ask(self) -> ng.p.Parameter:
        self._matcher.plan(self.budget)
        candidate = super().ask()
        self._out.add(candidate.uid)
        return candidate

    def _internal_ask_candidate(self) -> ng.p.Parameter:
        return self._matcher.ask()

    def _refuse_objectives(self, count: int) -> NoReturn:
        raise ng.errors.NevergradValueError(
            f"{self.name} does not support multi-objective losses, and got {count} objectives. "
            "Combine them into one number, or use an optimizer such as DE."
        )

    def _num_objectives_set_callback(self) -> None:
        count = self.num_objectives
        if count > 1:
            self._num_objectives = 0
            self._refuse_objectives(count)

    def tell(
        self,
        candidate: ng.p.Parameter,
        loss: Any,
        constraint_violation: Any = None,
        penalty_style: Any = None,
    ) -> None:
        """Give a candidate's loss. NaN or an infinity means that the evaluation failed.

        Each entry of `constraint_violation` may be noisy, and its mean must be at most 0.
        """
        if isinstance(loss, list | tuple | np.ndarray):
            if np.size(loss) != 1:
                self._refuse_objectives(np.size(loss))
            loss = np.asarray(loss, dtype=float).item()
        if loss == -math.inf:  # nevergrad would take it for the best ever
            loss = math.nan
        self._loss = loss  # nevergrad passes on 5e20 for NaN, infinity and any larger number
        self._again = getattr(candidate, "loss", None) is not None
        self._violation = constraint_violation  # which nevergrad adds to the loss as a penalty
        super().tell(candidate, loss, constraint_violation, penalty_style)

    def _internal_tell_candidate(self, candidate: ng.p.Parameter, loss: float) -> None:
        asked = candidate.uid in self._out
        self._out.discard(candidate.uid)
        loss = float(self._loss) if math.isfinite(self._loss) else math.nan
        self._matcher.tell(candidate, loss, self._violation, asked=asked, again=self._again)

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

    def result(self) -> noisyport.Result:
        """The whole result, with its interval and history. Each `x` is a candidate's `value`."""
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
    ) -> None:
        options = {"solvers": solvers, "method": method, "schedule": schedule, "sharing": sharing}
        super().__init__(PortfolioOptimizer, options)


# By assignment, since register() raises on a second import, as in a reload.
ng.optimizers.registry["NOPA"], ng.optimizers.registry["INOPA"] = NOPA, INOPA
