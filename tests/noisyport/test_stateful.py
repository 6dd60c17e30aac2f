"""Any sequence of calls, against a model that only counts."""

import math
import pickle
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import noisyport
from noisyport import Categorical, Float, Int, Portfolio, Schedule, Trial

pytestmark = pytest.mark.usefixtures("no_opening")

PROBLEMS = {
    "box": {"bounds": [(0.1, 0.3), (-3, 7)]},
    "open and fixed": {"bounds": [(0, None), (2, 2), (None, -1)]},
    "named": {"space": {"a": Float(1e-3, 10, log=True), "n": Int(-2, 3), "c": Categorical([5, 9])}},
}
SOLVERS = [None, None, "spsa", ["cma", "rsaes", "fabian"], ["nelder-mead", "pso"]]
PICKS = st.integers(0, 1000)


def numbers(x):
    return np.array(list(x.values()) if isinstance(x, dict) else x, dtype=float)


def points(trial):
    return [trial.x] if isinstance(trial, Trial) else list(trial.x)


class Machine(RuleBasedStateMachine):
    """`twin` gets the same calls as `portfolio`, but has no journal and is never pickled."""

    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.path = Path(self.folder.name) / "run.jsonl"
        self.portfolio = None

    def teardown(self):
        if self.portfolio:
            self.portfolio.close()
        self.folder.cleanup()

    @initialize(
        problem=st.sampled_from(list(PROBLEMS)),
        options=st.fixed_dictionaries(
            {
                "seed": st.integers(0, 2**64),
                "budget": st.sampled_from([150, 60, 400, 11, 2, 1]),
                "solvers": st.sampled_from(SOLVERS),
                "method": st.sampled_from(["inopa", "nopa"]),
                "schedule": st.sampled_from([None, Schedule.paper()]),
                "sharing": st.sampled_from([None, True, False]),
                "paired": st.booleans(),
                "maximize": st.booleans(),
                "workers": st.sampled_from([1, 8]),
            }
        ),
    )
    def start(self, problem, options):
        self.options = PROBLEMS[problem] | options
        self.portfolio = Portfolio(journal=self.path, **self.options)
        self.twin = Portfolio(**self.options)
        self.rng = np.random.default_rng(options["seed"])
        self.budget = options["budget"]
        self.pending = []  # each trial with the twin's
        self.asked = self.told = self.failed = 0
        self.settled = set()  # the numbers of told and rejected trials
        self.recorded = True  # whether the journal knows of every ask

    def inside(self, x):
        if "space" in self.options:
            return 1e-3 <= x["a"] <= 10 and x["n"] in range(-2, 4) and x["c"] in (5, 9)
        return all(
            math.isfinite(v) and (low is None or low <= v) and (high is None or v <= high)
            for v, (low, high) in zip(x, self.options["bounds"], strict=True)
        )

    def take(self, method, *arguments):
        trial = getattr(self.portfolio, method)(*arguments)
        double = getattr(self.twin, method)(*arguments) if self.twin else None
        if double is not None:
            np.testing.assert_equal((trial.number, trial.x), (double.number, double.x))
        assert all(map(self.inside, points(trial)))
        assert self.settled.isdisjoint(range(trial.number, trial.number + len(points(trial))))
        self.pending.append((trial, double))
        self.asked += len(points(trial))
        self.recorded = False

    def answer(self, pick, method, *arguments):
        trial, double = self.pending.pop(pick % len(self.pending))
        for portfolio, own in (self.portfolio, trial), (self.twin, double):
            if portfolio:
                getattr(portfolio, method)(own, *arguments)
        self.settled.update(range(trial.number, trial.number + len(points(trial))))
        self.recorded = True
        return trial

    @precondition(lambda self: self.portfolio.remaining)
    @rule(count=st.integers(1, 12))
    def ask(self, count):
        for _ in range(min(count, self.portfolio.remaining)):
            self.take("ask")

    @precondition(lambda self: self.portfolio.remaining)
    @rule(limit=st.integers(1, 30))
    def ask_batch(self, limit):
        self.take("ask_batch", limit)

    @precondition(lambda self: self.pending)
    @rule(
        pick=PICKS,
        odd=st.sampled_from([None, math.nan, math.inf, -math.inf, 0.0, 1e12]),
        stderr=st.sampled_from([None, 0.0, 2.0]),
    )
    def tell(self, pick, odd, stderr):
        trial = self.pending[pick % len(self.pending)][0]
        values = np.array([np.sum(np.cos(numbers(x))) + self.rng.normal() for x in points(trial)])
        values[0] = values[0] if odd is None else odd
        self.answer(pick, "tell" if isinstance(trial, Trial) else "tell_batch", values, stderr)
        self.told += len(values)
        self.failed += not math.isfinite(values[0])
        with pytest.raises(ValueError, match="already told"):
            self.portfolio.fail(trial, "again")

    @rule(count=st.integers(1, 40), pick=PICKS)
    def work(self, count, pick):
        for _ in range(min(count, self.portfolio.remaining)):
            self.take("ask")
            self.tell(pick, None, None)

    @precondition(lambda self: self.pending)
    @rule(pick=PICKS)
    def fail(self, pick):
        count = len(points(self.answer(pick, "fail", RuntimeError("no value"))))
        self.told += count
        self.failed += count

    @precondition(lambda self: self.pending and isinstance(self.pending[-1][0], Trial))
    @rule()
    def reject(self):
        self.answer(-1, "reject")
        self.asked -= 1

    @precondition(lambda self: self.pending)
    @rule(pick=PICKS)
    def lose(self, pick):
        self.pending.pop(pick % len(self.pending))

    @rule()
    def observe(self):
        x, value = self.portfolio.recommend(), self.rng.normal()
        for portfolio in filter(None, (self.portfolio, self.twin)):
            portfolio.observe([x], [value])
        self.recorded = True

    @rule(more=st.integers(1, 50), end=st.booleans())
    def change_the_budget(self, more, end):
        before = self.portfolio.remaining
        for portfolio in filter(None, (self.portfolio, self.twin)):
            if end:
                portfolio.finish(more)
            else:
                portfolio.extend(self.budget + more)
        assert self.portfolio.remaining >= (more if end else before + more)
        self.budget, self.recorded = self.portfolio.budget, True

    @rule()
    def pickle(self):
        self.portfolio.close()
        self.portfolio, self.pending = pickle.loads(pickle.dumps((self.portfolio, self.pending)))

    @rule()
    def resume(self):
        """What was pending or lost is asked for again, so the twin then no longer keeps step."""
        before = self.portfolio.recommend()
        self.portfolio.close()
        with warnings.catch_warnings(action="error", category=noisyport.JournalWarning):
            self.portfolio = Portfolio(journal=self.path, **self.options)
        if self.recorded:
            np.testing.assert_equal(self.portfolio.recommend(), before)
        if self.asked > self.told or not self.recorded:
            self.twin = None
        self.pending, self.asked = [], self.told

    @invariant()
    def the_budget_holds(self):
        assert self.portfolio.nfev == self.told <= self.asked <= self.budget
        assert self.portfolio.budget == self.budget
        assert self.portfolio.remaining == self.budget - self.asked

    @invariant()
    def there_is_a_result_inside_the_bounds(self):
        assert self.inside(self.portfolio.recommend())
        if self.twin:
            np.testing.assert_equal(self.portfolio.recommend(), self.twin.recommend())
        if self.failed == self.told > 0:
            with pytest.raises(noisyport.OptimizationError, match="evaluations failed"):
                self.portfolio.result()
            return
        result = self.portfolio.result()
        assert (result.failures, sum(result.history.spent.values())) == (self.failed, self.told)
        assert result.history.retired == {}


TestAskAndTell = Machine.TestCase
TestAskAndTell.settings = settings(
    max_examples=60,
    stateful_step_count=30,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
