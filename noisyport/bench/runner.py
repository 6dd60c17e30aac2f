"""Runs solvers x problems x seeds, and records the regret of each recommendation as it goes."""

from __future__ import annotations

import collections
import functools
import itertools
import math
import signal
import warnings
from collections.abc import Generator, Iterable, Mapping
from contextlib import closing
from typing import Any

import numpy as np

from noisyport import _checks, plugins
from noisyport.bench.curves import Curves
from noisyport.bench.problems import Problem
from noisyport.bench.results import Benchmark
from noisyport.errors import OptimizationError, SolverWarning
from noisyport.portfolio import Portfolio

PER_DECADE = 40  # checkpoints, which puts them 6% apart
OPTIONS = ("solvers", "method", "schedule", "sharing", "final", "scale")
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

Trace = tuple[np.ndarray, list[str]]  # a run's regret at each checkpoint, and what went wrong
Key = tuple[str, str, int]  # problem, solver, seed


def checkpoints(budget: int) -> np.ndarray:
    """0, then counts evenly spaced in logarithm that include each power of ten, then the budget."""
    powers = np.arange(math.ceil(PER_DECADE * math.log10(budget))) / PER_DECADE
    return np.unique([0, *np.round(10**powers), budget]).astype(int)


def _portfolio(options: Mapping[str, Any], problem: Problem, budget: int, seed: int) -> Portfolio:
    return Portfolio(problem.start, bounds=problem.bounds, budget=budget, seed=seed, **options)


def _trace(options: Mapping[str, Any], problem: Problem, counts: np.ndarray, seed: int) -> Trace:
    regret = np.full(len(counts), np.inf)
    f = problem.objective(seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SolverWarning)
        try:
            portfolio = _portfolio(options, problem, int(counts[-1]), seed)
            for i, count in enumerate(counts.tolist()):
                while portfolio.nfev < count:
                    trials = portfolio.ask_batch(min(count - portfolio.nfev, 4096))
                    portfolio.tell_batch(trials, f(trials.x))
                regret[i] = problem.regret(portfolio.recommend())
            portfolio.result()
        except OptimizationError as error:
            regret[-1] = np.inf
            return regret, [str(error)]
    return regret, list(dict.fromkeys(str(warning.message) for warning in caught))


def _label(entry: Any) -> str:
    """A name stands as it was given, even if it is that of several solvers."""
    if entry is None:
        return "default"
    if isinstance(entry, str):
        return entry
    if entry and isinstance(entry, list | tuple):
        return "+".join(map(_label, entry))
    (member,) = plugins.resolve(entry).values()
    options = ", ".join(f"{key}={value!r}" for key, value in member.options.items())
    return f"{member.name}({options})" if options else member.name


def _options(label: str, entry: Any) -> dict[str, Any]:
    given = dict(entry) if isinstance(entry, Mapping) else {"solvers": entry}
    for key in given:
        _checks.one_of(f"An option of {label!r}", key, OPTIONS)
    return {"final": 0, **given}


def _named(kind: str, pairs: list[tuple[str, Any]], mend: str) -> dict[str, Any]:
    if not pairs:
        raise ValueError(f"{kind} is empty. Give at least one.")
    for name, count in collections.Counter(name for name, _ in pairs).items():
        if count > 1:
            raise ValueError(f"{kind} has {name!r} {count} times. Give it once, or {mend}.")
    return dict(pairs)


def _entrants(solvers: Any) -> dict[str, dict[str, Any]]:
    if isinstance(solvers, Mapping):
        pairs = [(str(label), entry) for label, entry in solvers.items()]
    else:
        listed = solvers if isinstance(solvers, list | tuple) else [solvers]
        pairs = [(_label(entry), entry) for entry in listed]
    named = _named("solvers", pairs, "give a dict with a label for each")
    return {label: _options(label, entry) for label, entry in named.items()}


def _problems(problems: Any) -> dict[str, Problem]:
    several = isinstance(problems, Iterable) and not isinstance(problems, str)
    listed = list(problems) if several else [problems]
    for problem in listed:
        if not isinstance(problem, Problem):
            raise TypeError(
                f"problems holds {problem!r}. "
                "Make each with bench.sphere, bench.bbob or bench.Problem."
            )
    return _named("problems", [(str(p), p) for p in listed], "give each a name of its own")


