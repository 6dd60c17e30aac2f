"""Efficiency and residual error on the sphere at large N, with the normalised step size held.

The paper's figures are Tables 1 and 2 of the comparison of SPSA with evolution strategies, and for
the (1+1)-ES equation 73 of Finck and Beyer; docs/reference/solvers.md cites both.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from driving import beside, curve, table
from scipy import integrate, stats

from noisyport import bench, solver


def order_statistic(rank: int, size: int) -> float:
    """The expected `rank`-th largest of `size` normal values, apart from the solver's weights."""
    density = stats.beta(size + 1 - rank, rank).pdf
    return integrate.fixed_quad(
        lambda t: t * density(stats.norm.cdf(t)) * stats.norm.pdf(t), -8, 8, n=400
    )[0]


class Strategy(NamedTuple):
    name: str
    factory: Any
    best_step: float | None  # normalised
    efficiency: float
    tolerated: float = math.nan  # the normalised noise at which progress stops


def intermediate(mu: int, size: int) -> Strategy:
    c = sum(order_statistic(rank + 1, size) for rank in range(mu)) / mu
    factory = solver("csa-es", population=size, parents=mu)
    return Strategy(f"({mu}/{mu}, {size})-ES", factory, mu * c, mu * c**2 / 2 / size, 2 * mu * c)


def weighted(size: int, kappa: float = 1) -> Strategy:
    squares = sum(order_statistic(rank + 1, size) ** 2 for rank in range(size))
    factory = solver("lambda-opt-es", population=size, kappa=kappa)
    return Strategy(f"({size})opt-ES, κ = {kappa}", factory, kappa, squares / 2 / size, 2 * kappa)


def gradient(size: int, kappa: float = 1) -> Strategy:
    factory = solver("egs", population=size, kappa=kappa)
    name = f"EGS, λ = {size}, κ = {kappa}"
    return Strategy(name, factory, kappa * size**0.5, 0.25, 2 * kappa * (2 * size) ** 0.5)


def spsa(N: int) -> Strategy:
    return Strategy("SPSA", solver("spsa", a=1 / (2 * N), c=1, alpha=0, gamma=0), None, 0.25)


def one_plus_one() -> Strategy:
    return Strategy("(1+1)-ES", solver("one-plus-one", reevaluate=False), 1.224, 0.202)


def efficiency(strategy: Strategy, N: int, budget: int) -> float:
    counts, regret = curve(strategy.factory, bench.sphere(N), budget, strategy.best_step)
    return bench.efficiency(counts, regret, N, skip=0)


def residual_error(strategy: Strategy, N: int, budget: int) -> tuple[float, float]:
    """Under noise of deviation 1. The formula is the limit of small steps, so take a small one."""
    paper = N / (2 * strategy.tolerated)
    problem = bench.sphere(N, bench.Additive(1.0), start=(2 * paper / N) ** 0.5)
    counts, regret = curve(strategy.factory, problem, budget, 0.4 * strategy.best_step)
    return paper, bench.residual_error(counts, regret, skip=0.25)


def main() -> None:
    header = ["strategy", "paper", "ours", "difference"]
    N = 4000
    strategies = [intermediate(3, 10), intermediate(8, 30), intermediate(27, 100)]
    strategies += [gradient(5), gradient(50), spsa(N)]
    strategies += [weighted(10), weighted(30), weighted(100), one_plus_one()]
    rows = ((each.name, each.efficiency, efficiency(each, N, 20_000)) for each in strategies)
    large = intermediate(27, 100)
    larger = f"{large.name}, N = 40,000", large.efficiency, efficiency(large, 10 * N, 10_000)
    table("Efficiency without noise, N = 4,000", header, beside([*rows, larger]))
    strategies = [intermediate(3, 10), intermediate(12, 40), gradient(10, 2), weighted(10, 2)]
    rows = ((each.name, *residual_error(each, 200, 100_000)) for each in strategies)
    table("Residual error, N = 200", header, beside(rows))
