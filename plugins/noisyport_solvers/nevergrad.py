"""Any nevergrad optimizer as a member. nevergrad is imported only when one is built."""

from __future__ import annotations

import contextlib
import difflib
from collections import deque
from collections.abc import Iterator
from types import ModuleType
from typing import Any

import numpy as np

from noisyport import Context, Results


def _nevergrad() -> ModuleType:
    try:
        import nevergrad
    except ModuleNotFoundError as error:
        if error.name != "nevergrad":
            raise
        raise ImportError(
            'This solver needs nevergrad. In a clone of noisyport, run: pip install ".[nevergrad]"'
        ) from error
    return nevergrad


@contextlib.contextmanager
def _lenient_float() -> Iterator[None]:
    """Lets nevergrad's meta-models run on numpy 2.4 and later, until the block ends.

    `metamodel.learn_on_k_best` calls float() on an array of one number, which numpy now refuses.
    The call is in a nested function that no option replaces, so `float` is shadowed in that one
    module. A test fails once nevergrad no longer needs this.
    """
    names = vars(_nevergrad().optimization.metamodel)
    names["float"] = lambda value: float(np.asarray(value).item())
    try:
        yield
    finally:
        names.pop("float", None)


@contextlib.contextmanager
def _calling_nevergrad(rng: np.random.Generator) -> Iterator[None]:
    """Goes around every call to nevergrad, which draws from numpy's global generator as it loads
    and runs. That generator is seeded from `rng` for the block, and put back after it.
    """
    state = np.random.get_state()  # noqa: NPY002
    try:
        with _lenient_float():
            np.random.seed(rng.integers(1 << 32))  # noqa: NPY002
            yield
    finally:
        np.random.set_state(state)  # noqa: NPY002


def _find(name: Any) -> Any:
    registry = _nevergrad().optimizers.registry
    if callable(name):
        return name
    if name not in registry:
        known = {key.lower(): key for key in registry}
        close = difflib.get_close_matches(str(name).lower(), known)
        hint = " or ".join(known[key] for key in close) or "one in ng.optimizers.registry"
        raise ValueError(f"nevergrad has no optimizer named {name}. Did you mean {hint}?")
    return registry[name]


class Nevergrad:
    """Any nevergrad optimizer, as in solver("nevergrad", name="TBPSA"). Use it to enter one that
    you trust. It needs the nevergrad extra.

    `name` is a key of `ng.optimizers.registry`, or an optimizer class or configured family.
    """

    def __init__(self, context: Context, name: Any = "TBPSA") -> None:
        self.context = context
        # nevergrad's samplers take an infinite bound for a real one, so it gets a box or nothing.
        self.boxed = bool(np.isfinite([context.lower, context.upper]).all())
        self.candidates: list[Any] = []
        self.recent: deque[np.ndarray] = deque(maxlen=30)
        self.losses: deque[float] = deque(maxlen=30)
        self.spent = 0
        with _calling_nevergrad(context.rng):
            self.kind = _find(name)
            self._start(context.start, 1.0)

    def _start(self, x: np.ndarray, sigma: float) -> None:
        context, array = self.context, _nevergrad().p.Array
        if self.boxed:
            space = array(init=x.copy(), lower=context.lower.copy(), upper=context.upper.copy())
            space.set_mutation(sigma=np.minimum(space.sigma.value, sigma))
        else:
            space = array(init=x.copy()).set_mutation(sigma=sigma)
        space.function.deterministic = False  # the wizards, such as NGOpt, choose by it
        space.random_state = np.random.RandomState(context.rng.integers(1 << 32))
        budget = None if context.budget is None else max(context.budget - self.spent, 1)
        workers = 1 if self.kind.no_parallelization else context.workers
        self.optimizer = self.kind(space, budget=budget, num_workers=workers)
        self.optimizer.enable_pickling()

    def _inside(self, x: np.ndarray) -> np.ndarray:
        """Mirror what lies past a bound, where clipping would leave a plateau to wander on."""
        lower, upper = self.context.lower, self.context.upper
        x = np.where(x < lower, 2 * lower - x, np.where(x > upper, 2 * upper - x, x))
        return np.clip(x, lower, upper)

    def ask(self) -> np.ndarray:
        optimizer = self.optimizer
        size = optimizer.num_workers
        if optimizer.budget is not None:
            size = min(size, max(optimizer.budget - optimizer.num_ask, 1))
        with _calling_nevergrad(self.context.rng):
            self.candidates = [optimizer.ask() for _ in range(size)]
        return self._inside(np.array([candidate.value for candidate in self.candidates]))

    def tell(self, results: Results) -> None:
        with _calling_nevergrad(self.context.rng):
            for candidate, mean in zip(self.candidates, results.mean.tolist(), strict=True):
                self.optimizer.tell(candidate, mean)
        self.recent.extend(results.points)
        self.losses.extend(results.mean.tolist())
        self.spent += len(self.candidates)

    def recommend(self) -> np.ndarray:
        optimizer = self.optimizer
        if not optimizer.num_tell:
            return self._inside(optimizer.parametrization.value)
        with _calling_nevergrad(self.context.rng):
            x, safe = optimizer.recommend().value, optimizer.current_bests["pessimistic"]
        # Under noise nevergrad prefers any point that it has evaluated twice, however bad, such as
        # a corner of the box that two particles were clipped to.
        if safe.count > 1 and np.array_equal(x, safe.parameter.value):
            quartile = sorted(self.losses)[len(self.losses) // 4]
            if safe.mean - 2 * max(safe.variance, 0) ** 0.5 > quartile:
                x = optimizer.current_bests["average"].parameter.value
        return self._inside(x)

    def adopt(self, x: np.ndarray) -> None:
        """nevergrad cannot move an optimizer, so start one afresh, with the latest step size."""
        spread = np.std(self.recent, axis=0).mean() if len(self.recent) > 2 else 0.0
        with _calling_nevergrad(self.context.rng):
            self._start(np.clip(x, self.context.lower, self.context.upper), float(spread) or 1.0)


SOLVERS = {"nevergrad": Nevergrad}
