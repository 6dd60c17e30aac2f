"""The final trials: fresh evaluations of the recommendation, which decide nothing."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from noisyport._engine.batch import OpenBatch
from noisyport._engine.events import FinalSamples, Issued
from noisyport._engine.instances import Instances
from noisyport._engine.tally import Tally
from noisyport.models.noise import Noise

ENDLESS = 1 << 20  # slots; a final batch is never filled
# The final sample's size is settled this far through the budget: late enough to have seen the noise
# near the recommendation, and early enough that no batch has run into what it may need.
SETTLED_AT = 0.75
LARGEST = 0.1  # of the budget, since the point matters more than its error bar
FEWEST_COMPARED = 4  # samples of each point, with which Welch's interval begins to hold its level
# The shares of a budget that may go to one pass over the instances, and to each point's two.
# A test set may take twice as much for its one pass, since the user has asked for just that mean.
ONE_PASS, TWO_PASSES = 0.25, 0.1
BASELINE = "baseline"  # the purpose of its trials, and the name in place of their solver's


def reserve(budget: int) -> int:
    """How many evaluations of a budget go to the final estimate by default."""
    return min(budget, max(2, round(0.6 * math.sqrt(budget))))


def enlarged_reserve(budget: int, noise: Noise) -> int:
    """The same, once the noise is known. It is larger only if that is skewed."""
    needed = noise.samples_needed if noise.sure else 0
    return max(reserve(budget), min(needed, int(LARGEST * budget)))


def final_size(samples: int, budget: int, points: int, instances: Instances | None) -> int:
    """The default for all the final trials, where one point alone would get `samples`."""
    if instances:
        size, tested = len(instances.final), len(instances.items) > instances.searched
        if points * size > ONE_PASS * (1 + tested) * budget:
            samples = max(samples, int(LARGEST * budget))
        else:
            passes = 2 if 2 * size <= TWO_PASSES * budget else 1
            samples = size * max(passes, round(samples / size))
    if points > 1:
        samples = max(samples, min(FEWEST_COMPARED, budget // 6))
    return min(points * samples, budget)


def reserve_to_finish(used: int) -> int:
    """The reserve of a search that is ended early. It is at least 2, which give an error bar."""
    return reserve(max(used, 4))


def search_budget(budget: int | None, final: int | None) -> int | None:
    """What the final estimate leaves of a budget."""
    if budget is None:
        return None
    return max(budget - (reserve(budget) if final is None else final), 1)


class Final:
    """The final trials of a `point`, and those of the baseline, which take turns with them.

    The two batches share their seeds and their instances, slot by slot. `x` and `baseline` are in
    the user's form.
    """

    def __init__(self, point: np.ndarray, x: Any, solver: str, samples: int, baseline: Any) -> None:
        self.point, self.solver = point, solver
        self.answer = OpenBatch(point[None], samples + ENDLESS, solver, "final")
        self.answer.decoded = np.array([x])
        self.batches = {"final": self.answer}  # by purpose
        if baseline is not None:
            self.batches[BASELINE] = OpenBatch(point[None], self.answer.total, BASELINE, BASELINE)
            self.batches[BASELINE].decoded = np.array([baseline])
        self._shared: dict[tuple[str, int], tuple[int, int]] = {}  # a slot's seed and instance

    def holds(self, batch: OpenBatch) -> bool:
        return self.batches.get(batch.purpose) is batch

    def next_batch(self) -> OpenBatch:
        batch = min(self.batches.values(), key=lambda batch: batch.issued)
        if batch.issued == batch.total:
            batch.total *= 2
        return batch

    def share(self, batch: OpenBatch, room: float) -> float:
        """How many of `room` trials may come from `batch`, so that the two end up level."""
        issued = sum(each.issued for each in self.batches.values())
        return float(np.ceil((room + issued) / len(self.batches))) - batch.issued

    def note(self, issued: Issued) -> None:
        """Keep the seeds and the instances of trials that are told."""
        if issued.batch.paired:
            self._note(issued.purpose, issued.slot, issued.seeds, issued.instances)

    def _note(self, purpose: str, first: int, seeds: Any, instances: Any) -> None:
        if len(self.batches) == 1 and not self.answer.deal:  # nothing is to be matched with them
            return
        instances = [-1] * len(seeds) if instances is None else instances
        for slot, shared in enumerate(zip(seeds, instances, strict=True), first):
            self._shared[purpose, slot] = shared

    def restore(self, purpose: str, samples: FinalSamples | None, sign: float) -> None:
        if samples and (batch := self.batches.get(purpose)):
            slot, _ = batch.take(len(samples.values))
            batch.record(slot, sign * samples.values, samples.stderr)
            batch.constraints = [] if samples.constraints is None else [samples.constraints]
            if samples.seeds is not None:
                self._note(purpose, slot, samples.seeds, samples.instances)

    def samples(self, purpose: str, sign: float) -> FinalSamples:
        batch = self.batches[purpose]
        slots, values, errors = batch.samples()
        measured = np.vstack(batch.constraints) if batch.constraints else None
        found = FinalSamples(batch.decoded[0].copy(), batch.solver, sign * values, errors, measured)
        if not (self._shared and slots.size):
            return found
        seeds, instances = np.array([self._shared[purpose, slot] for slot in slots.tolist()]).T
        return found._replace(seeds=seeds, instances=instances if batch.deal else None)


def fallback_point(batch: OpenBatch, tally: Tally, planned: int) -> np.ndarray | None:
    """Where to go if the recommendation turns out to fail: the nearest point that did not.

    That takes more failures in a row than the run's rate of failure explains.
    """
    values = batch.samples()[1]
    if np.isfinite(values).any() or tally.lowest_at is None:
        return None
    rate = max(tally.failures - len(values), 0) / max(tally.nfev - len(values), 1)
    if rate ** len(values) > 0.01 and len(values) < planned / 2:
        return None
    points = np.vstack([*tally.recent, tally.lowest_at])
    distances = np.linalg.norm(points - batch.points[0], axis=1)
    return points[np.where(distances > 0, distances, np.inf).argmin()] if distances.any() else None
