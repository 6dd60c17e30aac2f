"""What an adapter needs beyond `Portfolio`: see docs/explanation/architecture.md."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from noisyport._engine import replay as _replay
from noisyport._engine.events import BudgetSet, FinalSamples, Issued, Observed, Told
from noisyport._engine.replay import Asked, Diverged, Expected
from noisyport._engine.setup import Setup, checked_budget
from noisyport._engine.summary import stored_result
from noisyport._engine.tally import account
from noisyport._history_json import history_from_json, history_to_json
from noisyport._pareto.hosts import check_objectives, front_observed, front_told, stored_front
from noisyport._space.region import NoFeasiblePoint
from noisyport.insight.record import Record
from noisyport.portfolio import Portfolio
from noisyport.schedule import Schedule

__all__ = [
    "Asked",
    "BudgetSet",
    "Diverged",
    "Expected",
    "FinalSamples",
    "Issued",
    "NoFeasiblePoint",
    "Observed",
    "Record",
    "Told",
    "account",
    "check_objectives",
    "check_options",
    "front_observed",
    "front_told",
    "history_from_json",
    "history_to_json",
    "replay",
    "stored_front",
    "stored_result",
]


def check_options(
    *,
    budget: float | None = None,
    workers: int = 1,
    solvers: Any = None,
    method: str = "inopa",
    schedule: Schedule | None = None,
    sharing: bool | None = None,
    tolerance: float | None = None,
) -> None:
    """Raise what `Portfolio` would for these options, before the space is known."""
    checked = checked_budget(budget, None, workers, tolerance)
    Setup(0, solvers, method, schedule, sharing).plan(checked)


def replay(portfolio: Portfolio, steps: Iterable[_replay.Step], check: _replay.Check) -> None:
    """Take a stored run's steps. They are trusted, and are not written to a journal.

    After each `Expected`, `check` gets a list with its place and one with what was `Issued`. It
    returns None if they agree, or else the place, which is then raised as `Diverged`.
    """
    _replay.replay(portfolio._engine, steps, check)
