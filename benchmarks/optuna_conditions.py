"""Regret on generated conditional spaces, beside TPE and beside `minimize`.

    python benchmarks/optuna_conditions.py

A problem is a tree of choices with 10 to 30 parameters. Its regret is the true loss of the
parameters that are offered, over the mean loss of random ones. TPE is multivariate and grouped, and
its answer is the trial with the best posterior mean of a Gaussian process. `minimize` is given the
conditions, which the sampler has to infer. The targets are 0.6 times TPE and 1.15 times `minimize`.

The last line counts the studies that prefer a bowl which is mostly poor to a constant.
"""

import argparse
import json
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import optuna

import noisyport
from noisyport import Categorical, Float, Int
from noisyport_optuna import PortfolioSampler

FLOOR = 1e-3  # of a regret, so that no one run dominates a mean
ON_A_BOUND = 0.25  # the share of the numbers whose best value is at one end


class Tree:
    """A loss that is 0 at one point. Each parameter that is on adds a term, and some interact."""

    def __init__(self, seed):
        rng = np.random.default_rng([seed, 0])
        self.space, self._costs, self._bowls = {}, {}, {}
        size, branches = rng.integers(10, 31), []
        while len(self.space) < size:
            name, shared = f"p{len(self.space):02}", not branches or rng.random() < 0.2
            when = None if shared else branches[rng.integers(len(branches))]
            if not branches or rng.random() < 0.15:
                count = int(rng.integers(2, 5))
                self.space[name] = Categorical(range(count), when=when)
                self._costs[name] = rng.permutation([0, *rng.uniform(0.05, 0.6, count - 1)])
                branches += [{name: [choice]} for choice in range(count)]
                if count > 2:
                    branches.append({name: rng.choice(count, 2, replace=False).tolist()})
                continue
            kinds = [Float(0, 1, when=when), Float(1e-4, 1, log=True, when=when)]
            kinds += [Int(1, 12, when=when), Float(0, 1, step=0.05, when=when)]
            kind = self.space[name] = kinds[rng.choice(4, p=[0.4, 0.3, 0.2, 0.1])]
            best = rng.integers(2) if rng.random() < ON_A_BOUND else rng.random()
            steps = 11 if isinstance(kind, Int) else 20 if kind.step else None
            best = round(best * steps) / steps if steps else best
            self._bowls[name] = best, rng.lognormal(0, 1), rng.normal()
        study = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed))
        self._scale = np.mean([self._loss(self.draw(study.ask())) for _ in range(200)])
        self._noise = 0.03 * 10 ** rng.random()

    def draw(self, trial):
        x = {}
        for name, p in self.space.items():
            if any(x.get(parent) not in values for parent, values in (p.when or {}).items()):
                continue
            if isinstance(p, Categorical):
                x[name] = trial.suggest_categorical(name, p.choices)
            elif isinstance(p, Int):
                x[name] = trial.suggest_int(name, p.low, p.high)
            else:
                x[name] = trial.suggest_float(name, p.low, p.high, log=p.log, step=p.step)
        return x

    def _share(self, name, value):
        p = self.space[name]
        low, at, high = (np.log if p.log else np.array)([p.low, value, p.high])
        return (at - low) / (high - low)

    def _loss(self, x):
        loss, mixed = sum(self._costs[k][v] for k, v in x.items() if k in self._costs), 0.0
        for name in sorted(x.keys() & self._bowls.keys()):
            best, weight, mixing = self._bowls[name]
            error = self._share(name, x[name]) - best
            loss, mixed = loss + weight * error**2, mixed + mixing * error
        return loss + np.log1p(mixed**2) / 2

    def regret(self, x):
        return self._loss(x) / self._scale

    def objective(self, seed):
        rng = np.random.default_rng([seed, 1])
        return lambda x: self.regret(x) + self._noise * rng.normal()

    def features(self, x):
        """A column for each choice and each number. A number that is off is in its middle."""
        choices = [x.get(k) == c for k, costs in self._costs.items() for c in range(len(costs))]
        return choices + [self._share(k, x[k]) if k in x else 0.5 for k in self._bowls]


