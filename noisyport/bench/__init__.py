"""Try solvers as the papers do: test problems, noise models, measures and a runner."""

from noisyport.bench.curves import Curves
from noisyport.bench.measures import ecdf, efficiency, ert, fitted_slope, residual_error, slope
from noisyport.bench.noise import (
    Actuator,
    Additive,
    BBOBCauchy,
    BBOBGaussian,
    BBOBUniform,
    Multiplicative,
    Power,
)
from noisyport.bench.problems import Problem, bbob, sphere
from noisyport.bench.results import Benchmark
from noisyport.bench.runner import run

__all__ = [
    "Actuator",
    "Additive",
    "BBOBCauchy",
    "BBOBGaussian",
    "BBOBUniform",
    "Benchmark",
    "Curves",
    "Multiplicative",
    "Power",
    "Problem",
    "bbob",
    "ecdf",
    "efficiency",
    "ert",
    "fitted_slope",
    "residual_error",
    "run",
    "slope",
    "sphere",
]
