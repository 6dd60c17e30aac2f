"""The suite's tables: the default against its peers, and against itself with one thing changed."""

from __future__ import annotations

from collections.abc import Callable

import cache
import numpy as np
from ours import VARIANTS, run_ours
from peers import PEERS
from suite import BUDGETS, DIMENSIONS, NOISES, SKEWED, Case, cases, skewed_cases, subset
from tables import digits, geometric, show, with_interval

# The peers that run every case, and those that are too slow for more than a subset, by budget.
EVERYWHERE = {
    100: ("cmaes", "pycma", "cmaes lr_adapt", "TBPSA", "NGOpt"),
    1000: ("cmaes", "pycma", "cmaes lr_adapt", "TBPSA"),
}
SLOW = {100: ("PyBADS", "TPE"), 1000: ("NGOpt",)}
SLOW_DIMENSIONS = (2, 5)
UNDER_SKEW = ("cmaes", "pycma", "TBPSA")
LINEAR = 5  # the function whose optimum is a corner, which a method either hits or misses
PARTS_UP_TO = 5  # dimensions, since there are many variants


class Scores:
    """Each entrant's score on each case, run when first wanted."""

    def __init__(self, starmap: Callable) -> None:
        self._starmap, self._known = starmap, cache.load()

    def __call__(self, name: str, chosen: list[Case]) -> np.ndarray:
        missing = [(name, case) for case in chosen if (name, case) not in self._known]
        found = self._starmap(cache.run_peer if name in PEERS else run_ours, missing)
        for key, score in zip(missing, found, strict=True):
            self._known[key] = score
            if name in PEERS:
                cache.store(*key, score)
        return np.array([self._known[name, case] for case in chosen])

    def best_peer(self, chosen: list[Case]) -> str:
        return min(EVERYWHERE[chosen[0].per_dimension], key=lambda p: geometric(self(p, chosen)))

    def over_best_peer(self, chosen: list[Case]) -> np.ndarray:
        return self("default", chosen) / self(self.best_peer(chosen), chosen)


def by_noise(chosen: list[Case]) -> list[list[Case]]:
    return [chosen, *([case for case in chosen if case.noise == noise] for noise in NOISES)]


def against_peers(split: str, scores: Scores) -> None:
    for budget in BUDGETS:
        chosen = cases(split, budget)
        columns, rows = by_noise(chosen), []
        for name in ("default", *EVERYWHERE[budget]):
            kinds = (digits(geometric(scores(name, column))) for column in columns[1:])
            label = "noisyport" if name == "default" else name
            rows.append([label, with_interval(scores(name, chosen)), *kinds])
        curved = by_noise([case for case in chosen if case.function != LINEAR])
        for label, some in ("over the best peer", columns), (f"the same without f{LINEAR}", curved):
            rows.append([label, *(with_interval(scores.over_best_peer(each)) for each in some)])
        show(f"Scores at {budget:,} evaluations a dimension", ["", "all", *NOISES], rows)

    def by_dimension(budget: int) -> list[str]:
        curved = [case for case in cases(split, budget) if case.function != LINEAR]
        columns = ([case for case in curved if case.dimension == d] for d in DIMENSIONS)
        return [f"{budget:,}", *(with_interval(scores.over_best_peer(each)) for each in columns)]

    show(
        f"Over the best peer by dimension, without f{LINEAR}",
        ["budget a dimension", *(f"{d}-D" for d in DIMENSIONS)],
        map(by_dimension, BUDGETS),
    )

    def slow(name: str, budget: int) -> list[str]:
        chosen = subset(cases(split, budget), SLOW_DIMENSIONS)
        ours, theirs = scores("default", chosen), scores(name, chosen)
        both = (digits(geometric(each)) for each in (ours, theirs))
        won = f"{(ours < theirs).sum()} to {(ours > theirs).sum()}"
        return [name, f"{budget:,}", *both, with_interval(ours / theirs), won]

    show(
        "The slow peers, on a subset",
        ["peer", "budget a dimension", "noisyport", "the peer", "ratio", "won to lost"],
        (slow(name, budget) for budget in BUDGETS for name in SLOW[budget]),
    )


def under_skewed_noise(split: str, scores: Scores) -> None:
    def row(budget: int, noise: str) -> list[str]:
        chosen = [c for c in skewed_cases(split, budget) if c.noise == noise]
        chosen = [case for case in chosen if case.function != LINEAR]
        ours, *peers = (scores(name, chosen) for name in ("default", *UNDER_SKEW))
        each = (digits(geometric(found)) for found in (ours, *peers))
        return [f"{budget:,}", noise, *each, with_interval(ours / min(peers, key=geometric))]

    show(
        f"Scores under skewed noise, without f{LINEAR}",
        ["budget a dimension", "noise", "noisyport", *UNDER_SKEW, "over the best peer"],
        (row(budget, noise) for budget in BUDGETS for noise in SKEWED),
    )


def parts(split: str, scores: Scores) -> None:
    def ratio(name: str, budget: int) -> str:
        chosen = [c for c in cases(split, budget) if c.dimension <= PARTS_UP_TO]
        return with_interval(scores(name, chosen) / scores("default", chosen))

    show(
        "The score with one thing changed, over the default's",
        ["change", *(f"{budget:,} a dimension" for budget in BUDGETS)],
        ([name, *(ratio(name, b) for b in BUDGETS)] for name in VARIANTS if name != "default"),
    )
