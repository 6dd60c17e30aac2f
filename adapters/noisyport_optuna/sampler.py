"""The sampler that Optuna calls."""

from __future__ import annotations

import contextlib
import copy
import random
import threading
import warnings
import weakref
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from optuna import Study
from optuna.distributions import (
    BaseDistribution,
)
from optuna.samplers import BaseSampler, RandomSampler, TPESampler
from optuna.trial import FrozenTrial, TrialState

import noisyport
from noisyport_optuna.front import front_of
from noisyport_optuna.planner import Planner, derived_seed
from noisyport_optuna.records import BASELINE, Record
from noisyport_optuna.settings import Settings
from noisyport_optuna.space import POSITION, Axis, Distributions, external, point_of
from noisyport_optuna.summary import Summary


class PortfolioSampler(BaseSampler):
    """Samples a noisy study's parameters jointly, with a portfolio of solvers.

    Use `recommend(study)` or `result(study)` for the outcome, since `study.best_trial` is only the
    luckiest draw. With 2 to 4 objectives, use `front(study)` in place of `study.best_trials`. All
    state is in the study's storage, so any sampler can carry on from another.

    >>> import optuna
    >>> sampler = PortfolioSampler(seed=0, n_trials=200)
    >>> study = optuna.create_study(sampler=sampler)
    >>> study.optimize(lambda trial: (trial.suggest_int("x", -9, 9) - 2) ** 2, n_trials=200)
    >>> sampler.recommend(study)
    {'x': 2}

    Args:
        seed: Makes a serial study repeatable. A portfolio under way keeps the seed it began with.
        n_trials: How many trials the study will have in all, over all calls and processes. The
            solvers plan for it, and the last few trials estimate the recommendation's value. None
            keeps what the study was last given, if anything.
        search_space: The distributions to optimise jointly, by name. By default, all that the
            objective has drawn.
        baseline: The parameters in use today, by name. The study's first trial evaluates them, and
            its last trials measure them beside the recommendation, for the result's `gain`.
        tolerance: The study stops, after its estimate, once no more than this is likely to be left
            to gain near the recommendation. Like `baseline`, None keeps what it was last given.
        front_size: With several objectives, the most points that `front` offers.
        limits: With several objectives, the worst value of interest for each, or None.
        solvers, method, schedule, sharing: As for `noisyport.Portfolio`.
        independent_sampler: Samples the parameters outside that space. By default, TPE.
        warn_independent_sampling: Whether to warn, once, of each that `search_space` leaves out.
    """

    def __init__(
        self,
        seed: int | None = None,
        n_trials: int | None = None,
        search_space: Mapping[str, BaseDistribution] | None = None,
        *,
        baseline: Mapping[str, Any] | None = None,
        tolerance: float | None = None,
        front_size: int = 10,
        limits: Sequence[float | None] | Mapping[str, float] | None = None,
        solvers: Any = None,
        method: str = "inopa",
        schedule: noisyport.Schedule | None = None,
        sharing: bool | None = None,
        independent_sampler: BaseSampler | None = None,
        warn_independent_sampling: bool = True,
    ) -> None:
        self._settings = Settings(
            seed,
            n_trials,
            search_space,
            solvers,
            front_size,
            limits,
            baseline,
            tolerance,
            method,
            schedule,
            sharing,
        )
        if not isinstance(independent_sampler, BaseSampler | None):
            raise TypeError(
                "independent_sampler must be a sampler such as optuna.samplers.RandomSampler(), "
                f"not {independent_sampler!r}."
            )
        self._independent = independent_sampler
        self._warn = warn_independent_sampling and search_space is not None
        self._forget()

    def _forget(self) -> None:
        self._planners: weakref.WeakKeyDictionary[Study, Planner] = weakref.WeakKeyDictionary()
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k not in ("_planners", "_lock")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_options" in state:  # pickled by release 0.2.0 or before
            given = [state.pop(key) for key in ("_seed", "_n_trials", "_search_space")]
            state["_settings"] = PortfolioSampler(*given, **state.pop("_options"))._settings
        vars(self).update(state)
        self._forget()

    def recommend(self, study: Study) -> dict[str, Any]:
        """The parameters to use. Calling it changes neither the study nor the search."""
        with self._read(study) as planner:
            return Summary(planner).recommendation()[0]

    def result(self, study: Study) -> noisyport.Result:
        """The recommendation, with its estimate once the last of `n_trials` have run."""
        with self._read(study) as planner:
            return Summary(planner).result()

    def explain(self, study: Study) -> noisyport.Insight:
        """Which parameters matter, and what is left to gain. It takes any sampler's study."""
        if not (result := self.result(study)).x:
            raise ValueError("The objective draws no parameter, so there is nothing to explain.")
        return result.explain()

    def front(self, study: Study) -> noisyport.Front:
        """The best trade-offs between several objectives. It takes any sampler's study."""
        with self._read(study, several=True) as planner:
            return front_of(planner, study.metric_names)

    @contextlib.contextmanager
    def _read(self, study: Study, several: bool = False) -> Iterator[Planner]:
        planner = self._planner(study)
        if planner.log.several != several:
            has, call = ("one objective", "result") if several else ("several objectives", "front")
            raise ValueError(f"The study has {has}, so its answer is sampler.{call}(study).")
        with planner.locked():
            planner.log.refresh()
            if not planner.log.finished:
                raise ValueError("The study has no finished trial yet. Run study.optimize first.")
            yield planner

    def _planner(self, study: Study) -> Planner:
        if not isinstance(study, Study):
            raise TypeError(f"Give the optuna.Study itself, not {study!r}.")
        study = getattr(study, "_study", study)  # Hyperband's proxy shows only one bracket
        with self._lock:
            if study not in self._planners:
                self._planners[study] = Planner(study, self._settings)
            return self._planners[study]

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        planner = self._planner(study)
        # Other processes wait for this trial's record, so it cannot wait for a first suggestion.
        try:
            joint = self.infer_relative_search_space(study, trial)
            if study.sampler is not self:  # a wrapper, which may fix some parameters
                wanted = study.sampler.infer_relative_search_space(study, trial)
                joint = {name: d for name, d in joint.items() if name in wanted}
            self._record(planner, trial, joint)
        except BaseException:
            with contextlib.suppress(Exception):
                planner.log.fail(trial)  # Optuna would leave it running for ever
            raise
        if self._independent:
            self._independent.before_trial(study, trial)

    def _record(self, planner: Planner, trial: FrozenTrial, joint: Distributions) -> Record:
        with planner.locked():
            if trial.number not in planner.log.open:
                planner.log.refresh()
            if record := planner.log.record_of(trial):
                return record
            return planner.plan(trial, planner.log.survey.space(joint))

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> Distributions:
        planner = self._planner(study)
        with planner.locked():
            if not planner.log.record_of(trial):
                planner.log.refresh()
            return planner.joint()

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: Distributions
    ) -> dict[str, Any]:
        planner = self._planner(study)
        purpose = self._record(planner, trial, search_space).purpose
        step = planner.log.step_of(trial)
        # Optuna would draw anew a value that is outside its range, as a baseline's may be.
        return external(step.x, search_space) if step and purpose != BASELINE else {}

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        planner = self._planner(study)
        record, step = planner.log.record_of(trial), planner.log.step_of(trial)
        if record and record.purpose == BASELINE and (baseline := planner.baseline):
            value = baseline.internal(param_name, param_distribution)
            return param_distribution.to_external_repr(value)
        position = step.x.get(POSITION + param_name) if step else None
        if position is not None:  # only now is its range known
            return param_distribution.to_external_repr(Axis.of(param_distribution).at(position))
        if step or (record and record.purpose == "independent"):
            self._warn_once(planner, param_name, param_distribution)
        if step and step.like in planner.log.finished:
            return _lent(study, planner.log.finished[step.like], param_name, param_distribution)
        # Seeded afresh, so that processes with one seed differ and a resumed study does not.
        seed = derived_seed(planner.seed, trial.number, param_name)
        if record and record.purpose == "startup":
            values = self._worth_trying(planner, param_name, param_distribution)
            if values:
                return param_distribution.to_external_repr(random.Random(seed).choice(values))
        sampler = self._independent or TPESampler(
            seed=seed, multivariate=False, constant_liar=False
        )
        return sampler.sample_independent(study, trial, param_name, param_distribution)

    def _worth_trying(
        self, planner: Planner, name: str, distribution: BaseDistribution
    ) -> list[float]:
        """The values of a parameter that would show most about the objective's branches."""
        with planner.locked():
            survey, joint = planner.log.survey, planner.joint()
            if joint.get(name) != distribution:
                return []
            return survey.branches.worth_trying(name, survey.space(joint))

    def _warn_once(self, planner: Planner, name: str, distribution: BaseDistribution) -> None:
        listed = (self._settings.search_space or {}).get(
            name
        ) == distribution  # but taken to be off
        if self._warn and not listed and name not in planner.warned:
            planner.warned.add(name)
            kind = "TPESampler" if self._independent is None else type(self._independent).__name__
            warnings.warn(
                f"The parameter {name!r} is sampled independently by {kind}, since "
                "search_space lacks it or gives it another range. To optimise it jointly, give its "
                "range there. To silence this, pass warn_independent_sampling=False.",
                stacklevel=5,
            )

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        planner = self._planner(study)
        if self._independent:
            self._independent.after_trial(study, trial, state, values)
            trial = planner.log.reread(trial)  # it may have set constraints
        trial = copy.copy(trial)  # which the storage still has as running
        trial.state, trial.values = state, None if values is None else list(values)
        with planner.locked():
            planner.finish(trial)
            latest = planner.log.latest
        if latest and latest.left == 0:
            with contextlib.suppress(RuntimeError):  # a loop of ask and tell is the user's to end
                study.stop()

    def reseed_rng(self) -> None:
        """Threads share one portfolio, which must keep its seed."""
        if self._independent:
            self._independent.reseed_rng()


def _lent(study: Study, lender: FrozenTrial, name: str, distribution: BaseDistribution) -> Any:
    """The lender's value or, if that will not do, another that is the same every time."""
    if name in lender.params:
        return distribution.to_external_repr(Axis.of(distribution).nearest(point_of(lender)[name]))
    sampler = RandomSampler(derived_seed(0, lender.number, name))
    return sampler.sample_independent(study, lender, name, distribution)
