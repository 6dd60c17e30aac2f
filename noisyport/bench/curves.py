"""One solver's regret curves on one problem, and the measures taken from them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from noisyport.bench import measures
from noisyport.bench.problems import Problem

TARGET = 0.01  # of the regret at the start


@dataclass(frozen=True, eq=False)
class Curves:
    """One solver's runs on one problem.

    `regret[i, j]` is that of the recommendation of the run with `seeds[i]` after `evaluations[j]`,
    and is infinite once a run has failed. `notes` counts the runs that gave each warning or error.
    """

    solver: str
    problem: Problem
    seeds: list[int]
    evaluations: np.ndarray
    regret: np.ndarray
    notes: dict[str, int]

    @property
    def initial(self) -> float:
        """The regret at the start."""
        return max(self.problem.regret(self.problem.start), 0.0)

    def summary(self, target: float | None = None) -> dict[str, Any]:
        """The measures by name. `target`, the ERT's, is 1% of the starting regret by default."""
        target = TARGET * self.initial if target is None else target
        curves, last = (self.evaluations, self.regret), self.regret[:, -1]
        return {
            "problem": str(self.problem),
            "solver": self.solver,
            "runs": len(last),
            "failed": int(np.isinf(last).sum()),
            "median": float(np.median(last)),
            "mean": float(last.mean()),
            "slope": measures.slope(*curves),
            "fitted_slope": measures.fitted_slope(*curves),
            "efficiency": measures.efficiency(*curves, self.problem.dimension),
            "residual_error": measures.residual_error(*curves),
            "target": target,
            "ert": measures.ert(*curves, target),
            "reached": int((self.regret <= target).any(axis=1).sum()),
        }
