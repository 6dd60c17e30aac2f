"""Sets up a search of networks: their task, their start, and their solvers."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

import noisyport
from noisyport_gymnasium.label import Label
from noisyport_gymnasium.members import preset
from noisyport_gymnasium.points import FORMAT, Points
from noisyport_gymnasium.policy import Policy
from noisyport_gymnasium.solvers import is_default, listed
from noisyport_gymnasium.source import Environment
from noisyport_gymnasium.task import AUTO, PolicyTask, ResumedTask, is_auto
from noisyport_gymnasium.weights import Layout

# The default takes its points for weights, so it cannot run where these transform them.
FOR_SOLVERS = "scale", "bounds", "constraints"
POINTS = "x0", "baseline"  # the options that may be weights or a `Policy`


def make_task(
    env: Environment,
    hidden: Any,
    scaling: Any,
    setting: Any,
    resumed: Label,
    label: Label,
    start: Any,
) -> PolicyTask:
    """Earlier points keep the network and the scaling in `label`, which measuring may not give."""
    make = functools.partial(ResumedTask, resumed) if resumed else PolicyTask
    if is_auto(hidden):
        hidden = label.get("hidden", hidden)
    if is_auto(hidden) and isinstance(start, Policy) and start.hidden not in AUTO:
        hidden = start.hidden
    if scaling is None and "scaling" in label:
        kept = label["scaling"]["centre"], label["scaling"]["spread"]
        with contextlib.suppress(ValueError):  # another problem's, as the core will say
            return make(env, hidden, scaling=kept, **setting)
    return make(env, hidden, scaling=scaling, **setting)


def in_batches(task: PolicyTask, on_error: str, options: Mapping[str, Any]) -> bool:
    """A timeout, a crash and a journal's record each concern a whole call of the objective.

    Where they matter, each episode has a call of its own. A native vector environment is the
    exception, short of a timeout: its batch takes about as long as one episode.
    """
    if options.get("timeout") is not None:
        return False
    return task._seeding is not None or (on_error == "raise" and options.get("journal") is None)


def _has_default(resumed: Label, options: Mapping[str, Any]) -> bool:
    """Whether the default's members search. A journal goes on as it began."""
    wanted = any(map(is_default, listed(options.get("solvers"))))
    plain = all(options.get(name) is None for name in FOR_SOLVERS)
    return wanted and plain and (not resumed or "portfolio" in resumed)


def inherit(task: PolicyTask, earlier: Label, resumed: Label, options: dict[str, Any]) -> None:
    """A `warm_start` that is the journal of a policy search becomes `x0`, if points are tagged."""
    if earlier and (_has_default(resumed, options) or "portfolio" in earlier):
        options["x0"] = _best_of(options.pop("warm_start"), earlier, task)


def choose_search(task: PolicyTask, resumed: Label, options: dict[str, Any]) -> Points | None:
    """Complete `options`. It gives the default's points, or None if other solvers search alone."""
    default = _has_default(resumed, options) and options.get("warm_start") is None
    given = {name: _located(task, name, options.get(name)) for name in POINTS}
    start = given["x0"] or given["baseline"]
    # Other solvers, and the model behind a tolerance, take a point for one network's weights.
    if not default or (options.get("tolerance") is not None and not resumed):
        task._keep_only(start[0] if start else task._space.layouts[0])
    version = 1 if default and resumed.get("portfolio") == 1 else FORMAT
    points = Points(task._space.layouts, version)
    options |= {name: _tagged(points, name, *each) for name, each in given.items() if each}
    options["label"]["hidden"] = "auto" if len(points.layouts) > 1 else list(task.hidden)
    x0 = options["x0"] = points.tagged(*start or (points.layouts[0], task.x0))
    if not default:
        if options.get("solvers") is None:
            options["solvers"] = [noisyport.solver("cma", bold=True)]
        return None
    options["label"]["portfolio"] = version
    options["solvers"] = preset.members(listed(options.get("solvers")), points, x0, bool(start))
    if not start:  # the policy that does nothing, which journals record as their start
        options["x0"] = np.zeros(points.size)
    return points


def _located(task: PolicyTask, name: str, given: Any) -> tuple[Layout, np.ndarray] | None:
    """The network and the weights of the option `name`."""
    if isinstance(given, Policy):
        return task._weights_of(given)
    if callable(given) or isinstance(given, str | Mapping):
        raise TypeError(
            f"{name} must be a Policy or a network's weights, not {given!r}. Load a file with "
            "Policy.load, and give a controller of your own as controller= with its space=."
        )
    return None if given is None else task._network(given)


def _tagged(points: Points, name: str, layout: Layout, weights: np.ndarray) -> np.ndarray:
    if layout not in points.layouts:
        raise ValueError(
            f"{name} is of another network ({layout}) than the one searched ({points.layouts[0]}). "
            "Give x0 and baseline of the same network."
        )
    return points.tagged(layout, weights)


def _best_of(journal: Any, label: Label, task: PolicyTask) -> np.ndarray:
    """The weights that an earlier search recommends, as a point of `task`."""
    x, ours = noisyport.read_journal(journal).x, task._space
    if "hidden" in label:
        sizes = AUTO if is_auto(label["hidden"]) else [tuple(label["hidden"])]
        inputs, outputs = task.scaling.centre.size, task._actions.outputs
        theirs = Points([Layout(inputs, each, outputs) for each in sizes])
        if theirs.places(x) is not None:
            network, weights = theirs.split(x)
            if layout := ours.find(network.hidden):
                return ours.tagged(layout, weights)
    raise ValueError(
        f"The warm_start journal {journal} is of another network or environment. Leave `hidden` "
        "out, and give the environment that wrote it."
    )
