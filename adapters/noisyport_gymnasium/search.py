"""`search_policy`: `noisyport.maximize` on a `PolicyTask`."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import noisyport
from noisyport_gymnasium.label import Label, recorded
from noisyport_gymnasium.points import FORMAT, Points
from noisyport_gymnasium.portfolio.running import Running
from noisyport_gymnasium.result import PolicyResult
from noisyport_gymnasium.source import Environment
from noisyport_gymnasium.target import Target
from noisyport_gymnasium.task import AUTO, PolicyTask, ResumedTask, is_auto
from noisyport_gymnasium.weights import Layout

# Options that only the core's solvers understand, since they concern one network's weights.
FOR_SOLVERS = "solvers", "scale", "bounds", "constraints"


def search_policy(
    env: Environment,
    hidden: int | Sequence[int] | str | None = "auto",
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

    By default a linear policy and small networks race for the episodes, and a `hidden` that you
    give is the only network tried. At least `final` episodes are fresh ones that measure the policy
    found: by default a tenth of the budget, up to 100. `env`, `hidden`, `env_kwargs`, `max_steps`
    and `scaling` are those of `PolicyTask`. Other options go to `noisyport.maximize`: `x0`,
    `workers`, `executor`, `journal`, `timeout`, `progress`, `callback`, and `solvers` with theirs.
    With a `target`, the search ends once fresh episodes confirm a mean return that high.
    After Ctrl-C the result so far is returned, and after an error it is the exception's `result`.

    >>> found = search_policy("CartPole-v1", target=475, seed=0)
    >>> found.fun > 450, found.policy([0.0, 0.0, 0.1, 0.5])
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
    resumed, earlier = recorded(options.get("journal")), recorded(options.get("warm_start"))
    with _task(env, hidden, scaling, setting, resumed, earlier) as task:
        if not options.setdefault("vectorized", _in_batches(task, on_error, options)):
            task._skip_errors = False  # the core then skips the episode, and records why
        options.setdefault("paired", task.paired)
        own = options.get("label")
        options["label"] = task.label | ({} if own is None else {"label": own})
        race = _choose_search(task, scaling is None, resumed, earlier, options)
        if race or goal:
            _let_the_leader_answer(options)
        if goal:
            _aim(goal, final, options)

        def finished(result: noisyport.Result) -> PolicyResult:
            if goal and result.solver in goal.holders and result.stopped is None:
                result = dataclasses.replace(result, stopped="target")
            result = race.retold(result) if race else result
            fields = {
                field.name: getattr(result, field.name) for field in dataclasses.fields(result)
            }
            return PolicyResult(**fields, policy=task.policy(result.x))

        f = race.objective if race else task.returns
        try:
            result = noisyport.maximize(
                f, budget=budget, seed=seed, final=final, on_error=on_error, **options
            )
        except BaseException as error:
            if isinstance(so_far := vars(error).get("result"), noisyport.Result):
                vars(error)["result"] = finished(so_far)
            raise
        return finished(result)


def _choose_search(
    task: PolicyTask, follow: bool, resumed: Label, earlier: Label, options: dict[str, Any]
) -> Running | None:
    """Complete `options` for the race, or else for the core's solvers on one network's weights."""
    races = all(options.get(name) is None for name in FOR_SOLVERS)
    races &= not resumed or "portfolio" in resumed  # a journal goes on as it began
    if earlier and (races or "portfolio" in earlier):
        options["x0"] = _best_of(options.pop("warm_start"), earlier, task)
    if races and options.get("warm_start") is None:
        networks = task._space.layouts
        hidden = "auto" if len(networks) > 1 else list(task.hidden)
        version = 1 if resumed.get("portfolio") == 1 else FORMAT
        options["label"] |= {"hidden": hidden, "portfolio": version}
        race = Running(task, options.get("x0"), follow, version)
        options |= race.options(options.get("callback"))
        return race
    layout, options["x0"] = task._network(task.x0 if options.get("x0") is None else options["x0"])
    options["label"]["hidden"] = list(layout.hidden)
    if options.get("solvers") is None:
        options["solvers"] = [noisyport.solver("cma", bold=True)]
    return None


def _let_the_leader_answer(options: dict[str, Any]) -> None:
    """Choose the paper's plan, as any `lag` does, where the answer is the leader's recommendation.

    The race and a target's checks judge policies in episodes of their own. The core's judge would
    overrule them, and would restart the race from a lucky point in the middle of a scout's trial.
    """
    schedule = options.get("schedule") or noisyport.Schedule()
    if isinstance(schedule, noisyport.Schedule) and not (schedule.r or schedule.lag):
        options["schedule"] = dataclasses.replace(schedule, lag=lambda evaluations: evaluations)


def _best_of(journal: Any, label: Label, task: PolicyTask) -> np.ndarray:
    """The weights that an earlier search recommends, as a point of `task`."""
    x, ours = noisyport.read_journal(journal).x, task._space
    sizes = AUTO if is_auto(label["hidden"]) else [tuple(label["hidden"])]
    theirs = Points(
        [Layout(task.scaling.centre.size, each, task._actions.outputs) for each in sizes]
    )
    if theirs.places(x) is not None:
        network, weights = theirs.split(x)
        for layout in ours.layouts:
            if layout.hidden == network.hidden:
                return ours.tagged(layout, weights)
    raise ValueError(
        f"The warm_start journal {journal} is of another network or environment. Leave `hidden` "
        "out, and give the environment that wrote it."
    )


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
    env: Environment, hidden: Any, scaling: Any, setting: Any, resumed: Label, earlier: Label
) -> PolicyTask:
    """Earlier points keep their network, and their scaling, which measuring again may not give."""
    label = resumed or earlier
    make = functools.partial(ResumedTask, resumed) if resumed else PolicyTask
    if is_auto(hidden):
        hidden = label.get("hidden", hidden)
    if scaling is None and label:
        kept = label["scaling"]["centre"], label["scaling"]["spread"]
        with contextlib.suppress(ValueError):  # another problem's, as the core will say
            return make(env, hidden, scaling=kept, **setting)
    return make(env, hidden, scaling=scaling, **setting)
