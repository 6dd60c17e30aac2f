"""The default beside its peers at small budgets, and on circuits and games.

    pip install ".[optuna]" scikit-learn
    python benchmarks/small/run.py [peers] [long] [time]

The peers' results are in peers.csv, which stored.py makes. Ours are added to ours.csv as they are
needed, so delete that file to measure a change. With no section named, the first two are run.
`time` needs torch and greenlet.
"""

from __future__ import annotations

import argparse
import functools
import sys
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import stored
from cases import BUDGETS, FAMILIES, LONGER, Case, cases, problem
from entrants import ENTRANTS
from rivals import optuna_sampler, optuna_study
from threadpoolctl import threadpool_limits

from noisyport import __version__
from noisyport_optuna import PortfolioSampler

sys.path.append(str(Path(__file__).parents[1] / "regret"))
from tables import digits, geometric, show, with_interval

LOSSES = stored.load()
COLUMNS = {"all": cases(), **{family: cases(family) for family in FAMILIES}}


def scores(entrant: str, chosen: Sequence[Case], budget: int) -> np.ndarray:
    """From the stored losses. A run of ours that is missing from them is made, and stored."""
    for case in chosen:
        if (entrant, case, budget) not in LOSSES:
            task = problem(case)
            loss = task.loss(ENTRANTS[entrant](task, budget, case.seed))
            LOSSES[entrant, case, budget] = loss
            stored.append(stored.OURS, [(entrant, __version__, case, budget, loss)])
    return np.array([problem(case).score(LOSSES[entrant, case, budget]) for case in chosen])


def peers_of(chosen: Sequence[Case], budget: int) -> list[str]:
    """Those that ran all these cases, best first."""
    names = {name for name, _, _ in LOSSES} - set(ENTRANTS)
    ran = [name for name in names if all((name, case, budget) in LOSSES for case in chosen)]
    return sorted(ran, key=lambda name: geometric(scores(name, chosen, budget)))


def ratio(entrant: str, other: str, chosen: Sequence[Case], budget: int) -> str:
    return with_interval(scores(entrant, chosen, budget) / scores(other, chosen, budget))


def over_best(chosen: Sequence[Case], budget: int) -> np.ndarray:
    """Our scores over those of the peer that is best on these cases."""
    return scores("noisyport", chosen, budget) / scores(peers_of(chosen, budget)[0], chosen, budget)


def peers() -> None:
    for budget in BUDGETS:
        names, columns = peers_of(cases(), budget), COLUMNS.values()
        rows = [
            [name, *(digits(geometric(scores(name, column, budget))) for column in columns)]
            for name in ("noisyport", *names)
        ]
        over = [over_best(cases(family), budget) for family in FAMILIES]
        rows.append(["over the best peer", *map(with_interval, [np.concatenate(over), *over])])
        show(f"Scores at {budget} evaluations", ["", *COLUMNS], rows)
    subset = [case for case in cases() if ("BoTorch", case, BUDGETS[0]) in LOSSES]
    over_botorch = ratio("noisyport", "BoTorch", subset, BUDGETS[0])
    print(f"\nOver BoTorch, on {len(subset)} problems at {BUDGETS[0]}: {over_botorch}")


def long() -> None:
    def row(family: str, budget: int) -> list[str]:
        chosen = cases(family)
        best = peers_of(chosen, budget)[0]
        both = (digits(geometric(scores(name, chosen, budget))) for name in ("noisyport", best))
        return [family, f"{budget:,}", best, *both, ratio("noisyport", best, chosen, budget)]

    show(
        "Circuits and games",
        ["family", "evaluations", "best peer", "noisyport", "the peer", "ratio"],
        (row(family, budget) for family, budgets in LONGER.items() for budget in budgets),
    )


def own_time() -> None:
    makers = PortfolioSampler, functools.partial(optuna_sampler, "GPSampler")

    def row(case: Case, trials: int = 100) -> list[str]:
        task, each = problem(case), []
        for make in makers:
            began = time.process_time()
            optuna_study(make(case.seed), task, trials, case.seed)
            each.append(1000 * (time.process_time() - began) / trials)
        return [case.name, *map(digits, [*each, each[0] / each[1]])]

    chosen = [case for case in cases() if case.name in ("branin", "hartmann6", "branin in 20")][:3]
    row(chosen[0], 15)  # imports
    header = ["problem", "PortfolioSampler, ms", "GPSampler, ms", "ratio"]
    show("CPU time a trial over 100 trials, Optuna's own included", header, map(row, chosen))


USUAL = {"peers": peers, "long": long}
SECTIONS = {**USUAL, "time": own_time}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}")
    names = parser.parse_args().sections or USUAL
    if unknown := set(names) - set(SECTIONS):
        parser.error(f"There is no section {min(unknown)!r}. Choose from {', '.join(SECTIONS)}.")
    with threadpool_limits(1):
        for name in names:
            SECTIONS[name]()


if __name__ == "__main__":
    main()
