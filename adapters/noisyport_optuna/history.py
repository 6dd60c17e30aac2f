"""A run's history as it is stored, entry by entry, so that reading it needs no replay."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from noisyport import History
from noisyport.adapter import history_from_json, history_to_json
from noisyport_optuna.space import Point, as_point

Entries = dict[str, dict[str, Any]]  # JSON by kind, then by place in the run's list of that kind


def gained(history: History, stored: Entries, unseen: int) -> Entries:
    """The entries of a portfolio's history that come after the stored ones.

    Their `nfev` counts the study's trials, of which the portfolio has not seen `unseen`.
    """
    skip = {kind: len(entries) for kind, entries in stored.items()}
    new: Entries = {}
    for kind, entries in history_to_json(history, dict, skip).items():
        for place, entry in enumerate(entries, skip.get(kind, 0)):
            if "nfev" in entry:
                entry["nfev"] += unseen
            new.setdefault(kind, {})[str(place)] = entry
    return new


def merge(into: Entries, new: Entries) -> None:
    for kind, entries in new.items():
        into.setdefault(kind, {}).update(entries)


def parse_entries(stored: Entries, convert: Callable[[Point], Any] = dict) -> History:
    ordered = {kind: [each[k] for k in sorted(each, key=int)] for kind, each in stored.items()}
    return history_from_json(ordered, lambda x: convert(as_point(x)))


def joined(runs: Mapping[int, Entries], convert: Callable[[Point], Any]) -> History:
    """One history of all a study's runs, with nothing in `spent`."""
    history = History()
    for later, run in enumerate(sorted(runs)):
        found = parse_entries(runs[run], convert)
        history.leaders += [(max(n, run) if later else n, name) for n, name in found.leaders]
        history.trace += found.trace
        history.comparisons += found.comparisons
        history.retired |= found.retired
        history.ties |= found.ties
        history.notes += found.notes
    for entries in (history.leaders, history.trace, history.comparisons, history.notes):
        entries.sort(key=lambda entry: entry[0])  # runs of unlike workers overlap
    return history
