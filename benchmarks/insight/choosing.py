"""`select` beside OCBA and successive halving: python benchmarks/insight/choosing.py [SCALE]

It drives the contest that `select` runs, without the loop that calls an objective. Every method
meets the same values of each candidate in the same order, which makes their differences precise.
"""

import math
import sys

import numpy as np
from scipy.special import ndtr

from noisyport import ocba
from noisyport._engine.choice.contest import Contest
from noisyport._engine.race import Entrant

# The candidates, the budget, the sizes of OCBA's first stage that are tried, and the runs.
SIZES = [
    (5, 200, (10, 20), 400),
    (20, 500, (5, 10), 300),
    (100, 1500, (5, 8), 150),
    (500, 4000, (3, 5), 80),
]
FIRST_SEED = 1000  # the constants were tuned on other seeds
NORMALS = np.random.default_rng(0).normal(size=1 << 22)


def spread(k, rng):
    means = 0.4 * rng.normal(size=k)
    return means, lambda who, z: means[who] + z


def one_ahead(k, rng):
    means = np.where(np.arange(k) == rng.integers(k), 0, 0.25 + 0.07 * math.log(k))
    return means, lambda who, z: means[who] + z


def unequal_noise(k, rng):
    means, sizes = 0.4 * rng.normal(size=k), np.exp(0.5 * rng.normal(size=k))
    return means, lambda who, z: means[who] + sizes[who] * z


def games(k, rng):
    means = rng.beta(6, 6, k)
    return means, lambda who, z: 1.0 * (ndtr(z) < means[who])


def run_times(k, rng):
    means = np.exp(0.3 * rng.normal(size=k))
    return means, lambda who, z: means[who] * np.exp(0.8 * z - 0.32)


PROBLEMS = [spread, one_ahead, unequal_noise, games, run_times]


def tie(k, rng):
    """In this case and the next ones, candidate 0 is the best by a hair."""
    return np.zeros(k), lambda who, z: z


def noisier_best(k, rng):
    return np.zeros(k), lambda who, z: np.where(who == 0, 3, 1) * z


def skewed_tie(k, rng):
    """Rare values are the good ones, so most means look worse than they are."""
    return np.zeros(k), lambda who, z: -np.exp(0.8 * z)


def tied_games(k, rng):
    return np.zeros(k), lambda who, z: 1.0 * (ndtr(z) < 0.8)


HARD = [tie, noisier_best, skewed_tie, tied_games]


def contest(k, budget, draw, paired=False):
    """The final standings. `draw` gets candidates, and how many values each has had before."""
    race = Contest([Entrant("", np.zeros(0))] * k, paired)
    while budget:
        batch = race.open(budget)
        slots = np.arange(batch.total)
        who, places = race._rows[batch.row(slots)], batch.seed_number(slots)
        for row in zip(who, places, draw(who, places), strict=True):
            race.record(*row)
        budget -= batch.total
    return race.standings()


class Sums:
    def __init__(self, k, draw):
        self.draw, (self.count, self.total, self.squares) = draw, np.zeros((3, k))

    def sample(self, counts):
        who = np.repeat(np.arange(len(counts)), counts)
        before = self.count - (counts.cumsum() - counts)
        values = self.draw(who, np.arange(len(who)) + before[who].astype(int))
        self.count += counts
        self.total += np.bincount(who, values, len(counts))
        self.squares += np.bincount(who, values**2, len(counts))
        return self.total / self.count


def by_ocba(k, budget, draw, first):
    """Chen, Lin, Yücesan and Chick's procedure, in 40 rounds after `first` samples each."""
    sums = Sums(k, draw)
    mean = sums.sample(np.full(k, first))
    while left := budget - int(sums.count.sum()):
        variance = np.maximum(sums.squares - sums.total * mean, 0) / (sums.count - 1)
        mean = sums.sample(ocba(mean, variance, sums.count, min(left, budget // 40)))
    return mean.argmin()


def by_halving(k, budget, draw):
    """Karnin, Koren and Somekh's procedure. It keeps earlier samples, which helps it."""
    sums, alive = Sums(k, draw), np.arange(k)
    for rounds in range(math.ceil(math.log2(k)), 0, -1):
        each = max((budget - int(sums.count.sum())) // (rounds * len(alive)), 1)
        mean = sums.sample(each * np.isin(np.arange(k), alive))
        alive = alive[mean[alive].argsort(kind="stable")[: math.ceil(len(alive) / 2)]]
    return alive[0]


def drawn(problem, k, seed):
    """The true means, and a `draw` for which each candidate has a stretch of its own in NORMALS."""
    rng = np.random.default_rng([seed, k])
    means, value = problem(k, rng)
    starts = rng.integers(len(NORMALS), size=k)
    return means, lambda who, places: value(who, NORMALS.take(starts[who] + places, mode="wrap"))


def one_run(problem, k, budget, firsts, seed):
    means, draw = drawn(problem, k, seed)
    standings, best = contest(k, budget, draw), means.argmin()
    pick, plausible = standings.order()[0], standings.plausible()
    _, low, high = standings.estimates()[pick]
    picks = [pick, by_halving(k, budget, draw), *(by_ocba(k, budget, draw, n) for n in firsts)]
    return [plausible[best], plausible.sum(), low <= means[pick] <= high, *(picks == best)]


def marked(case, k, budget, seeds, paired=False):
    """How often candidate 0 is marked. If `paired`, a seed moves each by its own amount."""

    def once(seed):
        _, draw = drawn(case, k, seed)
        rng = np.random.default_rng(seed)
        luck, follows = rng.normal(size=budget), paired * rng.uniform(0, 2, k)
        return contest(k, budget, lambda i, j: draw(i, j) + follows[i] * luck[j], paired)

    return np.mean([once(seed).plausible()[0] for seed in seeds])


def hardest(scale):
    print("\n| candidates | budget | case | best marked | when paired |")
    print("| ---: | ---: | --- | ---: | ---: |")
    for k, budget in (2, 60), (5, 200), (20, 200):
        seeds = range(FIRST_SEED, FIRST_SEED + math.ceil(scale * 300))
        for case in HARD:
            cells = " | ".join(f"{marked(case, k, budget, seeds, p):.1%}" for p in (False, True))
            print(f"| {k} | {budget} | {case.__name__.replace('_', ' ')} | {cells} |", flush=True)


def main(scale):
    print("| candidates | problem | select | OCBA | halving | best marked | marked | covered |")
    print("| ---: | --- |" + " ---: |" * 6)
    for k, budget, firsts, runs in SIZES:
        seeds = range(FIRST_SEED, FIRST_SEED + math.ceil(scale * runs))
        rows = {
            problem.__name__: np.mean([one_run(problem, k, budget, firsts, s) for s in seeds], 0)
            for problem in PROBLEMS
        }
        rows["all five"] = np.mean(list(rows.values()), 0)
        chosen = rows["all five"][5:].argmax()  # OCBA gets its better first stage, in hindsight
        for name, (marked, size, covered, ours, halving, *ocbas) in rows.items():
            picks = f"{ours:.1%} | {ocbas[chosen]:.1%} | {halving:.1%}"
            rest = f"{marked:.1%} | {size:.1f} | {covered:.0%}"
            print(f"| {k} | {name.replace('_', ' ')} | {picks} | {rest} |", flush=True)


if __name__ == "__main__":
    for table in main, hardest:
        table(float(sys.argv[1]) if sys.argv[1:] else 1.0)
