"""The score: the share of the best hypervolume of 12 points that the offered points miss.

Each objective runs from 0 to 1 along the true front, and volumes are measured up to 1.1.
`python benchmarks/front/score.py` searches for the true fronts again, and writes `fronts.json`.
"""

from __future__ import annotations

import functools
import json
from pathlib import Path
from typing import Any

import moocore
import numpy as np
from problems import PROBLEMS, Point

SIZE, REFERENCE, NOISE = 12, 1.1, 0.1
FRONTS = Path(__file__).with_name("fronts.json")


@functools.cache
def _front(name: str) -> dict[str, Any]:
    return {key: np.array(value) for key, value in json.loads(FRONTS.read_text())[name].items()}


def objectives(name: str) -> int:
    return len(_front(name)["ideal"])


def scaled(name: str, values: Any) -> np.ndarray:
    return (np.asarray(values) - _front(name)["ideal"]) / _front(name)["span"]


def sample(name: str, p: Point, rng: np.random.Generator) -> list[float]:
    problem, span = PROBLEMS[name], _front(name)["span"]
    if problem.sample:
        return list(map(float, problem.sample(p, rng)))
    return (problem.truth(p) + NOISE * span * rng.standard_normal(len(span))).tolist()


def volume(values: np.ndarray) -> float:
    return float(moocore.hypervolume(values, ref=[REFERENCE] * values.shape[1]))


def score(name: str, points: list[Point]) -> float:
    values = scaled(name, [PROBLEMS[name].truth(p) for p in points])
    return 1 - volume(values) / float(_front(name)["best"])


def best_few(values: np.ndarray) -> list[int]:
    """Up to `SIZE` rows with a large hypervolume: greedily, and then by exchanges."""
    rows, chosen = np.flatnonzero(moocore.is_nondominated(values)).tolist(), []
    for step in range(4 * SIZE if len(rows) > SIZE else 0):
        chosen = chosen[1:] if step >= SIZE else chosen
        others = [row for row in rows if row not in chosen]
        chosen.append(max(others, key=lambda row: volume(values[[*chosen, row]])))
    return chosen or rows


def _decoded(space: dict[str, Any], u: np.ndarray) -> Point:
    def value(kind: Any, share: float) -> Any:
        if not isinstance(kind, tuple):
            return kind[min(int(share * len(kind)), len(kind) - 1)]
        low, high = kind[:2]
        return low * (high / low) ** share if len(kind) > 2 else low + share * (high - low)

    return {name: value(kind, s) for (name, kind), s in zip(space.items(), u.tolist(), strict=True)}


def _search(name: str) -> dict[str, Any]:
    """Evolve an archive of the true front, and then the best 12 points of it."""
    (space, truth, _, effort), rng = PROBLEMS[name], np.random.default_rng(0)

    def values(points: np.ndarray) -> np.ndarray:
        return np.array([truth(_decoded(space, u)) for u in points], dtype=float)

    def moved(points: np.ndarray) -> np.ndarray:
        sizes = 10 ** rng.uniform(-2.5, 0, (len(points), 1)) * (rng.random(points.shape) < 0.4)
        return np.clip(points + sizes * rng.standard_normal(points.shape), 0, 1)

    u = np.clip(rng.uniform(-0.1, 1.1, (effort // 8, len(space))), 0, 1)
    y = values(u)
    for _ in range(50):
        # A trade of over 1,000 to 1 is not counted as part of the front.
        z = y / y[moocore.is_nondominated(y)].std(axis=0)
        kept = np.flatnonzero(moocore.is_nondominated(z + 1e-3 * z.sum(axis=1, keepdims=True)))
        ends = np.r_[y[kept].argmin(axis=0), y[kept].argmax(axis=0)]
        kept = kept[np.unique(np.r_[ends, rng.permutation(len(kept))[:500]])]
        u, y = u[kept], y[kept]
        parents = np.r_[np.tile(y.argmin(axis=0), effort // 1000), rng.choice(len(u), effort // 90)]
        new = moved(u[parents])
        u, y = np.vstack([u, new]), np.vstack([y, values(new)])
    front = y[: len(kept)]
    ideal, span = front.min(axis=0), np.ptp(front, axis=0)
    z = (y - ideal) / span
    whole, chosen = volume(z), best_few(z)
    u, z = u[chosen], z[chosen]
    for step in range(effort // 3):
        trial, new = z.copy(), moved(u[[row := step % len(u)]])
        trial[row] = (values(new)[0] - ideal) / span
        if volume(trial) > volume(z):
            u[row], z = new[0], trial
    return {"ideal": ideal.tolist(), "span": span.tolist(), "best": volume(z), "whole": whole}


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(_search(name))}" for name in PROBLEMS)
    FRONTS.write_text("{\n" + ",\n".join(lines) + "\n}\n")
