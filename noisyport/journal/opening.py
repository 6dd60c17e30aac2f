"""Opens a portfolio's journal: starts it, or checks that it is this run's and resumes it."""

from __future__ import annotations

import json
import reprlib
import secrets
import warnings
from typing import Any

import numpy as np

from noisyport._engine.engine import Engine
from noisyport._engine.estimate import BASELINE
from noisyport._engine.events import BudgetSet, Issued, Observed, Told
from noisyport._engine.setup import Setup
from noisyport._space import Space, decode_one
from noisyport._version import __version__
from noisyport.journal.causes import cause, describe_search, last_search
from noisyport.journal.contents import OBSERVATION, PROBLEM, VERSION, Contents, parse
from noisyport.journal.file import JournalError, JournalFile, JournalWarning, checked_path
from noisyport.journal.points import Codec, all_among, describe, describe_instances
from noisyport.journal.recorder import Recorder
from noisyport.journal.resume import budget_of, resume
from noisyport.journal.summary import recorded_history
from noisyport.journal.vectors import describe_objectives, names_in

NEW_JOURNAL = "Repeat the call that wrote it, or give another path."


class Journal:
    """Stands in front of a run's engine, and writes each event before the engine takes it.

    A write that fails therefore changes nothing.
    """

    def __init__(self, path: Any, space: Space, setup: Setup, label: Any, bounded: bool) -> None:
        self.file = JournalFile(checked_path("journal", path))
        self._space, self._problem = space, _describe_problem(space, setup, label, bounded)
        self._codec = Codec(self._problem, space)
        if setup.baseline:
            self._problem["baseline"] = self._codec.plain(setup.baseline.x)
        self._search = describe_search(space, setup, self._codec)
        self._recorder = Recorder(self.file, self._codec, len(names_in(self._problem)))
        self._on_file: set[int] = set()  # the pending trials that an earlier portfolio recorded

    def open(
        self, setup: Setup, seed: int | None, strict: bool, budget: BudgetSet
    ) -> tuple[Engine, Contents | None]:
        """The engine, and what the file held unless it was new.

        With `strict`, the user chose `seed`, so a journal with another one is refused.
        """
        path = self.file.path
        try:
            data = self.file.read()
            contents = parse(path, data)
            if contents is None:
                self._start(setup, secrets.randbits(63) if seed is None else seed, budget)
                return self._engine, None
            if not contents.appendable:
                raise JournalError(f"The journal {path} is in UTF-16. Save it as UTF-8 to resume.")
            _require_same(path, contents.header["problem"], self._problem)
            if strict and seed != (recorded := int(contents.header["run"]["seed"])):
                raise JournalError(
                    f"The journal {path} is of another run: seed is {recorded} there and {seed} "
                    f"here. {NEW_JOURNAL}"
                )
            self._require_feasible(contents)
            self.file.size = contents.size
            if data[contents.size - 1] not in b"\r\n":
                self._recorder.later(None)
            self._resume(setup, contents)
            self._follow_call(contents, budget)
            return self._engine, contents
        except BaseException:
            self.file.close()
            raise

    def _require_feasible(self, contents: Contents) -> None:
        """Known constraints are functions, which cannot be recorded, but the points show them."""
        if not self._space.region:
            return
        searched = np.isfinite(contents.table["value"]) & (contents.table["purpose"] != BASELINE)
        for row in np.unique(contents.x[searched], axis=0):
            if not self._space.allows("The journal's x", x := self._codec.point(row)):
                raise JournalError(
                    f"The journal {self.file.path} is of another problem: its point "
                    f"{reprlib.repr(self._codec.plain(x))} breaks these constraints. Give it as "
                    "the warm_start of a run with another journal."
                )

    def _start(self, setup: Setup, seed: int, budget: BudgetSet) -> None:
        self._engine = setup.engine(self._space, seed, budget)
        run = {
            "seed": str(seed),  # as text, since many readers of JSON round large integers
            **_settings(budget),
            **self._search,
            "release": __version__,
        }
        self._recorder.event(
            {"type": "noisyport journal", "version": VERSION, "problem": self._problem, "run": run}
        )

    def _resume(self, setup: Setup, contents: Contents) -> None:
        run, rows = contents.header["run"], len(contents.table)
        self._engine, warm = resume(
            lambda: setup.engine(self._space, int(run["seed"]), budget_of(run)),
            contents,
            self._codec,
        )
        self._engine.recall_pending()
        self._on_file = self._engine.pending.keys() & contents.handed["trial"].tolist()
        recorded = recorded_history(contents, self._codec, rows)
        self._recorder.ended = contents.ending(rows)
        self._recorder.skip_history(self._engine.history(), recorded)
        if not self._search.items() <= last_search(contents).items():
            self._recorder.later({"type": "search", **self._search})
        if warm is None:
            return
        self._recorder.later({"type": "warm start", "replayed": warm.first, "asked": warm.asked})
        if why := cause(contents, self._search, self._codec, warm.first):
            self._warn(
                f"replays for {warm.first:,} of its {rows:,} evaluations: {why}. "
                "The rest warm-start the run, and none is repeated."
            )

    def _warn(self, text: str) -> None:
        warnings.warn(f"The journal {self.file.path} {text}", JournalWarning, stacklevel=5)

    def _follow_call(self, contents: Contents, budget: BudgetSet) -> None:
        """Take the resuming call's budget, if it differs from that of the call before."""
        run, records = contents.header["run"], [event for _, event in contents.of_type("budget")]
        last_call = budget_of([run, *(record for record in records if record["call"])][-1])
        if budget == last_call:
            return
        self._recorder.later(self._budget_record(budget, call=True))
        # A call that changes only the workers keeps what extend() or finish() has set since.
        current = budget_of([run, *records][-1])._replace(workers=budget.workers)
        if budget == last_call._replace(workers=budget.workers) and budget != current:
            budget = current
            self._recorder.later(self._budget_record(budget, call=False))
        engine = self._engine
        engine.apply(budget)
        # A budget below what is spent is an earlier call of a script that is run from the top.
        if budget.final and budget.final != last_call.final and budget.budget:
            batches = engine.final.batches.values() if engine.final else ()
            possible = sum(batch.filled for batch in batches) + int(engine.remaining)
            if possible < budget.final and budget.budget >= engine.tally.nfev:
                self._warn(
                    f"has used {engine.tally.nfev:,} of the budget of {budget.budget:,}, so the "
                    f"estimate gets {possible:,} samples and not final={budget.final}. "
                    f"Give budget={budget.budget + budget.final - possible} to get them all."
                )

    def _budget_record(self, budget: BudgetSet, call: bool) -> dict[str, Any]:
        return {"type": "budget", **_settings(budget), "asked": self._engine.asked, "call": call}

    def hand_out(self, issued: Issued) -> None:
        """Record trials that the user takes away, so that they outlast a replay that diverges.

        The engine has issued them already, so a write that fails can only warn.
        """
        if self._on_file.issuperset(range(issued.number, issued.number + len(issued.rows))):
            return
        self._recorder.ending(self._engine.ending)
        try:
            self._recorder.handed_out(issued)
        except JournalError as error:
            message = f"Trial {issued.number} is not on file until the next write succeeds. {error}"
            warnings.warn(message, JournalWarning, stacklevel=4)

    def apply(self, event: Told | Observed | BudgetSet) -> None:
        engine, recorder = self._engine, self._recorder
        recorder.ending(engine.ending)
        if isinstance(event, Told):
            recorder.told(event, engine.pending[event.number], engine.asked)
        elif isinstance(event, Observed):
            engine.encode(event)  # a point that the engine refuses must not be on file
            recorder.observed(event, engine.asked)
        else:
            recorder.event(self._budget_record(event, call=False))
        engine.apply(event)
        if isinstance(event, Told) and (engine.final or recorder.lags(engine.tally.history)):
            recorder.history(engine.history())

    def has_observed(self, contents: Contents, points: list[Any]) -> bool:
        """Whether `contents` has an observation at each of these points, but for rounding."""
        known = contents.x[contents.table["kind"] == OBSERVATION]
        return all_among(self._codec.rows(points), known)


