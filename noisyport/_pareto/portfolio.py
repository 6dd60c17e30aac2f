"""The ask/tell interface for several objectives."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from noisyport._engine.events import Told
from noisyport._engine.front.objectives import SIZE, checked_objectives
from noisyport._engine.instances import Instances
from noisyport._outcomes import Read
from noisyport._pareto.outcomes import VectorReader
from noisyport._pareto.warm_start import gather
from noisyport._space import Space
from noisyport._warm_start import Data
from noisyport.contract import Factory
from noisyport.front import Front
from noisyport.parameters import Parameter
from noisyport.portfolio import Portfolio
from noisyport.trial import Trial

if TYPE_CHECKING:
    from noisyport._engine.front.engine import FrontEngine, FrontSetup


class ParetoPortfolio(Portfolio):
    """A `Portfolio` for 2 to 4 objectives: each trial is told a value for each of them.

    `result()` gives a `Front`, and `recommend()` the one point that balances the objectives best.
    `pareto` documents the arguments.

    >>> portfolio = ParetoPortfolio(
    ...     bounds=[(-2, 2)], directions=["minimize"] * 2, budget=30, size=3, seed=0
    ... )
    >>> while portfolio.remaining:
    ...     trial = portfolio.ask()
    ...     portfolio.tell(trial, [trial.x[0] ** 2, (trial.x[0] - 1) ** 2])
    >>> [bool(0 < point.x[0] < 1) for point in portfolio.result()]
    [True, True, True]
    """

    _engine: FrontEngine

    def __init__(
        self,
        x0: ArrayLike | Mapping[str, Any] | None = None,
        *,
        directions: Sequence[str] | Mapping[str, str],
        size: int = SIZE,
        limits: Sequence[float | None] | Mapping[str, float] | None = None,
        bounds: Any = None,
        space: Mapping[str, Parameter] | None = None,
        scale: ArrayLike | None = None,
        constraints: Any = None,
        budget: float | None = None,
        seed: int | np.random.Generator | None = None,
        solvers: Sequence[str | Factory] | str | Factory | None = None,
        paired: bool = False,
        workers: int = 1,
        final: int | None = None,
        journal: str | os.PathLike[str] | None = None,
        label: Any = None,
        warm_start: Iterable[Any] | str | os.PathLike[str] | None = None,
        instances: Iterable[Any] | None = None,
        test_instances: Iterable[Any] | None = None,
        mean: str = "arithmetic",
    ) -> None:
        options = {k: v for k, v in locals().items() if k not in ("self", "__class__")}
        asked = checked_objectives(*map(options.pop, ("directions", "limits", "size")))
        self._objectives = asked._replace(geometric=mean == "geometric")
        self._vectors = VectorReader(self._objectives)
        super().__init__(**options)

    def _setup(self, dimension: int, solvers: Any, *_: Any, **options: Any) -> FrontSetup:
        from noisyport._engine.front.engine import FrontSetup  # which one objective need not import

        return FrontSetup(
            self._objectives, dimension, solvers, options["paired"], options["instances"]
        )

    def _gather(self, warm_start: Any, space: Space, instances: Instances | None) -> Data:
        return gather(warm_start, space, instances, self._objectives)

    def tell(self, trial: Trial, value: Any, stderr: Any = None) -> None:
        """Give a trial's values, as a sequence or a dict by name. A NaN means that it failed.

        They may be in a `Measurement` or an `Outcome`. `stderr` has an item for each objective.
        """
        self._require_pending(trial, Trial)
        told = self._told(trial.number, value, stderr)
        self._apply(told)
        self._error = told.reason or self._error

    def _told(self, number: int, value: Any, stderr: Any) -> Told:
        values, _, rest, reason, extras = self._vectors.rows(
            [value], [stderr], self._engine.measured
        )
        return Told(number, float(values[0]), None, reason, False, rest, extras)

    def _read(self, values: Any, stderr: Any, size: int) -> Read:
        return self._vectors.batch(values, stderr, size, self._engine.measured)

    def _read_outside(self, values: Any, stderr: Any, size: int) -> Read:
        """These may be laid out otherwise than the batches are."""
        return VectorReader(self._objectives).batch(values, stderr, size, self._engine.measured)

    def result(self) -> Front:  # type: ignore[override]
        """The front so far. Asking for it changes nothing in the run."""
        self._require_a_value()
        return self._engine.front(self._error)
