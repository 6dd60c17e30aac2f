"""Importances beside Optuna's evaluators: python benchmarks/insight/importance.py [RUNS]

Each problem has 8 parameters with known total Sobol indices. Every method gets the same trials.
"""

import math
import sys
import warnings

import numpy as np
import optuna
from optuna import distributions, importance
from scipy.stats import spearmanr

import noisyport

TRIALS, NOISE = 100, 0.3  # the noise is a share of the deviation of the values over the space
FIRST_SEED = 1000
SIZES = np.array([1, 0.7, 0.5, 0.35, 0.25, 0.15, 0, 0])
REALS = {f"p{i}": noisyport.Float(0, 1) for i in range(8)}
MIXED = REALS | {
    "p0": noisyport.Float(1e-4, 1, log=True),
    "p1": noisyport.Int(0, 10),
    "p2": noisyport.Categorical(["a", "b", "c", "d"]),
}
PEERS = {
    "fANOVA": lambda: importance.FanovaImportanceEvaluator(seed=0),
    "impurity": lambda: importance.MeanDecreaseImpurityImportanceEvaluator(seed=0),
    "PED-ANOVA": lambda: importance.PedAnovaImportanceEvaluator(),
}


def bowl(z, sizes):
    return z**2 @ sizes


def waves(z, sizes):
    return np.sin(3 * z) ** 2 @ sizes


def coupled(z, sizes):
    return np.abs(z) @ sizes + 3 * z[..., sizes.argmax()] * z[..., np.argsort(sizes)[3]]


def steep(z, sizes):
    return np.exp(3 * z**2 @ sizes)


PROBLEMS = {"bowl": (bowl, REALS), "waves": (waves, REALS), "coupled": (coupled, REALS)}
PROBLEMS |= {"steep": (steep, REALS), "mixed": (bowl, MIXED)}


def share(value, parameter):
    """How far along its range a value lies."""
    if isinstance(parameter, noisyport.Categorical):
        return (2 * parameter.choices.index(value) % 5) / 4
    scale = math.log if parameter.log else float
    return (scale(value) - scale(parameter.low)) / (scale(parameter.high) - scale(parameter.low))


def distribution(p):
    if isinstance(p, noisyport.Categorical):
        return distributions.CategoricalDistribution(p.choices)
    whole = isinstance(p, noisyport.Int)
    kind = distributions.IntDistribution if whole else distributions.FloatDistribution
    return kind(p.low, p.high, log=p.log)


def truth(mean, space, rng, count=20_000):
    """The total Sobol indices, and the deviation of the values."""
    a, b = rng.random((2, count, len(space)))
    for i, p in enumerate(space.values()):
        if not isinstance(p, noisyport.Float):
            values = getattr(p, "choices", None) or range(p.low, p.high + 1)
            a[:, i], b[:, i] = rng.choice([share(v, p) for v in values], (2, count))
    effects = [np.mean((mean(np.where(own, b, a)) - mean(a)) ** 2) for own in np.eye(8, dtype=bool)]
    return np.array(effects) / sum(effects), mean(a).std()


def trials_of(searcher, f, space, seed):
    """Pairs of a point and its value."""
    rows, known = [], {name: distribution(p) for name, p in space.items()}

    def noted(x):
        rows.append((dict(x), f(x)))
        return rows[-1][1]

    if searcher == "noisyport":
        noisyport.minimize(noted, space=space, budget=TRIALS, seed=seed)
        return rows
    samplers = {"random": optuna.samplers.RandomSampler, "TPE": optuna.samplers.TPESampler}
    study = optuna.create_study(sampler=samplers[searcher](seed=seed))
    for _ in range(TRIALS):
        trial = study.ask(known)
        study.tell(trial, noted(trial.params))
    return rows


def one_run(searcher, shape, space, seed):
    """For each method, its rank correlation with the truth and the share that it misplaces."""
    rng = np.random.default_rng(seed)
    sizes, centre = rng.permutation(SIZES), rng.uniform(0.25, 0.75, 8)
    shares, deviation = truth(lambda u: shape(u - centre, sizes), space, rng)

    def f(x):
        u = np.array([share(x[name], p) for name, p in space.items()])
        return float(shape(u - centre, sizes) + NOISE * deviation * rng.normal())

    rows, study = trials_of(searcher, f, space, seed), optuna.create_study()
    known = {name: distribution(p) for name, p in space.items()}
    for x, value in rows:
        study.add_trial(optuna.trial.create_trial(params=x, distributions=known, value=value))
    found = [noisyport.explain(rows, space=space).importance]
    found += [importance.get_param_importances(study, evaluator=make()) for make in PEERS.values()]
    found = np.array([[each[name] for name in space] for each in found])
    return [(spearmanr(each, shares)[0], np.abs(each - shares).sum() / 2) for each in found]


def main(runs):
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore")
    print("| trials from | problem | noisyport |", " | ".join(PEERS), "|")
    print("| --- | --- |" + " ---: |" * 4)
    seeds = range(FIRST_SEED, FIRST_SEED + runs)
    for searcher in "random", "TPE", "noisyport":
        rows = {
            name: np.mean([one_run(searcher, *problem, seed) for seed in seeds], axis=0)
            for name, problem in PROBLEMS.items()
        }
        for name, row in [*rows.items(), ("all five", np.mean([*rows.values()], axis=0))]:
            cells = " | ".join(f"{rank:.2f} ({wrong:.0%})" for rank, wrong in row)
            print(f"| {searcher} | {name} | {cells} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 4)
