"""The interval under noise that is not symmetric, and what the result says of it."""

import numpy as np
import pytest
import scipy.stats

from noisyport import Categorical, Float, Int, Portfolio, maximize, minimize, read_journal
from noisyport._engine.interval import estimate
from noisyport.models.noise import Noise

pytestmark = pytest.mark.usefixtures("no_opening")

BOX = [(-5, 5)] * 2


def game(seed, scores, rates):
    rng = np.random.default_rng(seed)
    return lambda x: rng.choice(scores, len(x), p=rates)


def play(seed, scores, rates, budget=100, **options):
    f = game(seed, scores, rates)
    return maximize(f, bounds=BOX, budget=budget, vectorized=True, seed=seed, **options)


@pytest.mark.parametrize(("wins", "games"), [(0, 3), (1, 6), (7, 13), (50, 50), (30, 1000)])
def test_wins_and_losses_get_the_exact_binomial_interval(wins, games):
    found = estimate(1.0 * (np.arange(games) < wins), None, Noise("outcomes", 1000, 0, 1))
    assert found.value == pytest.approx(wins / games)
    assert found.interval == pytest.approx(scipy.stats.binomtest(wins, games).proportion_ci())


@pytest.mark.parametrize("games", [2, 3, 6, 13, 50])
@pytest.mark.parametrize("rates", [(0.02, 0.95, 0.03), (0.3, 0.4, 0.3), (0.87, 0.1, 0.03)])
def test_the_interval_of_wins_draws_and_losses_covers(games, rates):
    scores, noise = np.array([0, 0.5, 1]), Noise("outcomes", 1000, 0, 1)
    counts = [(a, b, games - a - b) for a in range(games + 1) for b in range(games + 1 - a)]
    covered = 0
    for count, chance in zip(
        counts, scipy.stats.multinomial.pmf(counts, games, rates), strict=True
    ):
        if chance > 1e-5:
            low, high = estimate(scores.repeat(count), None, noise).interval
            assert 0 <= low < high <= 1
            covered += chance * (low <= scores @ rates <= high)
    assert covered >= 0.95


@pytest.mark.parametrize(
    ("scores", "rates"),
    [
        ([0, 1], [0.97, 0.03]),
        ([0, 1], [0.5, 0.5]),
        ([0, 1], [0, 1]),
        ([0, 0.5, 1], [0.1, 0.8, 0.1]),
        ([-1, 0, 1], [0.6, 0.2, 0.2]),
        ([0, 1, 3], [0.3, 0.4, 0.3]),
    ],
)
def test_the_interval_of_a_game_stays_in_range_and_has_a_width(scores, rates):
    for seed in range(5):
        result = play(seed, scores, rates)
        low, high = result.interval
        assert result.noise == "outcomes"
        assert min(scores) <= low <= result.fun <= high <= max(scores)
        assert min(high - low, result.stderr) > 0
        assert "luck" not in str(result)


def test_a_game_that_is_never_won_prints_no_negative_zero_and_no_certainty():
    result = maximize(lambda x: False, bounds=BOX, budget=100, seed=0)
    assert "fun: 0 ± 0.091 (standard error), 95% interval [0, 0.459]" in str(result)
    assert "the range of the outcomes is a guess" in result.caution
    assert not np.signbit([result.fun, *result.interval, result.luckiest]).any()
    assert not np.signbit([shot.estimate for shot in result.history.trace]).any()


def test_negated_wins_keep_their_side_of_zero():
    result = minimize(lambda x: -0.0, bounds=BOX, budget=100, seed=0)
    assert result.interval == pytest.approx((-0.459, 0), abs=0.001)


def test_rare_wins_enlarge_the_final_sample_unless_it_is_given():
    assert play(0, [0, 1], [0.95, 0.05], 1000).samples == 100
    assert play(0, [0, 1], [0.95, 0.05], 1000, final=20).samples < 40
    assert play(0, [0, 1], [0.5, 0.5], 1000).samples < 40


def test_an_enlarged_final_sample_survives_a_resume_with_other_workers(tmp_path):
    f, path = game(0, [0, 1], [0.95, 0.05]), tmp_path / "run.jsonl"
    for workers, until in (1, 470), (2, 500):
        with Portfolio(bounds=BOX, budget=500, seed=0, workers=workers, journal=path) as portfolio:
            while portfolio.nfev < until:
                portfolio.tell(portfolio.ask(), f([0])[0])
            result = portfolio.result()
    assert result.samples == result.history.spent["final estimate"] >= 50
    assert str(read_journal(path)) == str(result)


def test_the_trace_of_a_game_is_its_win_rate():
    trace = play(0, [0, 1], [0.7, 0.3], 2000).history.trace
    late = np.array([shot.estimate for shot in trace if shot.nfev > 500])
    assert len(late) > 5
    assert np.abs(late - 0.3).max() < 0.15


