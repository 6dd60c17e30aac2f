"""Qiskit's VQE under shot noise, with the portfolio and with SPSA: docs/benchmarks/vqe.md.

pip install qiskit qiskit-aer qiskit-algorithms
python benchmarks/vqe.py [--only portfolio|spsa] [--seeds 10] [--budgets 200 1000]
"""

from __future__ import annotations

import argparse
from functools import partial

import numpy as np
from qiskit.circuit.library import real_amplitudes
from qiskit.primitives import BackendEstimatorV2
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit_aer import AerSimulator
from qiskit_algorithms import VQE
from qiskit_algorithms.optimizers import SPSA, Minimizer, Optimizer
from qiskit_algorithms.utils import algorithm_globals
from scipy.optimize import minimize

import noisyport_scipy

QUBITS, SHOTS = 4, 256
OVERHEAD = 51  # SPSA spends 50 evaluations on choosing its step, and one on its answer
ISING = SparsePauliOp.from_sparse_list(
    [("ZZ", [i, i + 1], -1) for i in range(QUBITS - 1)] + [("X", [i], -1) for i in range(QUBITS)],
    QUBITS,
)
ANSATZ = real_amplitudes(QUBITS, reps=2)
GROUND = np.linalg.eigvalsh(ISING.to_matrix())[0]

Answers = dict[str, np.ndarray]  # the angles, for each row of the table


def solve(optimizer: Optimizer | Minimizer, seed: int) -> np.ndarray:
    """The angles that VQE ends with. A seed gives every optimiser the same start."""
    rng = np.random.default_rng(seed)
    algorithm_globals.random_seed = seed
    backend = AerSimulator(max_parallel_threads=1)
    estimator = BackendEstimatorV2(backend=backend, options={"default_precision": SHOTS**-0.5})

    def reseed(*_: object) -> None:  # one seed would give every job the same shots
        estimator.options.seed_simulator = int(rng.integers(2**31))

    start = rng.uniform(-np.pi, np.pi, ANSATZ.num_parameters)
    reseed()
    vqe = VQE(estimator, ANSATZ, optimizer, initial_point=start, callback=reseed)
    return vqe.compute_minimum_eigenvalue(ISING).optimal_point


def portfolio(budget: int, seed: int) -> Answers:
    options = {"maxfev": budget, "seed": seed}
    optimizer = partial(minimize, method=noisyport_scipy.portfolio, options=options)
    return {"`noisyport_scipy.portfolio`": solve(optimizer, seed)}


def spsa(budget: int, seed: int) -> Answers:
    """One run gives both rows, since `last_avg` only averages the path once it has ended."""
    steps, path = (budget - OVERHEAD) // 2, []

    def record(nfev: int, angles: np.ndarray, *_: object) -> bool:
        path.append(angles)
        return False

    # A callback would cost an evaluation a step, and a termination checker costs none.
    last = solve(SPSA(maxiter=steps, termination_checker=record), seed)
    averaged = np.mean(path[-max(steps // 10, 1) :], axis=0)
    return {"SPSA": last, "SPSA, averaging the last tenth of its steps": averaged}


OPTIMIZERS = {"portfolio": portfolio, "spsa": spsa}


def error(angles: np.ndarray) -> float:
    """How far the exact energy is above the ground state's."""
    return Statevector(ANSATZ.assign_parameters(angles)).expectation_value(ISING).real - GROUND


def cell(errors: list[float]) -> str:
    return "{:.3f} ({:.3f} to {:.3f})".format(*np.percentile(errors, [50, 25, 75]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", choices=OPTIMIZERS)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--budgets", type=int, nargs="+", default=[200, 1000])
    arguments = parser.parse_args()
    if min(arguments.budgets) < OVERHEAD + 2:
        parser.error(f"SPSA needs a budget of {OVERHEAD + 2} for its first step.")
    print("| optimiser |", " | ".join(f"{b:,} evaluations" for b in arguments.budgets), "|")
    print("| --- " * (len(arguments.budgets) + 1) + "|")
    for name in [arguments.only] if arguments.only else OPTIMIZERS:
        columns = [
            [OPTIMIZERS[name](budget, seed) for seed in range(arguments.seeds)]
            for budget in arguments.budgets
        ]
        for row in columns[0][0]:
            cells = [cell([error(run[row]) for run in runs]) for runs in columns]
            print(f"| {row} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
