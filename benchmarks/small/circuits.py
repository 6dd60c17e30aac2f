"""Variational quantum circuits, simulated exactly and measured with a finite number of shots."""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np
from problem import Problem
from scipy.linalg import hadamard
from scipy.optimize import minimize

NAMES = ("qaoa 4", "qaoa 6", "ising 8", "ising 12")  # with the number of angles
SHOTS = 64  # in each basis
STARTS = 12  # of the search without noise that finds the lowest energy

# Angles -> for each basis that is measured, its outcomes' probabilities and energies.
Circuit = Callable[[np.ndarray], list[tuple[np.ndarray, np.ndarray]]]


def _spins(qubits: int) -> np.ndarray:
    return 1 - 2 * (np.arange(2**qubits)[:, None] >> np.arange(qubits) & 1)


def _qaoa(rng: np.random.Generator) -> Circuit:
    """The maximum cut of a random weighted graph on six nodes."""
    spins, turn = _spins(6), hadamard(64) / 8
    weights = np.triu(rng.uniform(0.5, 1, (6, 6)) * (rng.random((6, 6)) < 0.6), 1)
    cost = np.einsum("si,ij,sj->s", spins, weights, spins) / 2

    def circuit(angles: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        state = np.full(64, 1 / 8, dtype=complex)
        for gamma, beta in angles.reshape(-1, 2):
            state = turn @ (np.exp(-1j * gamma * cost) * state)
            state = turn @ (np.exp(1j * beta * spins.sum(axis=1)) * state)
        return [(np.abs(state) ** 2, cost)]

    return circuit


def _ising(rng: np.random.Generator) -> Circuit:
    """A chain of four spins in a transverse field, under layers of Y rotations and CZ gates."""
    spins, turn = _spins(4), hadamard(16) / 4
    coupling = -(spins[:, 1:] * spins[:, :-1]) @ rng.uniform(0.5, 1.5, 3)
    transverse = -rng.uniform(0.5, 1.5) * spins.sum(axis=1)
    entangle = (-1.0) ** ((spins[:, 1:] < 0) & (spins[:, :-1] < 0)).sum(axis=1)
    flipped = np.arange(16)[:, None] ^ (1 << np.arange(4))

    def circuit(angles: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        state = np.eye(16)[0]
        for layer in angles.reshape(-1, 4) / 2:
            state = entangle * state
            for i, (cos, sin) in enumerate(zip(np.cos(layer), np.sin(layer), strict=True)):
                state = cos * state - sin * spins[:, i] * state[flipped[:, i]]
        return [(state**2, coupling), ((turn @ state) ** 2, transverse)]

    return circuit


def make(name: str, instance: int, rng: np.random.Generator) -> Problem:
    kind, size = name.split()
    dimension = int(size)
    if kind == "qaoa":
        circuit, width = _qaoa(rng), np.pi / 2
        low = rng.uniform(-0.6, 0.1, dimension)
    else:
        circuit, width = _ising(rng), 2 * np.pi
        low = rng.uniform(0, 2 * np.pi, dimension)

    def loss(u: np.ndarray) -> float:
        return float(sum(chances @ energies for chances, energies in circuit(low + width * u)))

    def sample(u: np.ndarray, rng: np.random.Generator) -> float:
        bases = circuit(low + width * u)
        return sum(rng.multinomial(SHOTS, p / p.sum()) @ energies for p, energies in bases) / SHOTS

    descend = functools.partial(minimize, loss, bounds=[(0, 1)] * dimension, tol=1e-5)
    best = min(descend(start).fun for start in rng.random((STARTS, dimension)))
    return Problem(dimension, loss, sample, float(best))
