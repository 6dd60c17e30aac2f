"""`search_policy`: `noisyport.maximize` on a `PolicyTask`."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

import noisyport
from noisyport_gymnasium.label import recorded
from noisyport_gymnasium.result import PolicyResult
from noisyport_gymnasium.source import Environment
from noisyport_gymnasium.target import Target
from noisyport_gymnasium.task import PolicyTask, ResumedTask


def search_policy(
    env: Environment,
    hidden: int | Sequence[int] | None = 4,
    *,
    budget: float = 2000,
    seed: int | None = None,
    final: int | None = None,
    target: float | None = None,
    env_kwargs: Mapping[str, Any] | None = None,
    max_steps: int | None = None,
    scaling: tuple[ArrayLike, ArrayLike] | None = None,
    on_error: str = "raise",
    **options: Any,
) -> PolicyResult:
    """Search for the policy with the highest mean return, in `budget` episodes.

    At least `final` of them are fresh ones that measure the policy found: by default a tenth of
    the budget, up to 100. `env`, `hidden`, `env_kwargs`, `max_steps` and `scaling` are those of
    `PolicyTask`. Other options go to `noisyport.maximize`: `solvers`, `method`, `schedule`,
    `sharing`, `x0`, `scale`, `workers`, `executor`, `journal`, `timeout`, `progress`, `callback`.
    Unless `solvers` are named, the whole budget goes to `solver("cma", bold=True)`.
    With a `target`, the search ends once fresh episodes confirm a mean return that high.
    After Ctrl-C the result so far is returned, and after an error it is the exception's `result`.

    >>> found = search_policy("CartPole-v1", hidden=4, budget=1000, seed=0)
    >>> found.fun > 400, found.policy([0.0, 0.0, 0.1, 0.5])
    (True, 1)
    """
    if isinstance(env, PolicyTask):
        raise TypeError(
            "env must be an id or a function that makes an environment, not a PolicyTask. Give "
            "search_policy the task's own arguments, or call noisyport.minimize(task, task.x0)."
        )
    if final is None and isinstance(budget, numbers.Real) and 20 <= budget < math.inf:
        # Returns are often skewed by rare falls, which the core's few evaluations would miss.
        final = min(int(budget) // 10, 100)
    goal = None if target is None else Target(target)
    setting = {"env_kwargs": env_kwargs, "max_steps": max_steps, "on_error": on_error}
    with _task(env, hidden, scaling, setting, options) as task:
        if not options.setdefault("vectorized", _in_batches(task, on_error, options)):
            task._skip_errors = False  # the core then skips the episode, and records why
        options.setdefault("paired", task.paired)
        options.setdefault("x0", task.x0)
        if options.get("solvers") is None:
            # A comparison favours a solver that settles early, in the nearest poor behaviour.
            options["solvers"] = [noisyport.solver("cma", bold=True)]
        if goal:
            _aim(goal, final, options)
        own = options.get("label")
        options["label"] = task.label | ({} if own is None else {"label": own})
        try:
            result = noisyport.maximize(
                task.returns, budget=budget, seed=seed, final=final, on_error=on_error, **options
            )
        except BaseException as error:
            if isinstance(so_far := vars(error).get("result"), noisyport.Result):
                vars(error)["result"] = _with_policy(so_far, task)
            raise
        if goal and result.solver in goal.holders and result.stopped is None:
            result = dataclasses.replace(result, stopped="target")
        return _with_policy(result, task)


def _aim(goal: Target, final: int | None, options: dict[str, Any]) -> None:
    """Make the solvers check for the target, and the callback end the search there."""
    solvers, own = options["solvers"], options.get("callback")
    listed = solvers if isinstance(solvers, list | tuple) else [solvers]
    options["solvers"] = [goal.watch(solver) for solver in listed]

    def callback(progress: noisyport.Progress) -> Any:
        goal.finish_if_reached(progress, final)
        return own and own(progress)

    if own is None or callable(own):  # the core refuses any other
        options["callback"] = callback


def _in_batches(task: PolicyTask, on_error: str, options: Mapping[str, Any]) -> bool:
    """A timeout, a crash and a journal's record each concern a whole call of the objective.

    Where they matter, each episode has a call of its own. A native vector environment is the
    exception, short of a timeout: its batch takes about as long as one episode.
    """
    if options.get("timeout") is not None:
        return False
    return task._seeding is not None or (on_error == "raise" and options.get("journal") is None)


def _task(
    env: Environment, hidden: Any, scaling: Any, setting: Any, options: Mapping[str, Any]
) -> PolicyTask:
    """Earlier points keep their scaling, which measuring again may not give."""
    resumed = recorded(options.get("journal"))
    make = functools.partial(ResumedTask, resumed) if resumed else PolicyTask
    if scaling is None and (label := resumed or recorded(options.get("warm_start"))):
        earlier = label["scaling"]["centre"], label["scaling"]["spread"]
        with contextlib.suppress(ValueError):  # another problem's, as the core will say
            return make(env, hidden, scaling=earlier, **setting)
    return make(env, hidden, scaling=scaling, **setting)


def _with_policy(result: noisyport.Result, task: PolicyTask) -> PolicyResult:
    fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    return PolicyResult(**fields, policy=task.policy(result.x))
