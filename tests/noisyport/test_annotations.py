"""A user's annotations may name types that only a type checker imports."""

import sys

import pytest

import noisyport
from noisyport import Categorical, Float
from noisyport._signature import signature

# Before Python 3.14, such a script needs the import from the future.
SCRIPT = (
    ("from __future__ import annotations" if sys.version_info < (3, 14) else "")
    + """
def power(x: Unknown, n: Unknown = 2, *, factor: Unknown = 1) -> Unknown:
    return factor * x * power(x, n - 1) if n else 1

class Model:
    size: Unknown

    def __call__(self, x: Unknown) -> Unknown:
        return x["shape"](x["a"]) + power(x["a"])
"""
)


@pytest.fixture
def script():
    names = {"__name__": "__main__"}
    exec(SCRIPT, names)
    return names


def test_such_an_objective_and_such_a_category_reach_a_worker(script):
    space = {"a": Float(0, 1), "shape": Categorical([script["power"], abs])}
    result = noisyport.minimize(script["Model"](), space=space, budget=8, timeout=60, solvers="pso")
    assert (result.nfev, result.failures) == (8, 0)


def test_such_a_functions_parameters_can_be_read(script):
    assert list(signature(script["power"]).parameters) == ["x", "n", "factor"]
