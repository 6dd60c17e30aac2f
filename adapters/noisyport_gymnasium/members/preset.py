"""What "default" stands for in a search of networks, and how other solvers join it."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

import noisyport
from noisyport_gymnasium.members.evolution import Evolution, Recipe
from noisyport_gymnasium.members.subspace import Subspace
from noisyport_gymnasium.members.trial import Trial
from noisyport_gymnasium.points import Points
from noisyport_gymnasium.solvers import Factory, is_default, named, resolved

OPENING = Trial(0.08, 0)
# A scout's gains come late. After one such trial, the budget affords no second one.
SCOUTING = Trial(1 / 3, 6)
FROM_SMALL, FITTING, CLIMBING = Trial(0.25, 6), Trial(0.15, 8), Trial(0.25, 4)
# The first weights' deviation, as in Wong and others, "Solving Deep Reinforcement Learning Tasks
# with Evolution Strategies and Linear Policy Networks".
SMALL = 0.1
MOST_FITTED = 300  # weights; beyond, a fit takes longer than its episodes


def members(solvers: list[Any], points: Points, x0: np.ndarray, given: bool) -> list[Any]:
    """The factories for `solvers`. The default starts at `x0` only if that was `given`."""
    factories: list[Any] = []
    for solver in solvers:
        if is_default(solver):
            factories += _default(points, x0 if given else None)
            continue
        name, factory = resolved(solver)
        inside = functools.partial(Subspace, factory=factory, points=points, start=x0)
        factories.append(named(name, inside) if callable(factory) else solver)
    return factories


def _default(points: Points, start: np.ndarray | None) -> Iterator[Factory]:
    """In the order of their trials. With a `start`, all search its network and none scouts."""
    layouts = sorted(points.layouts, key=lambda layout: layout.hidden)
    layouts = layouts if start is None else [points.split(start)[0]]
    smallest, largest = layouts[0], layouts[-1]
    scouts = start is None and bool(largest.hidden)
    built: dict[Recipe, Evolution] = {}  # the latest, since a journal's replay may build them again

    def evolution(recipe: Recipe) -> Factory:
        name = f"{recipe.layout}, scouted" if recipe.scouts else str(recipe.layout)

        def build(context: noisyport.Context) -> Evolution:
            built[recipe] = Evolution(context, points, recipe, start)
            return built[recipe]

        return named(name, build)

    def plugin(name: str, step: float, trial: Trial, **options: Any) -> Factory:
        def build(context: noisyport.Context) -> Subspace:
            x = points.tagged(smallest, smallest.start(context.rng)) if start is None else start
            return Subspace(context, noisyport.solver(name, **options), points, x, step, trial)

        return named(f"{smallest}, {name}", build)

    # The plan affords a trial of half of what is left, and the opening has had its share by then.
    ample = 2.3 * SCOUTING.length(largest, None) if scouts else math.inf
    opening = Recipe(smallest, OPENING, opens=True, ample=ample)
    yield evolution(opening)
    if scouts:
        yield evolution(Recipe(largest, SCOUTING, scouts=True))
    if len(layouts) > 2:  # more weights are no help where returns are mostly chance
        yield evolution(Recipe(layouts[-2], CLIMBING, defers=lambda: built[opening].noisy))
    step = SMALL * math.sqrt(smallest.inputs)  # a layer divides by that root
    yield plugin("cma", step, FROM_SMALL)
    if smallest.dimension <= MOST_FITTED:
        yield plugin("regression", step, FITTING, restarts=False)
