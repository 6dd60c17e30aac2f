"""`select`: the loop of `minimize`, around a contest of fixed candidates."""

from __future__ import annotations

import functools
import os
import reprlib
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, cast

import numpy as np

from noisyport import _checks
from noisyport._engine.choice.engine import KEY, ChoiceSetup
from noisyport.journal.points import item_label
from noisyport.parameters import Int
from noisyport.portfolio import Portfolio
from noisyport.ranking import Ranking
from noisyport.run import _check, _run
from noisyport.trial import Outcome


def select(
    f: Callable[..., Any],
    candidates: Iterable[Any],
    *,
    budget: float,
    maximize: bool = False,
    paired: bool = False,
    seed: int | np.random.Generator | None = None,
    workers: int | None = None,
    executor: Any = None,
    ordered: bool = False,
    timeout: float | None = None,
    on_error: str = "raise",
    journal: str | os.PathLike[str] | None = None,
    label: Any = None,
    progress: bool | None = None,
) -> Ranking:
    """Find which of the `candidates` makes the noisy function `f` lowest on average.

    >>> rng = np.random.default_rng(0)
    >>> def minutes(route):
    ...     return {"ring": 31, "centre": 35, "river": 30}[route] + rng.normal(0, 2)
    >>> ranking = select(minutes, ["ring", "centre", "river"], budget=300)
    >>> ranking.x, [row.plausible for row in ranking.rows]
    ('river', [True, False, False])

    Args:
        f: Takes a candidate, and a seed if `paired`. Returns a number. NaN and infinities are
            failed evaluations, which count in no mean.
        candidates: Any objects.
        budget: The evaluations to make, which must be at least one for each candidate.
        maximize: Whether higher values are better.
        paired: `f(candidate, seed)` gets an int. Every candidate meets the same seeds in the same
            order, so that luck which they share cancels.
        seed: Fixes those seeds. This and the remaining arguments are as in `minimize`.

    Returns:
        The candidates, best first. Ctrl-C returns the ranking so far.
    """
    options = dict(locals())
    _check(f, None, timeout)
    listed = _listed(options.pop("candidates"))
    if _checks.whole_number("budget", budget, 1) < len(listed):
        raise ValueError(
            f"budget is {budget}, too few to evaluate each of the {len(listed):,} candidates once. "
            "Raise it, to ten or more for each if you can, or give fewer candidates."
        )
    options |= {"f": _AtIndex(f, listed), "space": {KEY: Int(0, len(listed) - 1)}, "final": 0}
    kind: Any = functools.partial(_Candidates, listed)
    return cast(Ranking, _run(kind=kind, vectorized=False, callback=None, **options))


def _listed(candidates: Any) -> list[Any]:
    if isinstance(candidates, str | bytes | Mapping) or not np.iterable(candidates):
        mend = "list(candidates) gives a dict's keys" if isinstance(candidates, Mapping) else ""
        raise TypeError(
            f"candidates must be a list of the things to compare, not {reprlib.repr(candidates)}. "
            f"{mend or 'Put each of them in one list'}."
        )
    listed = list(candidates)
    if not listed:
        raise ValueError("candidates is empty. Give a list of the things to compare.")
    if isinstance(candidates, set | frozenset):  # whose order differs from process to process
        listed.sort(key=lambda each: str(item_label(each)))
    return listed


class _AtIndex(NamedTuple):
    """The objective of a point. It travels to the workers with all the candidates, once."""

    f: Callable[..., Any]
    candidates: list[Any]

    def __call__(self, x: dict[str, int], *seed: int) -> Any:
        value = self.f(self.candidates[x[KEY]], *seed)
        if isinstance(value, Outcome) and value.constraints is not None:
            raise TypeError(
                "select takes no constraints. Return NaN for an evaluation that breaks one, or use "
                "minimize with a Categorical of the candidates."
            )
        return value


class _Candidates(Portfolio):
    def __init__(self, candidates: list[Any], **options: Any) -> None:
        self._setup = functools.partial(ChoiceSetup, candidates, [*map(item_label, candidates)])
        super().__init__(**options)