def test_without_noise_the_estimate_is_exact_and_nothing_is_luck():
    def f(x):
        return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)

    result = minimize(f, [1.02, 0.98, 1.02, 0.98, 1.02], bounds=[(-5, 5)] * 5, budget=200, seed=0)
    assert (result.noise, result.caution, result.stderr) == ("none", None, 0)
    assert result.interval == (f(result.x), f(result.x))
    assert "luck" not in str(result)


def test_a_run_too_short_to_show_a_tail_says_so(noisy_sphere):
    short, long = (minimize(noisy_sphere(1), bounds=BOX, budget=n, seed=0) for n in (30, 200))
    assert "caution: The run has seen too little of the noise" in str(short)
    assert (long.noise, long.caution) == ("other", None)


def test_failed_fresh_evaluations_are_a_caution():
    found = estimate(np.array([1, np.nan, 2, 4]), None, Noise("other", 1000))
    assert found.samples == 3
    assert found.caution.startswith("1 of the 4 fresh evaluations failed")


def test_equal_fresh_values_in_a_noisy_run_are_a_caution():
    assert "all the same" in estimate(np.full(4, 7.0), None, Noise("other", 1000)).caution


SKEWED = {  # each with a mean of 0
    "loss": lambda rng, n: 30 * (rng.random(n) < 1 / 30) - 1 + rng.normal(0, 0.3, n),
    "prize": lambda rng, n: 1 - 20 * (rng.random(n) < 1 / 20),
    "log-normal": lambda rng, n: rng.lognormal(0, 1, n) - np.exp(0.5),
}


def bowl(noise, budget, seed, **options):
    """The result, and whether its interval holds the true mean."""
    rng = np.random.default_rng(seed)

    def f(x):
        return np.sum((x - 1) ** 2, axis=1) + noise(rng, len(x))

    result = minimize(f, bounds=BOX, budget=budget, vectorized=True, seed=seed, **options)
    return result, result.interval[0] <= np.sum((result.x - 1) ** 2) <= result.interval[1]


@pytest.mark.parametrize("name", SKEWED)
@pytest.mark.parametrize(("budget", "runs"), [(100, 50), (500, 20)])
def test_the_interval_covers_under_skewed_noise(name, budget, runs):
    """The rate is about 0.95 or more, and the bound leaves room for so few runs."""
    assert np.mean([bowl(SKEWED[name], budget, seed)[1] for seed in range(runs)]) >= 0.85


def test_a_run_too_short_for_a_rare_loss_never_misses_in_silence():
    runs = [bowl(SKEWED["loss"], 30, seed) for seed in range(20)]
    assert all(covers or result.caution for result, covers in runs)


def test_repeats_that_agree_do_not_shrink_the_final_sample_once_a_tail_was_seen():
    results = [bowl(SKEWED["prize"], 500, seed)[0] for seed in range(3)]
    results += [bowl(lambda r, n: 30.0 * (r.random(n) < 1 / 30), 500, s)[0] for s in range(6)]
    assert all(result.noise == "skewed" and result.samples >= 13 for result in results)


def test_a_tail_enlarges_the_final_sample_unless_it_is_given():
    results = [bowl(SKEWED["loss"], 500, seed)[0] for seed in range(5)]
    assert np.median([result.samples for result in results]) >= 50
    given, _ = bowl(SKEWED["loss"], 500, 0, final=13)
    assert given.samples < 30
    assert given.noise == "skewed"
    assert "caution: The noise is skewed" in str(given)


def test_symmetric_noise_costs_nothing():
    def gaussian(rng, n):
        return rng.normal(0, 1, n)

    def unchanged(seed):
        result, fixed = (bowl(gaussian, 300, seed, final=final)[0] for final in (None, 10))
        student = scipy.stats.t.interval(0.95, result.samples - 1, result.fun, result.stderr)
        return str(result) == str(fixed) and result.interval == pytest.approx(student)

    assert sum(map(unchanged, range(12))) >= 11


def test_a_journal_gives_the_interval_that_its_run_did(tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "run.jsonl"
    space = {"rate": Float(1e-4, 1, log=True), "n": Int(1, 9), "kind": Categorical(["a", None])}

    def f(x):
        signal = (np.log10(x["rate"]) + 2) ** 2 + (x["n"] - 4) ** 2 / 9 + (x["kind"] is None)
        return signal + SKEWED["loss"](rng, 1)[0]

    live = minimize(f, space=space, budget=400, seed=0, journal=path)
    assert live.noise == "skewed"
    for stored in read_journal(path), minimize(f, space=space, budget=400, seed=0, journal=path):
        assert (stored.samples, stored.caution) == (live.samples, live.caution)
        assert stored.interval == pytest.approx(live.interval)
