"""The CPU time of `explain` on large runs: python benchmarks/insight/cost.py"""

import dataclasses
import time

import numpy as np
from scipy.optimize import NonlinearConstraint

import noisyport
from noisyport._space import make_space
from noisyport.insight.record import Evaluations, Record

BALL = NonlinearConstraint(lambda x: x @ x, 0, 1)
CASES = [  # dimension, evaluations, measured constraints, a known constraint
    (5, 100, 0, None),
    (20, 30_000, 0, None),
    (60, 30_000, 0, None),
    (60, 30_000, 6, None),
    (20, 5000, 0, BALL),
    (60, 5000, 0, BALL),
    (1000, 8000, 0, None),
    (1000, 2000, 0, BALL),
    (20_000, 400, 0, None),
]


def seconds(dimension, count, measured, known):
    """For evaluations that close in on a bowl's bottom, as a run's do."""
    rng = np.random.default_rng(0)
    points = rng.uniform(-1, 1, (count, dimension)) * np.geomspace(1, 0.1, count)[:, None]
    if known:  # the answer lies on its edge
        points = (1 + points) / np.linalg.norm(1 + points, axis=1, keepdims=True) * (1 - 1e-9)
    values = points**2 @ np.linspace(0, 1, dimension) + rng.normal(0, 0.01, count)
    space = make_space(None, [(-1, 1)] * dimension, None, None, known)
    found = Evaluations(
        space, points, values, constraints=points[:, :measured] if measured else None
    )
    blank = noisyport.Portfolio([0.0]).result()
    result = dataclasses.replace(blank, x=points[-1], _record=Record(lambda: found))
    began = time.process_time()
    result.explain()
    return time.process_time() - began


if __name__ == "__main__":
    seconds(*CASES[0])  # so that SciPy is loaded
    print("| dimension | evaluations | constraints | seconds |\n| ---: | ---: | --- | ---: |")
    for case in CASES:
        kind = "1 known" if case[3] else f"{case[2]} measured" if case[2] else "none"
        print(f"| {case[0]:,} | {case[1]:,} | {kind} | {seconds(*case):.2f} |", flush=True)
