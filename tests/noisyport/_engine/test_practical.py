"""The default plan: shares follow the races, and a member with `wins_ties` wins close ones."""

import numpy as np
import pytest

from noisyport import Schedule, minimize


def gaussian(rng, size):
    return 0.1 * rng.standard_normal(size)


@pytest.fixture
def run(scripted):
    """A favourite that sits at 1, and a rival at the given level, under noise of deviation 0.1."""

    def call(level, budget=6000, seed=0, noise=gaussian, **options):
        favourite, rival = (
            scripted(name, c=c, alpha=0, tag=tag, growth=0.05)
            for tag, (name, c) in enumerate([("favourite", 1), ("rival", level)])
        )
        favourite.kind = type("Favourite", (favourite.kind,), {"wins_ties": True})
        rng = np.random.default_rng(seed)

        def f(x):
            return x[:, 0] + noise(rng, len(x))

        solvers = [favourite, rival]
        return minimize(f, [3, 0, 0], solvers=solvers, budget=budget, vectorized=True, **options)

    return call


def test_it_wins_what_is_too_close_to_call(run):
    winners = [c.winner for seed in range(8) for c in run(0.999, seed=seed).history.comparisons]
    assert winners.count("favourite") > 0.85 * len(winners)


def test_rare_wild_values_do_not_hide_a_better_rival(run):
    def wild(rng, size):
        return (rng.random(size) < 0.15) * rng.standard_cauchy(size)

    assert [run(0.999, seed=seed, noise=wild).solver for seed in range(8)].count("rival") >= 7


def test_a_clearly_better_rival_takes_the_lead_and_most_of_the_budget(run):
    result = run(0.5)
    assert result.solver == "rival"
    assert result.history.spent["rival"] > 3 * result.history.spent["favourite"]


def test_a_rival_that_ties_keeps_more_turns_than_one_that_is_beaten(run):
    tied, beaten = (
        np.median([run(level, seed=seed).history.spent["rival"] for seed in range(5)])
        for level in (1, 2)
    )
    assert tied > 3 * beaten > 0


def test_a_tie_is_called_a_tie(run):
    history = run(1).history
    assert len(history.ties) > len(history.comparisons) / 2
    assert "tied" in str(history)
    assert not run(2).history.ties


@pytest.mark.parametrize("budget", [40, 300])
def test_a_named_solver_gets_a_fair_trial_in_a_short_run(run, budget):
    assert run(0.5, budget=budget).solver == "rival"


def test_the_papers_schedule_has_no_favourite(run):
    history = run(0.5, budget=300, schedule=Schedule.paper()).history
    assert history.comparisons[0].winner == "rival"
