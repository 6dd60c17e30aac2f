"""Each bundled solver alone with no option set: the table of docs/benchmarks/solvers.md.

python benchmarks/untuned.py [solver ...]
"""

from __future__ import annotations

import argparse

import numpy as np

import noisyport
from noisyport import bench

BUDGET, SEEDS = 2000, 7
FLOOR = 1e-9  # of the regret at the start
PROBLEMS = {
    "sphere": bench.bbob(1, 5, bench.Additive(1)),
    "strong noise": bench.bbob(1, 5, bench.Additive(10)),
    "outliers": bench.bbob(1, 5, bench.BBOBCauchy()),
    "40-D": bench.bbob(1, 40, bench.Additive(1)),
    "Rosenbrock": bench.bbob(8, 5, bench.BBOBGaussian(0.1)),
    "ellipsoid": bench.bbob(10, 5, bench.Additive(1)),
    "Rastrigin": bench.bbob(15, 5, bench.Additive(1)),
}


def cell(name: str, problem: bench.Problem) -> str:
    benchmark = bench.run([name], problem, budget=BUDGET, seeds=SEEDS, workers=1, progress=False)
    curves = benchmark[name, problem]
    return f"{np.log10(max(np.median(curves.regret[:, -1]) / curves.initial, FLOOR)):.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("solvers", nargs="*", help="default: all but nevergrad")
    usual = [name for name in noisyport.list_solvers() if name != "nevergrad"]
    names = parser.parse_args().solvers or usual
    print("| solver |", " | ".join(PROBLEMS), "|")
    print("| --- " * (len(PROBLEMS) + 1) + "|")
    for name in names:
        cells = (cell(name, problem) for problem in PROBLEMS.values())
        print(f"| `{name}` |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