def _seeds(seeds: Any) -> list[int]:
    if not isinstance(seeds, Iterable) or isinstance(seeds, str):
        return list(range(_checks.whole_number("seeds", seeds, 1)))
    listed = [_checks.whole_number("Each of seeds", seed, 0) for seed in seeds]
    return list(_named("seeds", [(str(seed), seed) for seed in listed], "give a count").values())


class Grid:
    """The runs to make, checked before any is made, and the traces of those that are done."""

    def __init__(self, solvers: Any, problems: Any, budget: float, seeds: Any) -> None:
        self.entrants, self.problems = _entrants(solvers), _problems(problems)
        self.checkpoints = checkpoints(_checks.whole_number("budget", budget, 1))
        self.seeds = _seeds(seeds)
        self.done: dict[Key, Trace] = {}
        for options in self.entrants.values():
            self._check(options)

    def __len__(self) -> int:
        return len(self.seeds) * len(self.problems) * len(self.entrants)

    def _check(self, options: Mapping[str, Any]) -> None:
        """Refuse an entrant that can begin on no problem, as one with a bad option cannot."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for left, problem in enumerate(self.problems.values(), 1 - len(self.problems)):
                try:
                    _portfolio(options, problem, int(self.checkpoints[-1]), 0)
                    return
                except OptimizationError:
                    if not left:
                        raise

    def _task(self, key: Key) -> functools.partial[Trace]:
        problem, solver, seed = key
        options = self.entrants[solver]
        return functools.partial(_trace, options, self.problems[problem], self.checkpoints, seed)

    def _in_this_process(self, keys: list[Key]) -> Generator[tuple[Key, Trace], None, None]:
        from threadpoolctl import threadpool_limits

        with threadpool_limits(1):  # as in the workers, so that their number changes no result
            for key in keys:
                yield key, self._task(key)()

    def _in_workers(
        self, keys: list[Key], workers: int
    ) -> Generator[tuple[Key, Trace], None, None]:
        import loky

        executor = loky.ProcessPoolExecutor(workers, env=ONE_THREAD, initializer=_ignore_ctrl_c)
        try:
            futures = {executor.submit(self._task(key)): key for key in keys}
            for future in loky.as_completed(futures):
                yield futures[future], future.result()
        finally:
            executor.shutdown(kill_workers=len(self.done) < len(keys))

    def run(self, workers: int | None, progress: bool | None) -> None:
        import loky
        from tqdm import tqdm

        # Seed by seed, so that an interrupted grid has something of every pair.
        cells = itertools.product(self.seeds, self.problems, self.entrants)
        keys = [(problem, solver, seed) for seed, problem, solver in cells]
        workers = loky.cpu_count() if workers is None else workers
        workers = min(_checks.whole_number("workers", workers, 1), len(keys))
        traces = self._in_this_process(keys) if workers == 1 else self._in_workers(keys, workers)
        disable = None if progress is None else not progress
        with closing(traces), tqdm(total=len(keys), unit="run", disable=disable) as bar:
            for key, trace in traces:
                self.done[key] = trace
                bar.update()

    def benchmark(self) -> Benchmark:
        curves = []
        for problem, solver in itertools.product(self.problems, self.entrants):
            seeds = [seed for seed in self.seeds if (problem, solver, seed) in self.done]
            if seeds:
                rows, notes = zip(*(self.done[problem, solver, s] for s in seeds), strict=True)
                counted = dict(collections.Counter(itertools.chain(*notes)))
                found = self.problems[problem]
                curves.append(
                    Curves(solver, found, seeds, self.checkpoints, np.array(rows), counted)
                )
        return Benchmark(curves)


def _ignore_ctrl_c() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def run(
    solvers: Any,
    problems: Problem | Iterable[Problem],
    *,
    budget: float,
    seeds: int | Iterable[int] = 15,
    workers: int | None = None,
    progress: bool | None = None,
) -> Benchmark:
    """Run each of `solvers` on each of `problems` with each seed, on all cores by default.

    An entry of `solvers` is "default" or what `minimize` takes as its `solvers`, so a list within
    the list is a portfolio. A dict gives the entries labels, and an entry there may be a dict of
    `solvers`, `method`, `schedule`, `sharing`, `scale` and `final`, which is 0 unless given.

    >>> from noisyport import bench
    >>> problem = bench.sphere(2, bench.Additive(0.1))
    >>> benchmark = run(["cma", "spsa"], problem, budget=100, seeds=3, workers=1)
    >>> len(benchmark["cma", problem].regret)
    3
    """
    grid = Grid(solvers, problems, budget, seeds)
    grid.run(workers, progress)
    return grid.benchmark()
