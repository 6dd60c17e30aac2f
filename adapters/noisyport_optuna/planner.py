"""One sampler's part in one study: taking turns with other processes to add steps to a run.

Optuna's storages have no lock and no compare-and-set, but they number trials atomically. So steps
are added in the order of the trials' numbers, and a trial waits for the records of those before it:
milliseconds, since a record is written before the objective runs. Should two steps still follow the
same one, the higher number stands, and the other trial is told as an outside evaluation.
"""

from __future__ import annotations

import contextlib
import copy
import functools
import threading
import time
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from optuna import Study
from optuna.logging import get_logger
from optuna.trial import FrozenTrial, TrialState

import noisyport
from noisyport.revision import revision
from noisyport_optuna import history
from noisyport_optuna import log as logs
from noisyport_optuna.baseline import Baseline
from noisyport_optuna.completion import Neighbours
from noisyport_optuna.records import BASELINE, ESTIMATING, Note, Problem, Record, Start, Step
from noisyport_optuna.replica import Replica, horizon
from noisyport_optuna.settings import Settings
from noisyport_optuna.space import Distributions, Point, Space, external
from noisyport_optuna.survey import YOUNG

INDEPENDENT = "independent"  # stands for a solver's name where no solver asked
EVIDENCE = 10  # trials a parameter, short of which a run's findings do not steer its successor
# Exploring the branches takes at most this share of the trials, so that most are left to search.
EXPLORING = 0.25

_logger = get_logger("optuna.noisyport")


def derived_seed(seed: int, number: int, name: str = "") -> int:
    """A seed that every process works out alike, and that no other trial or parameter has."""
    return int(
        np.random.SeedSequence([seed, number, zlib.crc32(name.encode())]).generate_state(1)[0]
    )


def _same_code(a: Start, b: Start) -> bool:
    """Whether one run should replay for the other's solvers. After an upgrade, it need not."""
    return (a.problem, a.revision) == (b.problem, b.revision)


