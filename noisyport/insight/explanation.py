"""Fits the models to a run's evaluations, and reads an `Insight` off them."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from noisyport._space import Space, decode_one
from noisyport._space.region import Region
from noisyport.insight.additive import Additive
from noisyport.insight.axes import Axis, axis, columns_of
from noisyport.insight.process import Process
from noisyport.insight.record import Evaluations, Record, unconstrained
from noisyport.insight.slices import Slice, judged
from noisyport.insight.summary import Insight, title
from noisyport.insight.table import Explored, evidence_of
from noisyport.models import Evidence, Rows, Surface
from noisyport.models.gaussian.surface import MEMORY
from noisyport.models.headroom import MOST_COORDINATES, headroom
from noisyport.parameters import Categorical

FEWEST = 6  # different points, below which no model is fitted
ENOUGH = 5  # points for each parameter, below which the shares are called rough
MOST_SLICES = 300  # the less important parameters get no slice, which bounds the time
MOST_SLICED = 3_000_000  # slices times coordinates, for the same reason
MOST_CONSTRAINTS, CONSTRAINT_MEMORY = 6, 40  # the tightest are modelled, on this many rows
CONSTRAINT_WIDTH = 20  # coordinates, beyond which so few rows teach a Gaussian process little
MOST_NAMED = 5  # parameters with a note about their bounds

Model = Process | Additive


def explain(record: Record | None, x: Any, maximize: bool, noise: str | None = None) -> Insight:
    """For the answer `x` in the user's form, or for the best evaluated point if that is None.

    `noise` is the kind that the run's result names.
    """
    if record and record.explained and record.explained[0] is x:
        return record.explained[1]
    if record is None or (found := record.load()) is None:
        raise ValueError(
            "This result does not hold its evaluations, so it cannot be explained. Run with "
            "journal=, and call explain() on what read_journal() gives."
        )
    with np.errstate(all="ignore"):
        insight = _explain(found, x, -1.0 if maximize else 1.0)
    if noise == "none":
        note = "The run saw no noise. If a seed or a split is fixed, this holds for that one only."
        insight = dataclasses.replace(insight, notes=(*insight.notes, note))
    record.explained = x, insight
    return insight


def _explain(found: Evaluations, x: Any, sign: float) -> Insight:
    space, region = unconstrained(found.space), found.space.region
    evidence, columns = evidence_of(found, space, sign), columns_of(space)
    rows = evidence.rows().take(np.isfinite(evidence.rows().values))
    if x is None and not len(rows.ids):
        raise ValueError("Every evaluation failed, so there is no point to explain.")
    given = [] if x is None else [space.encode("x", x)]
    domain = Explored(space, np.vstack([rows.points, *given]))
    surface, tried = Surface(domain, evidence, neutral=True), len(np.unique(rows.keys))
    enough = tried >= FEWEST or (tried > 1 and len(rows.ids) >= 2 * FEWEST)
    model = _model(domain, evidence, surface, MOST_COORDINATES) if enough else None
    point = given[0] if given else _best_evaluated(rows, model)
    free = [name for name, own in columns.items() if own.stop > own.start]
    blank = _blank(space, decode_one(space, point) if x is None else x, free)
    if not free:
        return dataclasses.replace(blank, headroom=0.0)
    if not model:
        why = "Every value was the same" if enough else "Too few points were evaluated"
        return dataclasses.replace(blank, notes=(f"{why}, so nothing is known of what matters.",))

    effects = np.nan_to_num(model.effects())
    shares = effects / effects.sum() if effects.any() else np.full(len(free), 1 / len(free))
    importance = blank.importance | dict(zip(free, shares.tolist(), strict=True))
    # A choice that switches other parameters on is judged with those at their best.
    base = np.where(space.active(point), point, _best_while_on(space, model.ranked))
    window, limits = domain.window, _limits(domain, evidence)
    slices: dict[Any, Slice] = {}
    for i in np.argsort(-shares, kind="stable")[: min(MOST_SLICES, MOST_SLICED // len(point))]:
        line = axis(space, window, base, free[i], columns[free[i]])
        allowed = _allowed(line, base, rows.points, region, limits)
        curve = model.along(base, line)
        slices[line.name] = judged(line, curve, allowed, model.noise, model.spread, sign)
    at_bounds = {name: each.pressed for name, each in slices.items() if each.pressed}
    notes = _notes(blank.x, slices, at_bounds, tried, len(free))
    if limits:
        notes += ("The headroom also counts gains that would break a measured constraint.",)
    return dataclasses.replace(
        blank,
        importance=importance,
        ranges=blank.ranges | {name: _range(each, blank) for name, each in slices.items()},
        headroom=headroom(surface, evidence, point, region.nearest if region else None),
        at_bounds=at_bounds,
        notes=notes,
        _slices=slices,
    )


def _best_evaluated(rows: Rows, model: Model | None) -> np.ndarray:
    """The best by the model, of those that come nearest to meeting the measured constraints."""
    rows = rows.pooled()
    excess = np.maximum(np.nan_to_num(rows.outputs[:, 1:]), 0).sum(axis=1)
    return rows.points[np.lexsort((model.mean(rows.points) if model else rows.values, excess))[0]]


def _blank(space: Space, x: Any, free: list[Any]) -> Insight:
    """What holds without any model: the shares are equal, and only x is as good as x."""
    parameters = getattr(space, "parameters", {})
    values = dict(x) if parameters else dict(enumerate(np.ravel(x).tolist()))
    choices = {k: tuple(p.choices) for k, p in parameters.items() if isinstance(p, Categorical)}
    ranges: dict[Any, tuple[Any, ...]] = {}
    for name in parameters or values:
        if name not in values:  # it is off, so any value will do
            ranges[name] = choices.get(name) or (parameters[name].low, parameters[name].high)
        elif name in choices:
            ranges[name] = (choices[name][parameters[name]._index(values[name])],)
        else:
            ranges[name] = values[name], values[name]
    sharing = free or list(ranges)
    importance = dict.fromkeys(ranges, 0.0) | dict.fromkeys(sharing, 1 / len(sharing))
    return Insight(x, importance, ranges, math.inf, _values=values, _choices=choices)


def _range(found: Slice, blank: Insight) -> tuple[Any, ...]:
    """It has the answer's own value exactly, which a grid may miss by rounding."""
    own = blank.ranges[found.axis.name]
    if not found.axis.on:
        return own
    both = [*own, *found.range]
    return (min(both), max(both)) if found.axis.ordered else found.range


