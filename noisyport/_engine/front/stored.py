"""The front of a stored run, from its evaluations alone. It needs no solver."""

from __future__ import annotations

from typing import Any

import numpy as np

from noisyport._engine.front.beliefs import Beliefs
from noisyport._engine.front.engine import add_table, labels
from noisyport._engine.front.estimates import Estimator, Fresh
from noisyport._engine.front.judge import offer
from noisyport._engine.front.objectives import Objectives
from noisyport._engine.instances import Instances
from noisyport._engine.team import Team
from noisyport._space import Space
from noisyport.front import Front
from noisyport.models.rows import keys_of


def front_of_rows(
    space: Space,
    objectives: Objectives,
    xs: list[Any],
    table: np.ndarray,
    final: np.ndarray,
    *,
    seeds: np.ndarray | None = None,
    instances: Instances | None = None,
    dealt: np.ndarray | None = None,
    tried_only: bool = False,
    **run: Any,
) -> Front:
    """`final` marks the fresh evaluations. Those after the last other row give the front's points.

    `dealt` has each row's instance, and `run` the fields of a `Front` that describe the run.
    """
    team = Team(space, np.random.default_rng(0), seeds is not None)
    beliefs = Beliefs(team, objectives, instances.searched if instances else 0)
    points = space.encode_all(xs, "points[{}]".format) if xs else np.zeros((0, space.dimension))
    dealt = np.full(len(xs), -1) if dealt is None else dealt
    seeds = labels(seeds, dealt, instances) if instances else seeds
    if (seen := ~final if instances else np.ones(len(xs), dtype=bool)).any():
        outputs, shared = objectives.minimised(table[seen]), None if seeds is None else seeds[seen]
        add_table(team.evidence, points[seen], 0 * outputs[:, 0], outputs, shared)
    rows = np.arange(np.flatnonzero(~final).max(initial=-1) + 1, len(xs))
    if rows.size and len(beliefs.succeeded().ids):
        _, first, which = np.unique(keys_of(space.snap(points[rows])), True, True)
        offered, shown = points[rows[first]], [xs[row] for row in rows[first]]
        fresh = Fresh(which, table[rows], dealt[rows])
    else:
        offered, fresh = offer(beliefs, False, tried_only), None
        given = dict(zip(keys_of(space.feasible(points)).tolist(), xs, strict=True)) if xs else {}
        decoded: Any = space.decode(offered) if len(offered) else []
        shown = list(map(given.get, keys_of(offered).tolist(), decoded))
    return Estimator(beliefs, offered, fresh, instances).front(shown, **run)