class Planner:
    """Plans the trials that one sampler is given in one study, and notes what they found."""

    def __init__(self, study: Study, settings: Settings) -> None:
        self.log, self.settings, seed = logs.Log(study, self._forget), settings, settings.seed
        self.seed = int(np.random.default_rng().integers(1 << 63)) if seed is None else seed
        self.warned: set[str] = set()
        self._names = study.metric_names if self.log.several else None
        self._baseline_tried = False
        self._turn = threading.Condition()

    def _forget(self) -> None:
        self._replica: Replica | None = None
        self._unfit: set[int] = set()  # runs that do not replay here
        self._lost: set[int] = set()  # trials that were waited for in vain
        self._news = False  # whether the latest step told anything that no note has gone by
        self._alone = True  # no other process has been seen to add a step

    @functools.cached_property
    def options(self) -> dict[str, Any]:
        """Those of the study's portfolios. It raises if the sampler does not suit the study."""
        return self.settings.options(self.log.directions, self._names)

    def joint(self) -> Distributions:
        """The parameters to search, in a new dict, since PartialFixedSampler deletes from it."""
        listed = self.settings.search_space
        return self.log.survey.joint() if listed is None else dict(listed)

    @property
    def distributions(self) -> Distributions:
        """Those of every parameter that is known."""
        return (self.settings.search_space or {}) | self.log.survey.latest

    @property
    def baseline(self) -> Baseline | None:
        """The sampler's, or else the one that the study was last given."""
        step = self.log.latest
        if self.settings.baseline or not step:
            return self.settings.baseline
        stored = self.log.starts[step.run].problem.baseline
        return Baseline(external(stored, self.distributions)) if stored else None

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        with self._turn:
            try:
                yield
            except BaseException:
                self._replica = None  # it may be half a step ahead of the storage
                raise
            finally:
                self._turn.notify_all()

    def _await_turn(self, number: int) -> None:
        """Wait until each running trial between the latest step and this one has a record."""
        began = time.monotonic()
        while True:
            head = self.log.head
            silent = [
                trial
                for trial in self.log.running()
                if head < trial.number < number
                and trial.number not in self.log.records
                and trial.number not in self._lost
            ]
            # The further back in the queue, the more patient, so that they give up one by one.
            waited = time.monotonic() - began
            if not silent or waited > logs.PATIENCE * min(len(silent), 4):
                self._lost.update(trial.number for trial in silent)
                return
            self._turn.wait(logs.POLL * len(silent) + waited / 4)
            self.log.refresh()
            # A record comes before any parameter, so these are another sampler's trials. It takes
            # this second read to be sure, since a database does not read a trial in one query.
            self._lost.update(trial.number for trial in silent if trial.params)

    def _replay(self, run: int) -> Replica | None:
        """An up-to-date replica of a run, if these solvers propose what the run's did."""
        log, replica = self.log, self._replica
        if replica and replica.run == run:
            self._alone &= replica.head == log.heads[run]
            if replica.catch_up():
                return replica
            self._replica = None
        if run not in self._unfit and not log.starts[run].kept:
            replica = Replica(log, run, log.starts[run], log.steps[run].n_trials, self.options)
            if replica.catch_up():
                return replica
            self._unfit.add(run)
        return None

    def _join(self, problem: Problem) -> Replica | None:
        """Stay with the present run if possible, so that unlike processes each keep their own."""
        runs = [run for run in self.log.runs() if self.log.starts[run].problem == problem]
        runs.sort(key=lambda run: not (self._replica and self._replica.run == run))
        self._replica = next(filter(None, map(self._replay, runs)), None)
        return self._replica

    def _start(self, number: int, problem: Problem) -> Start:
        log, seed = self.log, derived_seed(self.seed, number)
        start = Start(problem, seed, log.busiest, None, revision("noisyport_optuna"))
        space = problem.space
        keys = log.note.x.keys() if log.note else set()
        noted = Space(item for item in space.unconditional.items() if item[0] in keys)
        if not (noted and (note := log.current_note(noted))):
            return start
        earlier = log.starts.get(note.run)
        if self._young(noted) and not (earlier and earlier.problem == problem):
            return start
        x0 = {name: note.x[name] for name in noted}
        if noted.keys() != space.keys():  # the others start as recommended, or else in the middle
            lender = Neighbours(log, noted, x0, note.run).lender()
            x0 = space.nearest((space.locate(lender) if lender else {}) | x0)
        return start._replace(x0=x0)

    def _young(self, space: Space) -> bool:
        """A conditional study's space grows in its first trials, which must not fix its start."""
        return len(self.log.finished) < EVIDENCE * len(space)

    def _worth_adopting(self, replica: Replica, told: list[int]) -> bool:
        """Whether trials from elsewhere outnumber those that the run has gone by so far."""
        log, young = self.log, self._young(replica.space)
        outside = [
            n
            for n in told
            if not (n in log.records and log.records[n].purpose in ("startup", "late", BASELINE))
            and not (young and n in log.steps)
            and not replica.asked_for(log.finished[n])
        ]
        return len(outside) > len(replica.told)

    def _setting(self, name: str) -> Any:
        """The sampler's `n_trials` or `tolerance`, or else what the study was last given."""
        given = getattr(self.settings, name)
        return getattr(self.log.latest, name, None) if given is None else given

    def _baseline_is_due(self) -> bool:
        """A new baseline gets the next trial, so that a mistake in it shows before the search."""
        log, baseline = self.log, self.settings.baseline
        if self._baseline_tried or not baseline:
            return False
        self._baseline_tried, trials = True, log.open | log.finished
        tried = [trials.get(n) for n, record in log.records.items() if record.purpose == BASELINE]
        return not any(t and t.state != TrialState.FAIL and baseline.agrees_with(t) for t in tried)

    def _exploring(self, number: int, space: Space) -> bool:
        """A study with branches first tries each, so that one portfolio can search them all."""
        n_trials = self._setting("n_trials")
        early = number < YOUNG and not (n_trials and number >= EXPLORING * n_trials)
        return early and self.log.survey.branches.in_doubt(space)

    def _budget(self, number: int) -> int | None:
        n_trials, latest = self._setting("n_trials"), self.log.latest
        if n_trials and number >= n_trials and not (latest and latest.n_trials == n_trials):
            warnings.warn(
                f"n_trials is {n_trials} but the study already has {number} trials, so its "
                f"next estimate is planned for {horizon(n_trials, number)}. n_trials counts "
                "all of a study's trials: raise it.",
                stacklevel=2,
            )
        return n_trials

    def plan(self, trial: FrozenTrial, space: Space) -> Record:
        """Decide what a trial evaluates, and store that."""
        self.options  # noqa: B018  # so that the first trial shows a mistake in them
        fixed = {*trial.system_attrs.get("fixed_params", ()), *trial.params}
        retried = self.log.retried(trial)
        if retried and retried.purpose in ESTIMATING:
            record = Record(trial.number, retried.solver, retried.purpose)
        elif fixed and (fixed & space.names or not space):
            record = Record(trial.number, INDEPENDENT, "enqueued")
        elif self._baseline_is_due():
            record = Record(trial.number, BASELINE, BASELINE)
        elif not space:
            purpose = "independent" if self.log.survey.branches.shapes else "startup"
            record = Record(trial.number, INDEPENDENT, purpose)
        elif self._exploring(trial.number, space):
            record = Record(trial.number, INDEPENDENT, "startup")
        else:
            record = self._step(trial.number, space)
        self.log.write(trial, record)
        self.log.label(trial, record)
        if record.step and (self._news or record.purpose == "final"):
            self._note(trial)
        return record

    def _steady(self, problem: Problem, number: int) -> Problem:
        """The latest run's problem, where a change is not worth a new portfolio, or not yet.

        A condition that has only narrowed is not. New parameters wait until an estimate under way
        has ended, so that it is of one point.
        """
        log = self.log
        if not (step := log.latest):
            return problem
        earlier = log.starts[step.run].problem
        if not problem.extends(earlier):
            return problem
        final = log.records[log.head].purpose in ESTIMATING
        if final and (step.left or number < (horizon(step.n_trials, log.head) or 0)):
            return earlier
        held = earlier.space.conditions
        same = earlier.extends(problem) and held.keys() == problem.space.conditions.keys()
        fit = all(log.survey.branches.bear_out(name, when) for name, when in held.items())
        return earlier if same and fit else problem

    def _step(self, number: int, space: Space) -> Record:
        log = self.log
        while True:
            self._await_turn(number)
            began = time.monotonic()
            baseline = self.baseline.point(self.distributions) if self.baseline else None
            problem = self._steady(Problem(space, log.constraints, baseline=baseline), number)
            replica = self._join(problem)
            if time.monotonic() - began < logs.PATIENCE / 2:
                break
            log.refresh()  # the others may have given up on this trial meanwhile
        if log.head > number:
            return Record(number, INDEPENDENT, "late")
        n_trials, tolerance, start = self._budget(number), self._setting("tolerance"), None
        if replica is None:
            start = self._start(number, problem)
            if log.whole and any(_same_code(log.starts[run], start) for run in self._unfit):
                _logger.warning(
                    "The solvers do not propose what the study's earlier ones did, as happens with "
                    f"other options or another machine. From trial {number} they start afresh, "
                    "with all its evaluations to learn from."
                )
            replica = self._replica = Replica(log, number, start, n_trials, self.options)
        after, ahead, told = replica.head, replica.ahead, replica.untold()
        adopt = not (start and start.x0) and self._worth_adopting(replica, told)
        replica.tell((log.finished[n] for n in told), adopt)
        self._news = bool(told or start)
        x, solver, purpose = replica.ask(number, n_trials, tolerance)
        step = Step(replica.run, after, ahead + told, adopt, n_trials, x, start=start)
        step.tolerance, step.left = tolerance, replica.left()
        if purpose == "final":
            step.x, step.like = self._final(replica.space, step)
        return Record(number, solver, purpose, step)

    def _final(self, space: Space, step: Step) -> tuple[Point, int | None]:
        """A point's final trials are alike, to the last bit and in independent parameters too."""
        log = self.log
        for number in log.chain(log.head if step.after is None else step.after):
            before, purpose = log.steps[number], log.records[number].purpose
            if purpose not in ESTIMATING:
                break
            if (
                purpose == "final"
                and before.x.keys() == step.x.keys()
                and space.same(before.x, step.x)
            ):
                return before.x, before.like
        lender = Neighbours(log, space, step.x, step.run).lender()
        return step.x, lender.number if lender else None

    def finish(self, trial: FrozenTrial) -> None:
        """Note the recommendation as this trial leaves it, since the study may end here.

        That takes telling the trial before a step says so. Among other processes, whose next step
        may not name it first, it would cost a replay, so there the note lags a little.
        """
        replica = self._replica
        if (
            replica
            and self._alone
            and trial.number not in replica.told
            and replica.asked_for(trial)
        ):
            replica.tell([trial])
            replica.ahead.append(trial.number)
            self._note(trial)

    def _note(self, trial: FrozenTrial) -> None:
        """Store the recommendation and the history's new entries, unless that says nothing new."""
        log, replica = self.log, self._replica
        if replica is None or log.several:  # a front is read from the trials alone
            return
        try:
            result = replica.portfolio.result()
        except noisyport.OptimizationError:  # nothing has succeeded yet
            return
        stored, told, last = log.histories.get(replica.run, {}), len(replica.told), log.note
        gained = history.gained(result.history, stored, told - result.nfev)
        x, solver = result.x, result.solver
        if gained or not last or (last.x, last.solver) != (x, solver) or told > 1.5 * last.told:
            log.write_note(trial, Note(trial.number, replica.run, told, solver, x, gained))

    def settled(self, run: int) -> Replica | None:
        """A replica of a run that has been told every finished trial, if the run replays."""
        replica = self._replay(run)
        if replica is None:
            return None
        self._replica = self._replica or replica
        if told := replica.untold():
            # No step says to tell these yet, so they go to a copy, which shares the log.
            replica = copy.deepcopy(replica, {id(self.log): self.log})
            replica.tell((self.log.finished[n] for n in told), self._worth_adopting(replica, told))
        return replica

    def warm(self, space: Space) -> Replica:
        """A replica of no run, which has learnt from every finished trial."""
        start = Start(Problem(space, self.log.constraints), self.seed, 1, None)
        replica = Replica(self.log, 0, start, None, self.options)
        replica.tell((self.log.finished[n] for n in sorted(self.log.finished)), adopt=True)
        return replica