def _model(domain: Explored, evidence: Evidence, surface: Surface, widest: int) -> Model | None:
    """The surface's process up to the `widest` dimension, and the additive model beyond."""
    if len(domain.start) <= widest:
        return Process(fit, evidence) if (fit := surface.fit()) else None
    values = evidence.rows().values
    if not np.nanmax(values) > np.nanmin(values):
        return None
    return Additive(domain.window, evidence)


def _best_while_on(space: Space, ranked: np.ndarray) -> np.ndarray:
    """Each coordinate as it is in the first of the `ranked` points that has it on."""
    return ranked[space.active(ranked).argmax(axis=0), np.arange(space.dimension)]


def _limits(domain: Explored, evidence: Evidence) -> list[Model]:
    """Models of the measured constraints that were broken most often."""
    rows, models = evidence.rows(), []
    rows = rows.take(np.isfinite(rows.outputs).all(axis=1))
    rows = rows.take(np.unique(np.linspace(0, len(rows.ids) - 1, MEMORY * 2).astype(int)))
    broken = (rows.outputs[:, 1:] > 0).sum(axis=0)
    for i in np.argsort(-broken, kind="stable")[: min(MOST_CONSTRAINTS, np.count_nonzero(broken))]:
        own = Evidence(len(domain.start))
        own.add(rows.points, rows.outputs[:, 1 + i])
        surface = Surface(domain, own, CONSTRAINT_MEMORY, neutral=True)
        if model := _model(domain, own, surface, CONSTRAINT_WIDTH):
            models.append(model)
    return models


def _allowed(
    line: Axis, x: np.ndarray, tried: np.ndarray, region: Region | None, limits: list[Model]
) -> np.ndarray:
    """Which values break no constraint by more than x does, and as choices have been tried."""
    allowed = np.ones(len(line.grid), dtype=bool)
    if not line.ordered:
        seen = np.unique(tried[:, line.columns], axis=0)
        allowed &= np.array([(seen == choice).all(axis=1).any() for choice in line.grid])
    if region:
        places = region.places(region.space.snap(line.through(x)))
        allowed &= np.array([not place.violation for place in places])
    for model in limits:
        excess = model.along(x, line).mean
        allowed &= excess <= max(excess[line.own], 0) + 0.01 * model.spread
    return allowed


def _notes(
    x: Any, slices: dict[Any, Slice], at_bounds: dict[Any, str], tried: int, size: int
) -> tuple[str, ...]:
    notes = []
    for name, side in list(at_bounds.items())[:MOST_NAMED]:
        which, end = ("lower", 0) if side == "low" else ("upper", -1)
        notes.append(
            f"{title(name, x)} is on its {which} bound, {slices[name].axis.values[end]:.6g}, and "
            "the values still improve there. It may be worth widening."
        )
    if (more := len(at_bounds) - MOST_NAMED) > 0:
        notes.append(f"The same holds for {more:,} more, which at_bounds lists.")
    if not any(each.shown for each in slices.values()):
        notes.append("No parameter's effect stands out from the noise, so the shares say little.")
    elif tried < ENOUGH * size:
        notes.append(f"{tried:,} points are few for {size:,} parameters, so the shares are rough.")
    if size > len(slices):
        notes.append(f"Only the {len(slices):,} most important parameters have a range.")
    return tuple(notes)
