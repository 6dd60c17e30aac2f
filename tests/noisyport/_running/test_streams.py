"""Workers start with copies of the same generators, and must not draw the same noise."""

import importlib
import json
import os
import random
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from types import SimpleNamespace

import numpy as np
import pytest

import noisyport
from noisyport._running import streams

pytestmark = pytest.mark.usefixtures("no_opening")

SIMULATOR = """
import numpy as np

rng = np.random.default_rng(0)

class Model:
    shared = np.random.RandomState(1)

    def __init__(self):
        self.parts = [{"rng": np.random.default_rng(2)}]

MODEL = Model()
np.random.seed(3)

def draws():
    return [rng.random(), Model.shared.random(), MODEL.parts[0]["rng"].random()]
"""


@pytest.fixture
def simulator(tmp_path, monkeypatch):
    """The name of a module that workers can import."""
    (tmp_path / "a_simulator.py").write_text(SIMULATOR)
    monkeypatch.syspath_prepend(tmp_path)
    state = np.random.get_state()  # noqa: NPY002
    yield "a_simulator"
    np.random.set_state(state)  # noqa: NPY002
    sys.modules.pop("a_simulator", None)


@pytest.fixture(params=["workers", "forked pool"])
def where(request):
    if request.param == "workers":
        yield {"workers": 2}
    else:
        with ProcessPoolExecutor(2, get_context("fork")) as executor:
            yield {"executor": executor}


@pytest.fixture
def drawn(tmp_path_factory, where, until, options):
    """Runs on two workers. Gives the result, and what `draw` gave in each call."""

    def run(draw):
        folder = tmp_path_factory.mktemp("draws")

        def f(x):
            numbers = draw()
            with open(folder / str(os.getpid()), "a") as file:
                file.write(json.dumps(numbers) + "\n")
            until(lambda: len(list(folder.iterdir())) == 2)
            return x @ x + sum(numbers)

        result = noisyport.minimize(f, ordered=True, **options, **where)
        lines = [line for path in folder.iterdir() for line in path.read_text().splitlines()]
        return result, np.array(sorted(map(json.loads, lines)))

    return run


def test_no_draw_is_repeated_and_an_ordered_run_is_reproducible(drawn, simulator):
    module = importlib.import_module(simulator)
    held = [
        np.random.default_rng(4),
        np.random.Generator(np.random.Philox(5)),
        np.random.RandomState(6),
        np.random.RandomState(np.random.PCG64(7)),
        random.Random(8),
    ]

    def draw():
        return [*(each.random() for each in [*held, np.random, random]), *module.draws()]

    result, numbers = drawn(draw)
    assert len(np.unique(numbers)) == numbers.size == 60 * 10
    again, same_numbers = drawn(draw)
    np.testing.assert_equal((again.x, again.fun, same_numbers), (result.x, result.fun, numbers))
    assert held[0].random() == np.random.default_rng(4).random()


def test_generators_that_the_first_call_creates_part_ways_after_it(drawn, simulator):
    _, numbers = drawn(lambda: importlib.import_module(simulator).draws())
    assert len(np.unique(numbers)) == 59 * 3


@pytest.mark.parametrize(
    "kind", [np.random.default_rng, np.random.PCG64, np.random.RandomState, random.Random]
)
def test_the_garbage_collector_still_sees_each_kind_of_generator(kind, monkeypatch):
    generator = kind(0)
    monkeypatch.setitem(sys.modules, "a_holder", SimpleNamespace(held={"rng": [generator]}))
    assert any(found is generator for found in streams.in_process())
    assert any(found is generator for found in streams.in_modules())


def test_numpy_still_keeps_its_generators_under_the_private_names_that_are_read():
    bits = np.random.PCG64(0)
    assert np.random.RandomState(bits)._bit_generator is bits
    assert np.random.mtrand._rand._bit_generator is np.random.get_bit_generator()
