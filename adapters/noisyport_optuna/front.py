"""The front of a study with several objectives, in Optuna's parameters.

It is read from the trials alone, so it does not depend on the solvers that are installed. Its
points are those of trials, since only a trial shows which parameters the objective draws together.
"""

from __future__ import annotations

import dataclasses
import math

import noisyport
from noisyport.adapter import stored_front
from noisyport_optuna import outcome
from noisyport_optuna.evaluations import whole_space
from noisyport_optuna.planner import Planner
from noisyport_optuna.replica import horizon
from noisyport_optuna.space import point_of


def front_of(planner: Planner, names: list[str] | None) -> noisyport.Front:
    log = planner.log
    options = planner.settings.options(log.directions, names)
    space = whole_space(log, planner.distributions, {})
    unused = space.middle()  # a parameter that a trial did not draw may have had any value
    finished = [trial for _, trial in sorted(log.finished.items())]
    trials = [trial for trial in finished if trial.params and space.holds(unused | point_of(trial))]
    failed = [math.isnan(outcome.value(trial)) for trial in finished]
    if all(math.isnan(outcome.value(trial)) for trial in trials):
        raise noisyport.OptimizationError(
            f"None of the {len(finished):,} trials has both parameters and finite values, so there "
            "is no front. Run more trials, or enqueue one that works."
        )
    points = [space.nearest(unused | point_of(trial)) for trial in trials]
    # Final trials go over the front's points in turn, so the first few do not show the whole front.
    ended = bool(log.latest and log.head + 1 == horizon(log.latest.n_trials, log.head))
    purposes = {number: record.purpose for number, record in log.records.items()}
    front = stored_front(
        points,
        outcome.vectors(trials, len(log.directions)),
        space=space.parameters(),
        measured=outcome.measured(trials, log.constraints),
        final=[ended and purposes.get(trial.number) == "final" for trial in trials],
        tried_only=True,
        history=noisyport.History(spent=log.spent()),
        **{name: options[name] for name in ("directions", "size", "limits")},
    )

    def drawn(point: noisyport.FrontPoint) -> noisyport.FrontPoint:
        nearest = min(range(len(points)), key=lambda row: space.distance(points[row], point.x))
        constraints = outcome.named(point.constraints, log.constraints)
        return dataclasses.replace(point, x=dict(trials[nearest].params), constraints=constraints)

    offered = tuple(map(drawn, front.points))
    return dataclasses.replace(front, points=offered, nfev=len(finished), failures=sum(failed))
