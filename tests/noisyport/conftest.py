"""The core's shared fixtures: small solvers whose behaviour is known, and ways to wait."""

import time

import numpy as np
import psutil
import pytest

import noisyport


class Scripted:
    """Has regret c / n^alpha after n evaluations, where the objective is the first coordinate.

    It works in three dimensions. Its points are (regret, tag, n), so that each shows who made it
    and when. A batch is one evaluation, or `growth` times n if that is more.
    """

    def __init__(self, context, c=1.0, alpha=1.0, tag=0, growth=0.0):
        self.c, self.alpha, self.tag, self.growth = c, alpha, tag, growth
        self.n = 0

    def ask(self):
        return noisyport.Batch([self.recommend()], max(1, int(self.growth * self.n)))

    def tell(self, results):
        self.n += int(results.count.sum())

    def recommend(self):
        return np.array([self.c / max(self.n, 1) ** self.alpha, self.tag, self.n])


class Walker:
    """An evolution strategy with a decaying step, which keeps what it is given."""

    def __init__(self, context, size=6, repeats=1):
        self.context, self.size, self.repeats = context, size, repeats
        self.x = context.start.copy()
        self.told, self.adopted = [], []

    def ask(self):
        steps = self.context.rng.standard_normal((self.size, self.context.dimension))
        return noisyport.Batch(self.x + steps / (1 + len(self.told) / 3), self.repeats)

    def tell(self, results):
        self.told.append(results)
        self.x = results.points[np.argsort(results.mean)[: 1 + self.size // 3]].mean(axis=0)

    def recommend(self):
        return self.x

    def adopt(self, x):
        self.adopted.append(x.copy())
        self.x = x


class Kept:
    """A factory with a name, which keeps the solver that it built."""

    def __init__(self, kind, name, **options):
        self.kind, self.__name__, self.options = kind, name, options

    def __call__(self, context):
        self.solver = self.kind(context, **self.options)
        return self.solver


@pytest.fixture(scope="session")
def kept():
    return Kept


@pytest.fixture(scope="session")
def scripted():
    return lambda name, **options: Kept(Scripted, name, **options)


@pytest.fixture(scope="session")
def walker():
    return Walker


@pytest.fixture(scope="session")
def drive():
    """Ask and tell one trial at a time, for `count` trials or to the budget. Gives the trials."""

    def run(portfolio, f, count=None):
        trials = []
        for _ in range(portfolio.remaining if count is None else count):
            trials.append(portfolio.ask())
            portfolio.tell(trials[-1], f(trials[-1].x))
        return trials

    return run


@pytest.fixture(scope="session")
def noisy_sphere():
    """Makes a sphere around 1 with seeded Gaussian noise, for one point or for rows of them."""

    def make(noise=0.0, seed=0):
        rng = np.random.default_rng(seed)
        return lambda x: ((x - 1) ** 2).sum(axis=-1) + noise * rng.standard_normal(x.shape[:-1])

    return make


@pytest.fixture(scope="session")
def until():
    """Waits for a condition. The limit only turns a hang into a failure."""

    def wait(condition, limit=120):
        deadline = time.monotonic() + limit
        while not condition():
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.01)

    return wait


@pytest.fixture(scope="session")
def gone():
    def check(pid):
        try:
            process = psutil.Process(pid)  # whose pipes stay open until its last thread has ended
            return process.status() == psutil.STATUS_ZOMBIE and process.num_threads() == 1
        except psutil.NoSuchProcess:
            return True

    return check