def _settings(budget: BudgetSet) -> dict[str, Any]:
    return {k: v for k, v in budget._asdict().items() if k != "tolerance" or v is not None}


def _describe_problem(space: Space, setup: Setup, label: Any, bounded: bool) -> dict[str, Any]:
    """What must be the same for two runs to share a journal."""
    try:
        label = json.loads(json.dumps(label, allow_nan=False, sort_keys=True))
    except (TypeError, ValueError):
        raise TypeError(
            f"label must be a string or other plain JSON data, not {reprlib.repr(label)}."
        ) from None
    problem = describe(space) | {"maximize": setup.maximize, "paired": setup.paired, "label": label}
    if not bounded:  # then nothing else says where the search is
        problem["x0"] = decode_one(space, space.start).tolist()
    if setup.candidates:
        problem["candidates"] = setup.candidates
    return problem | describe_instances(setup.instances) | describe_objectives(setup.objectives)


def _require_same(path: str, recorded: dict[str, Any], problem: dict[str, Any]) -> None:
    for key in PROBLEM:
        there, here = recorded.get(key), problem.get(key)
        if there == here and (key != "space" or list(there or ()) == list(here or ())):
            continue
        if key in ("bounds", "candidates", "instances", "test_instances") and there and here:
            if len(there) != len(here):
                key = "the dimension" if key == "bounds" else f"the number of {key}"
                there, here = len(there), len(here)
            else:
                i = next(i for i in range(len(here)) if there[i] != here[i])
                key, there, here = f"{key}[{i}]", there[i], here[i]
        elif key == "space" and there and here:
            if list(there) != list(here):
                key, there, here = "the list of parameters", list(there), list(here)
            else:
                name = next(name for name in here if there[name] != here[name])
                there, here = there[name], here[name]
                field = next(k for k in here | there if there.get(k) != here.get(k))
                key, there, here = f"space[{name!r}]'s {field}", there.get(field), here.get(field)
        raise JournalError(
            f"The journal {path} is of another problem: {key} is {reprlib.repr(there)} there and "
            f"{reprlib.repr(here)} here. {NEW_JOURNAL}"
        )
