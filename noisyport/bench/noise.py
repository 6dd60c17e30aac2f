"""Noise models. Each maps (problem, points, rng) to noisy gaps above the problem's best value."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import ClassVar

import numpy as np

from noisyport.bench.problems import Noise, Problem

SOLVED = 1e-8  # BBOB adds no noise to a gap below this, and keeps every noisy gap above it


@dataclass(frozen=True)
class _Model:
    """A noise model whose fields are its strengths, which must be finite and not negative."""

    name: ClassVar[str]  # on the command line and in tables

    def __post_init__(self) -> None:
        for key, value in vars(self).items():
            if not isinstance(value, numbers.Real) or not 0 <= float(value) < math.inf:
                raise ValueError(
                    f"The {self.name} noise's {key} must be a finite number, zero or more, "
                    f"not {value!r}."
                )

    def __str__(self) -> str:
        changed = [f.name for f in fields(self) if getattr(self, f.name) != f.default]
        options = ", ".join(f"{key}={getattr(self, key)}" for key in changed)
        return f"{self.name}({options})" if options else self.name


@dataclass(frozen=True)
class Additive(_Model):
    """f + sigma N, where N is a standard normal."""

    name = "additive"
    sigma: float = 1.0

    def __call__(self, problem: Problem, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return problem.regret(x) + self.sigma * rng.standard_normal(len(x))


@dataclass(frozen=True)
class Multiplicative(_Model):
    """f (1 + sigma N). If `normalized`, sigma is Arnold and Beyer's strength: times 2 / d."""

    name = "multiplicative"
    sigma: float = 1.0
    normalized: bool = False

    def __call__(self, problem: Problem, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        sigma = self.sigma * (2 / problem.dimension if self.normalized else 1)
        return problem.regret(x) * (1 + sigma * rng.standard_normal(len(x)))


@dataclass(frozen=True)
class Power(_Model):
    """`f + sigma |x|^z N`, with `|x|` the distance from the optimum."""

    name = "power"
    z: float = 1.0
    sigma: float = 1.0

    def __call__(self, problem: Problem, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        size = self.sigma * np.linalg.norm(x - problem.optimum, axis=1) ** self.z
        return problem.regret(x) + size * rng.standard_normal(len(x))


@dataclass(frozen=True)
class Actuator(_Model):
    """f(x + sigma N), with a standard normal for each coordinate."""

    name = "actuator"
    sigma: float = 0.1

    def __call__(self, problem: Problem, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return problem.regret(x + self.sigma * rng.standard_normal(x.shape))


@dataclass(frozen=True)
class _BBOB(_Model):
    """From Hansen, Finck, Ros and Auger's definitions of the noisy BBOB functions."""

    def __call__(self, problem: Problem, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        gap = problem.regret(x)
        noisy = self._disturb(np.maximum(gap, SOLVED), problem.dimension, rng)
        return np.where(gap < SOLVED, gap, noisy + 1.01 * SOLVED)

    def _disturb(self, gap: np.ndarray, dimension: int, rng: np.random.Generator) -> np.ndarray:
        raise NotImplementedError


@dataclass(frozen=True)
class BBOBGaussian(_BBOB):
    """f exp(beta N). BBOB's severe noise has beta = 1, and its moderate noise 0.01."""

    name = "bbob-gaussian"
    beta: float = 1.0

    def _disturb(self, gap: np.ndarray, dimension: int, rng: np.random.Generator) -> np.ndarray:
        return gap * np.exp(self.beta * rng.standard_normal(len(gap)))


@dataclass(frozen=True)
class BBOBUniform(_BBOB):
    """f U^beta max(1, (1e9 / f)^(alpha U')), with alpha = beta (0.49 + 1 / d) and U, U' uniform.

    BBOB's severe noise has beta = 1, and its moderate noise 0.01.
    """

    name = "bbob-uniform"
    beta: float = 1.0

    def _disturb(self, gap: np.ndarray, dimension: int, rng: np.random.Generator) -> np.ndarray:
        shrink, swell = rng.random((len(gap), 2)).T
        alpha = self.beta * (0.49 + 1 / dimension)
        return gap * shrink**self.beta * np.maximum(1, (1e9 / gap) ** (alpha * swell))


@dataclass(frozen=True)
class BBOBCauchy(_BBOB):
    """f + alpha max(0, 1000 + C), where C is a standard Cauchy with probability p, and else 0.

    BBOB's severe noise has alpha = 1 and p = 0.2, and its moderate noise 0.01 and 0.05.
    """

    name = "bbob-cauchy"
    alpha: float = 1.0
    p: float = 0.2

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.p > 1:
            raise ValueError(f"The {self.name} noise's p must be from 0 to 1, not {self.p!r}.")

    def _disturb(self, gap: np.ndarray, dimension: int, rng: np.random.Generator) -> np.ndarray:
        chance, angle = rng.random((len(gap), 2)).T
        outlier = np.where(chance < self.p, np.tan(np.pi * (angle - 0.5)), 0)
        return gap + self.alpha * np.maximum(0, 1000 + outlier)


MODELS: dict[str, Callable[..., Noise]] = {
    Additive.name: Additive,
    Multiplicative.name: Multiplicative,
    Power.name: Power,
    Actuator.name: Actuator,
    BBOBGaussian.name: BBOBGaussian,
    BBOBUniform.name: BBOBUniform,
    BBOBCauchy.name: BBOBCauchy,
}
