"""`search_policy`: `noisyport.maximize` on the return of networks, or of a user's controller."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

import noisyport
from noisyport_gymnasium import network_search
from noisyport_gymnasium.controller import ControllerTask
from noisyport_gymnasium.label import Label, recorded
from noisyport_gymnasium.points import Points
from noisyport_gymnasium.result import PolicyResult, of_one_network
from noisyport_gymnasium.source import Environment, is_count
from noisyport_gymnasium.target import Target
from noisyport_gymnasium.task import PolicyTask, is_auto


def search_policy(
    env: Environment,
    hidden: int | Sequence[int] | str | None = "auto",
    *,
    budget: float = 2000,
    seed: int | None = None,
    final: int | None = None,
    target: float | None = None,
    controller: Callable[[Any], Callable[[Any], Any]] | None = None,
    env_kwargs: Mapping[str, Any] | None = None,
    max_steps: int | None = None,
    scaling: tuple[ArrayLike, ArrayLike] | None = None,
    on_error: str = "raise",
    **options: Any,
) -> PolicyResult:
    """Search for the policy with the highest mean return, in `budget` episodes.

    By default a linear policy and small networks race for the episodes, and a `hidden` that you
    give is the only network tried. At least `final` episodes are fresh ones that measure the policy
    found: by default a tenth of the budget, up to 100. `env`, `hidden`, `env_kwargs`, `max_steps`
    and `scaling` are those of `PolicyTask`. Other options go to `noisyport.maximize`: `x0`,
    `baseline`, `tolerance`, `workers`, `executor`, `journal`, `timeout`, `progress`, `callback`,
    and `solvers` with theirs. `x0` and `baseline` are weights or a `Policy`. A search from a given
    start has that for its `baseline`, so the result states the `gain` over it. The baseline plays
    the `final` episodes too, within the budget.
    With a `target`, the search ends once fresh episodes confirm a mean return that high.
    After Ctrl-C the result so far is returned, and after an error it is the exception's `result`.

    >>> found = search_policy("CartPole-v1", target=475, seed=0)
    >>> found.fun > 450, found.policy([0.0, 0.0, 0.1, 0.5])
    (True, 1)

    With a `controller`, the search is over its parameters in `space`, and no network is used.
    `controller(parameters)` gives a callable from an observation to an action. It is called anew
    for each episode, so that callable may keep state.

    >>> def lean(p):
    ...     return lambda seen: int(seen[2] + p["damping"] * seen[3] > 0)
    >>> space = {"damping": noisyport.Float(-1, 1)}
    >>> found = search_policy("CartPole-v1", controller=lean, space=space, budget=40, seed=0)
    >>> found.x["damping"] > 0
    True
    """
    if isinstance(env, PolicyTask):
        raise TypeError(
            "env must be an id or a function that makes an environment, not a PolicyTask. Give "
            "search_policy the task's own arguments, or call noisyport.minimize(task, task.x0)."
        )
    goal = None if target is None else Target(target)
    setting: dict[str, Any] = {
        "env_kwargs": env_kwargs,
        "max_steps": max_steps,
        "on_error": on_error,
    }
    problem = recorded(options.get("journal"))
    resumed = problem.get("label", {})
    earlier = recorded(options.get("warm_start")).get("label", {})
    task: PolicyTask | ControllerTask
    if controller is None:
        if options.get("space") is not None:
            raise ValueError(
                "space holds the parameters of a controller. Give controller= too, or leave it out "
                "to search networks."
            )
        start = options.get("baseline") if options.get("x0") is None else options["x0"]
        label = resumed or earlier
        task = network_search.make_task(env, hidden, scaling, setting, resumed, label, start)
    elif not is_auto(hidden) or scaling is not None:
        raise ValueError("hidden and scaling describe a network. Leave them out with a controller.")
    else:
        task = ControllerTask(env, controller, resumed, **setting)
    with task:
        own = options.get("label")
        options["label"] = task.label | ({} if own is None else {"label": own})
        if isinstance(task, PolicyTask):
            network_search.inherit(task, earlier, resumed, options)
        if not problem or "baseline" in problem:  # a journal goes on as it began
            options.setdefault("baseline", options.get("x0"))
        final = _final(final, budget, options.get("baseline") is not None)
        f, points = _objective(task, scaling is None, resumed, on_error, options)
        if goal:
            goal.aim(final, options, judged=points is not None)

        def finished(result: noisyport.Result) -> PolicyResult:
            if goal and goal.reached_by(result) and result.stopped is None:
                result = dataclasses.replace(result, stopped="target")
            result = of_one_network(result, points) if points else result
            fields = {
                field.name: getattr(result, field.name) for field in dataclasses.fields(result)
            }
            return PolicyResult(**fields, policy=task.policy(result.x))

        try:
            result = noisyport.maximize(
                f, budget=budget, seed=seed, final=final, on_error=on_error, **options
            )
        except BaseException as error:
            if isinstance(so_far := vars(error).get("result"), noisyport.Result):
                vars(error)["result"] = finished(so_far)
            raise
        return finished(result)


def _final(final: Any, budget: Any, compared: bool) -> Any:
    """The core's `final`, which counts the baseline's episodes too. Its faults pass unchanged."""
    if not is_count(budget):
        return final
    if final is None and budget >= 20:
        # Returns are often skewed by rare falls, which the core's few evaluations would miss.
        final = min(int(budget) // 10, 100)
    return min(2 * final, budget) if compared and is_count(final) and final <= budget else final


def _objective(
    task: PolicyTask | ControllerTask,
    follow: bool,
    resumed: Label,
    on_error: str,
    options: dict[str, Any],
) -> tuple[Callable[..., Any], Points | None]:
    """The function to maximise, and its points if they may be tagged. It completes `options`."""
    if isinstance(task, ControllerTask):
        options.setdefault("paired", True)
        return task.returns_of_each if options.get("vectorized") else task.returns, None
    if not options.setdefault("vectorized", network_search.in_batches(task, on_error, options)):
        task._skip_errors = False  # the core then skips the episode, and records why
    options.setdefault("paired", task.paired)
    points = network_search.choose_search(task, resumed, options)
    return functools.partial(task._reported, follow) if points else task.returns, points
