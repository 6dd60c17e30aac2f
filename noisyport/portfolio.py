"""The ask/tell interface, in the user's coordinates."""

from __future__ import annotations

import math
import os
import uuid
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from noisyport import _checks
from noisyport._engine.engine import Status
from noisyport._engine.events import BudgetSet, Issued, Observed, Told, known_extras
from noisyport._engine.instances import checked_instances
from noisyport._engine.setup import Setup, checked_budget
from noisyport._outcomes import Read, Reader, read_one, require_count
from noisyport._space.baseline import space_and_baseline
from noisyport._warm_start import allowed, gather
from noisyport.contract import Factory
from noisyport.errors import OptimizationError
from noisyport.journal.opening import Journal
from noisyport.parameters import Parameter
from noisyport.result import Result
from noisyport.schedule import Schedule
from noisyport.trial import Measurement, Outcome, Trial, Trials


class Portfolio:
    """A noisy optimiser that you drive: ask for trials, evaluate them, and tell their values.

    Say where to search with `x0`, `bounds` or `space`. With a `budget`, the last `final` trials
    estimate the value of the recommendation; a portfolio that is asked well past its budget
    searches on as if it had none. `workers` is how many trials you keep pending. The same `seed`
    and the same calls in the same order give the same trials. It can be pickled at any time.

    With a `journal`, each value is on file before `tell` returns, and the same arguments resume
    the run: `ask` then first gives again the trials that were never told, each with the number,
    point and seed that it had. `close`, or the end of a `with` block, lets another portfolio open
    the file. `minimize` documents the other arguments.

    >>> portfolio = Portfolio(bounds=[(-5, 5)] * 2, budget=300, seed=0)
    >>> while portfolio.remaining:
    ...     trial = portfolio.ask()
    ...     portfolio.tell(trial, sum((trial.x - 1) ** 2))
    >>> portfolio.recommend().round(1)
    array([1., 1.])
    """

    # A `ParetoPortfolio` has its own.
    _setup: Any = Setup
    _gather: Any = staticmethod(gather)

    def __init__(
        self,
        x0: ArrayLike | Mapping[str, Any] | None = None,
        *,
        bounds: Any = None,
        space: Mapping[str, Parameter] | None = None,
        scale: ArrayLike | None = None,
        constraints: Any = None,
        budget: float | None = None,
        seed: int | np.random.Generator | None = None,
        solvers: Sequence[str | Factory] | str | Factory | None = None,
        method: str = "inopa",
        schedule: Schedule | None = None,
        sharing: bool | None = None,
        paired: bool = False,
        workers: int = 1,
        final: int | None = None,
        maximize: bool = False,
        journal: str | os.PathLike[str] | None = None,
        label: Any = None,
        warm_start: Iterable[Any] | str | os.PathLike[str] | None = None,
        baseline: ArrayLike | Mapping[str, Any] | None = None,
        tolerance: float | None = None,
        instances: Iterable[Any] | None = None,
        test_instances: Iterable[Any] | None = None,
        mean: str = "arithmetic",
    ) -> None:
        where, today = space_and_baseline(baseline, x0, bounds, space, scale, constraints)
        plan = checked_budget(budget, final, workers, tolerance)
        for name, count in ("final", plan.final), ("budget", plan.budget):
            if today and count is not None and count < 2:
                raise ValueError(
                    f"{name} is {count}, too few to measure both the answer and the baseline. "
                    "Raise it, or leave out baseline."
                )
        cases = checked_instances(instances, test_instances, mean)
        chosen = not (seed is None or isinstance(seed, np.random.Generator))
        if isinstance(seed, np.random.Generator):
            seed = int(seed.integers(1 << 63))
        elif seed is not None:
            seed = _checks.whole_number("seed", seed, 0)
        search = where.dimension, solvers, method, schedule, sharing
        setup = self._setup(
            *search, paired=paired, maximize=maximize, baseline=today, instances=cases
        )
        earlier = None if warm_start is None else self._gather(warm_start, where, cases)
        self._final = plan.final
        self._token = uuid.uuid4().hex
        self._reader = Reader()
        self._error: str | None = None
        self._journal: Journal | None = None
        self._records_asks = True  # since a trial may outlive this process in the user's hands
        if journal is None:
            self._engine = setup.engine(where, seed, plan)
        else:
            bounded = bounds is not None or space is not None
            self._journal = Journal(journal, where, setup, label, bounded)
            self._engine, past = self._journal.open(setup, seed, chosen, plan)
            self._error = past.last_error if past else None
            if earlier and past and self._journal.has_observed(past, earlier[0]):
                earlier = None
        if earlier and earlier[0]:
            points, values, errors, measured, met = earlier
            self._apply(
                Observed(points, values, errors, adopt=True, constraints=measured, instances=met)
            )

    def close(self) -> None:
        """Release the journal, if there is one. The portfolio stays usable."""
        if self._journal:
            self._journal.file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def budget(self) -> int | None:
        """The most evaluations to make, or None if the run is open-ended."""
        return self._engine.budget

    @property
    def nfev(self) -> int:
        """How many evaluations have been told."""
        return self._engine.tally.nfev

    @property
    def remaining(self) -> float:
        """How many more trials the budget allows to be asked for; infinite without one."""
        return self._engine.remaining

    def ask(self) -> Trial:
        """The next evaluation to make. It never blocks, however many trials are pending."""
        issued = self._issue(1)
        x, seed = issued.point().copy(), issued.seeds[0]
        instance = None if issued.instances is None else self._instances(issued)[0]
        return Trial(x, seed, issued.number, issued.solver(), issued.purpose, self._token, instance)

    def ask_batch(self, limit: int = 65_536) -> Trials:
        """Between 1 and `limit` trials: those that `ask` would give before it needs an answer."""
        issued = self._issue(_checks.whole_number("limit", limit, 1))
        x = issued.batch.decoded[issued.rows]
        if x.dtype == object:
            x = [point.copy() for point in x]
        seeds, instances = np.array(issued.seeds), self._instances(issued) or None
        return Trials(x, seeds, issued.number, issued.purpose, self._token, instances)

    def _instances(self, issued: Issued) -> list[Any]:
        known, dealt = self._engine.instances, issued.instances
        return [] if known is None or dealt is None else [known.items[i] for i in dealt.tolist()]

    def _issue(self, limit: int) -> Issued:
        issued = self._engine.issue(limit)
        if self._journal and self._records_asks:
            self._journal.hand_out(issued)
        return issued

    def _apply(self, event: Told | Observed | BudgetSet) -> None:
        if self._engine.tally.geometric and not isinstance(event, BudgetSet):
            _require_positive(event.value if isinstance(event, Told) else event.values)
        (self._journal or self._engine).apply(event)

    def _require_pending(self, trial: Any, kind: type[Trial] | type[Trials]) -> None:
        if not isinstance(trial, kind):
            raise TypeError(
                f"Got a {type(trial).__name__} in place of a {kind.__name__}. Give tell() what "
                "ask() returned, and tell_batch() what ask_batch() returned. For a point of your "
                "own, use observe()."
            )
        if trial._portfolio != self._token or trial.number >= self._engine.asked:
            raise ValueError(
                f"Trial {trial.number} is from another portfolio. Tell it to the one that asked "
                "for it, or pass its point and value to observe()."
            )
        if trial.number not in self._engine.pending:
            raise ValueError(
                f"Trial {trial.number} was already told. Tell each trial once, and pass further "
                "values to observe()."
            )

    def tell(self, trial: Trial, value: Any, stderr: float | None = None) -> None:
        """Give a trial's value, in any order. NaN or an infinity means that it failed.

        It may be a `Measurement` or an `Outcome`, as may the values of `tell_batch` and `observe`.
        """
        self._require_pending(trial, Trial)
        if isinstance(value, Measurement):
            value, stderr = value
        if (expected := self._engine.expected_constraints) or isinstance(value, Outcome):
            read = self._as_earlier(read_one(value, stderr, expected))
            error = None if read.errors is None else float(read.errors[0])
            value = float(read.values[0])
            _, _, constraints, reason, extras = read
            self._apply(Told(trial.number, value, error, reason, False, constraints, extras))
            self._error = reason or self._error
            return
        error = None if stderr is None else float(_checks.standard_errors(stderr, 1)[0])
        self._apply(Told(trial.number, _checks.objective_value(value), error))

    def tell_batch(self, trials: Trials, values: Any, stderr: ArrayLike | None = None) -> None:
        """Give the values of all the trials from one `ask_batch`."""
        self._require_pending(trials, Trials)
        values, errors, constraints, reason, extras = self._read(values, stderr, len(trials))
        self._tell_batch(Told(trials.number, values, errors, reason, False, constraints, extras))
        self._error = reason or self._error

    def _read(self, values: Any, stderr: Any, size: int) -> Read:
        expected = self._engine.expected_constraints
        return self._as_earlier(self._reader.many(values, stderr, size, expected))

    def _read_outside(self, values: Any, stderr: Any, size: int) -> Read:
        return self._read(values, stderr, size)

    def _as_earlier(self, read: Read) -> Read:
        """A warm start's constraints may be left out, but not exchanged for others."""
        if read.constraints is not None:
            require_count(read.constraints.shape[1], len(self._engine.tally.constraints))
        return read

    def _tell_batch(self, told: Told) -> None:
        for part in self._engine.as_pending(told):
            self._apply(part)

    def fail(self, trial: Trial | Trials, reason: BaseException | str) -> None:
        """Like telling NaN, with a reason for the result and the journal. It takes a batch too."""
        self._require_pending(trial, Trials if isinstance(trial, Trials) else Trial)
        why = reason if isinstance(reason, str) else f"{type(reason).__name__}: {reason}"
        if isinstance(trial, Trials):
            self._tell_batch(Told(trial.number, np.full(len(trial), math.nan), reason=why))
        else:
            self._apply(Told(trial.number, math.nan, reason=why))
        self._error = why

    def reject(self, trial: Trial) -> None:
        """Decline an infeasible trial. It steers the search as a failure does, at no cost."""
        self._require_pending(trial, Trial)
        self._apply(Told(trial.number, math.nan, reason="rejected", free=True))

    def observe(
        self,
        points: Any,
        values: Any,
        stderr: ArrayLike | None = None,
        *,
        spent: bool = False,
        adopt: bool = False,
    ) -> None:
        """Learn from evaluations that the portfolio did not ask for.

        With `spent` they count towards `nfev` and the budget. With `adopt` every solver also moves
        to the most promising region among them, which makes a warm start. The value of a point that
        breaks a known constraint is not used.
        """
        points = list(points)
        values, errors, constraints, _, extras = self._read_outside(values, stderr, len(points))
        space, rows = self._engine.space, np.arange(len(points))
        if spent:  # they have cost their budget, so they stay, as failures
            points, met = space.admit(points)
            values = np.where(met, values, math.nan)
        else:
            points, values, errors, constraints, rows = allowed(
                space, points, values, errors, constraints, rows
            )
        if points:
            extras = extras and known_extras([extras[row] for row in rows])
            observed = Observed(points, values, errors, spent, adopt, constraints=constraints)
            self._apply(observed._replace(extras=extras))

    def extend(self, budget: float | None) -> None:
        """Change the budget, which counts from the start of the run, and search on.

        A tolerance still applies, unless it has been met.
        """
        least = max(self._engine.used, 1)
        budget = None if budget is None else _checks.whole_number("budget", budget, least)
        ending, plan = self._engine.ending, self._engine.plan
        tolerance = None if ending and ending.reason == "tolerance" else plan.tolerance
        self._apply(BudgetSet(budget, self._final, plan.workers, tolerance))

    def finish(self, samples: int | None = None) -> None:
        """End the search now, with a budget of `samples` more trials for the final estimate."""
        used = self._engine.used
        samples = self._engine.final_to_finish() if samples is None else samples
        samples = _checks.whole_number("samples", samples, 1)
        self._apply(BudgetSet(used + samples, samples, self._engine.workers))

    def _status(self) -> Status:
        return self._engine.status()

    def recommend(self) -> Any:
        """The point to use if the run ended now."""
        return self._engine.recommend()

    def result(self) -> Result:
        """The recommendation, with its estimate if the final trials have begun, and the history."""
        self._require_a_value()
        return self._engine.result(self._error)

    def _require_a_value(self) -> None:
        if self.nfev and self._engine.tally.failures == self.nfev:
            last = f" (the last with {self._error})" if self._error else ""
            raise OptimizationError(
                f"All {self.nfev:,} evaluations failed{last}, so there is nothing to recommend. "
                "Check that the objective gives a finite value at x0 or inside the bounds."
            )


def _require_positive(values: Any) -> None:
    values = np.atleast_1d(values)
    if (wrong := values[np.isfinite(values) & (values <= 0)]).size:
        raise ValueError(
            f"A geometric mean needs values above 0, and one is {wrong[0]:g}. Add a constant to "
            "every value, such as 1 for a count, or seek the plain mean."
        )