def studied(sampler, tree, trials, seed):
    study, f = optuna.create_study(sampler=sampler), tree.objective(seed)
    study.optimize(lambda trial: f(tree.draw(trial)), n_trials=trials)
    return study


def sampler(tree, trials, seed):
    study = studied(PortfolioSampler(seed, trials), tree, trials, seed)
    return study.sampler.recommend(study)


def minimize(tree, trials, seed):
    return noisyport.minimize(tree.objective(seed), space=tree.space, budget=trials, seed=seed).x


def tpe(tree, trials, seed):
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import Matern, WhiteKernel

    peer = optuna.samplers.TPESampler(seed=seed, multivariate=True, group=True)
    done = studied(peer, tree, trials, seed).trials
    points = np.array([tree.features(trial.params) for trial in done], dtype=float)
    kernel = 1.0 * Matern(np.full(points.shape[1], 2.0), (0.1, 30), nu=2.5) + WhiteKernel(0.1)
    model = GaussianProcessRegressor(kernel, normalize_y=True).fit(points, [t.value for t in done])
    return done[model.predict(points).argmin()].params


def quietly():
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore")


def regret(entrant, trials, seed):
    tree = Tree(seed)
    return max(float(tree.regret(entrant(tree, trials, seed))), FLOOR)


def finds_the_bowl(noise, seed):
    rng = np.random.default_rng(seed)

    def objective(trial):
        flat = trial.suggest_categorical("kind", ["flat", "bowl"]) == "flat"
        return (1 if flat else (trial.suggest_float("x", -10, 10) - 7) ** 2) + noise * rng.normal()

    study = optuna.create_study(sampler=PortfolioSampler(seed, 100))
    study.optimize(objective, n_trials=100)
    return abs(study.sampler.recommend(study).get("x", 0) - 7) < 1


def ratio(ours, theirs):
    """Of the geometric means, with a 95% interval over the problems."""
    logs = np.log(ours) - np.log(theirs)
    means = np.random.default_rng(0).choice(logs, (2000, len(logs))).mean(axis=1)
    return "{:.2f} ({:.2f} to {:.2f})".format(
        *np.exp([logs.mean(), *np.percentile(means, [2.5, 97.5])])
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--problems", type=int, default=20)
    parser.add_argument("--first", type=int, default=1000, help="seed; tune on those below 1000")
    parser.add_argument("--trials", type=int, nargs="*", default=[100, 500])
    parser.add_argument("--bowls", type=int, default=20, help="studies for the last line")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--cache", type=Path, help="a JSON file that keeps TPE's regrets")
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.problems)
    cache = options.cache
    peers = json.loads(cache.read_text()) if cache and cache.exists() else {}
    print("| trials | `PortfolioSampler` | `minimize` | TPE | over TPE | over `minimize` |")
    print("| --- | ---: | ---: | ---: | ---: | ---: |")
    with ProcessPoolExecutor(options.workers, initializer=quietly) as pool:

        def over(chosen, function, *arguments):
            return [job.result() for job in [pool.submit(function, *arguments, s) for s in chosen]]

        for trials in options.trials:
            new = [seed for seed in seeds if f"{trials} {seed}" not in peers]
            found = zip(new, over(new, regret, tpe, trials), strict=True)
            peers |= {f"{trials} {seed}": value for seed, value in found}
            if cache:
                cache.write_text(json.dumps(peers))
            peer = [peers[f"{trials} {seed}"] for seed in seeds]
            ours, told = (over(seeds, regret, entrant, trials) for entrant in (sampler, minimize))
            means = [f"{np.exp(np.log(each).mean()):.2g}" for each in (ours, told, peer)]
            cells = [str(trials), *means, ratio(ours, peer), ratio(ours, told)]
            print("| " + " | ".join(cells) + " |", flush=True)
        bowls = range(options.first, options.first + options.bowls)
        exact, noisy = (sum(over(bowls, finds_the_bowl, noise)) for noise in (0, 0.3))
    if bowls:
        print(
            f"\nOf {len(bowls)} studies, {exact} find the bowl, and {noisy} under a noise of 0.3."
        )


if __name__ == "__main__":
    main()
