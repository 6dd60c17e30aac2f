"""An environment and a network's shape, as a noisy function of the weights."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import noisyport
from noisyport_gymnasium import scaling as scalings
from noisyport_gymnasium.label import identify, setting
from noisyport_gymnasium.network import act
from noisyport_gymnasium.points import Points
from noisyport_gymnasium.policy import Policy
from noisyport_gymnasium.probe import Probe, refuse_running_scaling
from noisyport_gymnasium.reports import Log
from noisyport_gymnasium.runners import Runners
from noisyport_gymnasium.source import Environment, Source, is_count, step_limit
from noisyport_gymnasium.spaces import read_actions, read_observations
from noisyport_gymnasium.weights import Layout

# The hidden layers of hidden="auto". The first are the task's own. Journals count on this order.
AUTO = ((4,), (), (8,), (16,))


class PolicyTask(Runners):
    """A noisy objective over a policy's weights. One evaluation is one episode.

    Calling the task gives the episode's cost, which is minus its return, so that any minimiser can
    use it. Start at `x0`, with steps of about 1.

    `env` is an id or a function that makes an environment; `env_kwargs` go to either. `hidden` is
    the size of the hidden layer, several sizes for several layers, or 0 for a linear policy. With
    "auto" it has 4 neurons, and also takes the `x` of any network that `search_policy` may choose.
    `max_steps` sets the time limit. `scaling=(centre, spread)` takes the place of the scaling of
    observations, which is otherwise measured in eight episodes of random actions. `seed` drives the
    episodes for which a call names no seed. With `on_error="skip"`, an episode in which the
    environment raises gives NaN and a warning.

    >>> task = PolicyTask("CartPole-v1", hidden=4)
    >>> task.dimension
    25
    >>> task(task.x0, seed=0)
    -11.0
    """

    def __init__(
        self,
        env: Environment,
        hidden: int | Sequence[int] | str | None = "auto",
        *,
        env_kwargs: Mapping[str, Any] | None = None,
        max_steps: int | None = None,
        scaling: tuple[ArrayLike, ArrayLike] | None = None,
        seed: int | None = None,
        on_error: str = "raise",
    ) -> None:
        networks = AUTO if is_auto(hidden) else (_hidden_sizes(hidden),)
        if on_error not in ("raise", "skip"):
            raise ValueError(f"on_error must be 'raise' or 'skip', not {on_error!r}.")
        super().__init__(Source(env, env_kwargs, max_steps))
        self._skip_errors = on_error == "skip"
        self._rng: np.random.Generator | None = np.random.default_rng(seed)
        with contextlib.closing(self._source.make()) as first:
            refuse_running_scaling(first)
            space, self._encoding = read_observations(first.observation_space)
            self._actions = read_actions(first.action_space)
            self.environment = first.spec.id if first.spec else ""
            self.max_steps = self._source.max_steps or step_limit(first)
            self._identity = identify(first, self._source.options)
            self._setting = setting(first, self.max_steps, self._source.module)
            probe = Probe(first, self.max_steps, self._skip_errors)
            if scaling is None:
                self.scaling = scalings.measure(probe.states(), space, self._encoding)
            else:
                self.scaling = scalings.given(scaling, space)
            if self._renew is None:
                self._renew = probe.finds_memory(self._source)
        self._warn_of_memory()
        inputs, outputs = self.scaling.centre.size, self._actions.outputs
        self._space = Points([Layout(inputs, sizes, outputs) for sizes in networks])
        self.hidden, self.dimension = networks[0], self._space.layouts[0].dimension
        with self._runner() as runner:
            self._seeding = runner.seeding()

    @property
    def paired(self) -> bool:
        """Whether the episodes of a batch each follow their own seed."""
        return self._seeding != "one"

    @property
    def label(self) -> dict[str, Any]:
        """The task as plain JSON data, for a journal's `label`."""
        return self._identity | {
            **({"renew": True} if self._renew else {}),
            "hidden": list(self.hidden),
            "max_steps": self.max_steps,
            "scaling": {name: part.tolist() for name, part in self.scaling._asdict().items()},
        }

    @property
    def x0(self) -> np.ndarray:
        """Where to start: varied hidden neurons, and an output layer of zeros."""
        # RandomState's stream is frozen, unlike Generator's.
        return self._space.layouts[0].start(np.random.RandomState(0))

    def __call__(self, x: ArrayLike, seed: ArrayLike | None = None) -> Any:
        """Minus `returns(x, seed)`."""
        return 0.0 - self.returns(x, seed)

    def returns(self, x: ArrayLike, seed: ArrayLike | None = None) -> Any:
        """The return of one episode, or an array of them for many points or many seeds.

        `x` is one point or an (n, dimension) array, and `seed` is None, one seed or n seeds.
        """
        return self._logged(x, seed, None)

    def _reported(self, follow: bool, x: np.ndarray, seed: Any = None) -> noisyport.Outcome:
        """`returns`, with a report on each episode.

        Classes are never followed, and no input is unless the search is to `follow` the states.
        """
        followed = np.full(self.scaling.centre.size, follow)
        if self._encoding:
            followed &= self._encoding.classes == 0
        log = Log(len(np.atleast_2d(x)), self.scaling)
        returns, reports = self._logged(x, seed, log), log.reports(followed)
        return noisyport.Outcome(returns, extras=reports if np.ndim(x) == 2 else reports[0])

    def _logged(self, x: ArrayLike, seed: ArrayLike | None, log: Log | None) -> Any:
        """`returns`, which also shows the episodes to a `log`."""
        points, places = self._points(x, 2)
        seeds = self._seeds(seed, points.shape[:-1])
        alone = points.ndim == 1 and seeds.ndim == 0
        if points.ndim == 2 and seeds.ndim == 1 and len(points) != len(seeds):
            raise ValueError(
                f"Got {len(seeds)} seeds for {len(points)} points. Give one, or one a point."
            )
        size = len(points) if points.ndim == 2 else seeds.size
        points, seeds = (
            np.broadcast_to(points, (size, points.shape[-1])),
            np.broadcast_to(seeds, size),
        )
        sound, returns = np.isfinite(points).all(axis=1), np.full(size, np.nan)
        for place in np.unique(places):
            rows = np.flatnonzero(sound & (places == place))
            returns[rows] = self._play(self._space.layouts[place], points, seeds, rows, log)
        return float(returns[0]) if alone else returns

    def _play(
        self,
        layout: Layout,
        points: np.ndarray,
        seeds: np.ndarray,
        episodes: np.ndarray,
        log: Log | None,
    ) -> np.ndarray:
        def actors(rows: np.ndarray) -> Any:
            return functools.partial(act, layout.layers(points[rows]), self.scaling, self._actions)

        with self._runner() as runner:
            return runner.run(actors, seeds, episodes, self._seeding, self._skip_errors, log)

    def policy(self, x: ArrayLike) -> Policy:
        """The policy that a point stands for."""
        layout, weights = self._network(x)
        network = layout.layers(weights), self.scaling, self._actions
        return Policy(*network, self.environment, self._encoding, self._setting)

    def __getstate__(self) -> dict[str, Any]:
        # A copy draws its own seeds, or every worker would run the same episodes.
        return super().__getstate__() | {"_rng": None}

    def __repr__(self) -> str:
        where = self.environment or "an environment"
        return f"<PolicyTask on {where}: hidden={self.hidden}, {self.dimension} weights>"

    def _keep_only(self, layout: Layout) -> None:
        """Become the task of one of its networks."""
        self._space, self.hidden, self.dimension = Points([layout]), layout.hidden, layout.dimension

    def _weights_of(self, policy: Policy) -> tuple[Layout, np.ndarray]:
        """The network and the weights that act as `policy` does, whatever its own scaling."""
        centre, spread = self.scaling
        if not policy._fits(centre.shape, self._encoding, self._actions):
            raise ValueError(
                f"{policy} does not fit this environment's observations and actions. Give the "
                "environment and the options that it was made with."
            )
        if not (layout := self._space.find(policy.hidden)):
            raise ValueError(f"{policy} is of another network. Leave `hidden` out.")
        shift, stretch = (policy.scaling.centre - centre) / spread, policy.scaling.spread / spread
        weights = layout.point(policy._layers)[None]
        return layout, layout.rescaled(weights, shift.ravel(), stretch.ravel())[0]

    def _points(self, x: ArrayLike, most: int) -> tuple[np.ndarray, np.ndarray]:
        """The points, and each one's place among the networks."""
        points = np.asarray(x, dtype=float)
        places = self._space.places(points) if 1 <= points.ndim <= most else None
        if places is None:
            raise ValueError(
                f"x has shape {points.shape}, but a policy has {self.dimension} weights. "
                "Start from task.x0, or give the `hidden` that x was made for."
            )
        return points, places

    def _network(self, x: ArrayLike) -> tuple[Layout, np.ndarray]:
        point = self._points(x, 1)[0]
        if not np.isfinite(point).all():
            raise ValueError("x holds NaN or an infinity. Give finite weights.")
        return self._space.split(point)

    def _seeds(self, seed: ArrayLike | None, shape: tuple[int, ...]) -> np.ndarray:
        if seed is None:
            return np.asarray((self._rng or np.random.default_rng()).integers(1 << 31, size=shape))
        seeds = np.asarray(seed)
        if seeds.ndim > 1 or (seeds.size and (seeds.dtype.kind not in "iu" or seeds.min() < 0)):
            raise ValueError(f"seed must be an int, zero or more, or a list of them, not {seed!r}.")
        return seeds


class ResumedTask(PolicyTask):
    """The task of a journal, whose `label` says what probing the environment showed."""

    def __init__(self, label: Mapping[str, Any], *arguments: Any, **options: Any) -> None:
        self._renew = label.get("renew") is True
        super().__init__(*arguments, **options)


def is_auto(hidden: Any) -> bool:
    return isinstance(hidden, str) and hidden == "auto"


def _hidden_sizes(hidden: Any) -> tuple[int, ...]:
    sizes = [] if hidden is None else list(hidden) if np.iterable(hidden) else [hidden]
    if sizes == [0]:
        return ()
    if not all(map(is_count, sizes)):
        raise ValueError(
            "hidden must be a number of neurons, a list of them for several layers, 0 for a "
            f"linear policy or 'auto', not {hidden!r}."
        )
    return tuple(map(int, sizes))
