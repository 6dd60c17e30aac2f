"""The base of the solvers that read the run's evidence."""

from __future__ import annotations

import numpy as np

from noisyport import Context, Results
from noisyport.models import Evidence


class Reader:
    """One that is driven by hand has no run, and keeps the evidence itself."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.evidence = context.evidence or Evidence(context.dimension, context.snap)

    def note(self, results: Results) -> None:
        """Call this with all results, told or observed."""
        if self.context.evidence is None:
            values = np.where(results.count > 0, results.mean, np.nan)
            self.evidence.add(results.points, values, results.stderr, results.group)
