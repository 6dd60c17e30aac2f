import numpy as np
import pytest

from noisyport import Schedule, maximize, minimize, ocba


@pytest.fixture
def compare(scripted):
    """The first comparison of solvers that sit at the given true values."""

    def run(levels, rule, f=None, optimize=minimize, **options):
        rng = np.random.default_rng(0)
        solvers = [scripted(f"at {c}", c=c, alpha=0, tag=i) for i, c in enumerate(levels)]
        schedule = Schedule(r=lambda n: 1000 ** (n - 1), s=lambda n: 100, comparison=rule)
        f = f or (lambda x: x[0] + rng.standard_normal())
        budget = 101 * len(levels) + 10
        result = optimize(
            f, [0, 0, 0], solvers=solvers, schedule=schedule, budget=budget, final=2, **options
        )
        return result.history.comparisons[0]

    return run


def samples(comparison):
    return [candidate.samples for candidate in comparison.candidates]


def test_equal_sampling_reports_each_mean_with_its_error(compare):
    comparison = compare([5, 0, 9], "equal")
    assert comparison.winner == "at 0"
    assert samples(comparison) == [100] * 3
    assert [c.mean for c in comparison.candidates] == pytest.approx([5, 0, 9], abs=0.4)
    assert [c.stderr for c in comparison.candidates] == pytest.approx([0.1] * 3, rel=0.3)


def test_maximize_picks_the_highest_and_reports_in_the_users_sign(compare):
    comparison = compare([5, 9], "equal", optimize=maximize)
    assert comparison.winner == "at 9"
    assert [c.mean for c in comparison.candidates] == pytest.approx([5, 9], abs=0.4)


def test_a_race_stops_sampling_once_it_is_decided(compare):
    assert max(samples(compare([20, 0], "race"))) < 10
    close = compare([20, 0, 0.01], "race")
    assert samples(close)[0] < 10 < 50 < min(samples(close)[1:])


def test_shared_seeds_decide_a_race_that_noise_would_hide(compare):
    def f(x, seed):
        return x[0] + 100 * np.random.default_rng(seed).standard_normal()

    comparison = compare([1, 0], "race", f, paired=True, seed=0)
    assert comparison.winner == "at 0"
    assert max(samples(comparison)) < 10


def test_ocba_spends_the_same_total_on_the_close_candidates(compare):
    comparison = compare([20, 0, 0.5], "ocba")
    assert comparison.winner == "at 0"
    assert sum(samples(comparison)) == 300
    assert samples(comparison)[0] < 10


@pytest.mark.parametrize("rule", ["equal", "race", "ocba"])
@pytest.mark.parametrize("failure", [np.nan, np.inf, -np.inf])
def test_a_candidate_that_fails_never_wins(compare, rule, failure):
    assert compare([0, 5], rule, lambda x: x[0] or failure).winner == "at 5"


@pytest.mark.parametrize("rule", ["equal", "race", "ocba"])
def test_rare_large_losses_count_in_the_mean(compare, rule):
    """The median of the first candidate is the lower, but its mean is 20."""
    rng = np.random.default_rng(1)

    def f(x):
        return x[0] + 0.1 * rng.standard_normal() + (x[1] == 0) * 100 * (rng.random() < 0.2)

    assert compare([0, 0.05], rule, f).winner == "at 0.05"


def test_ocba_follows_the_published_ratios():
    """Rivals get (deviation / gap)^2; the best gets its deviation times the root of a sum."""
    given = ocba(mean=[0, 1, 2], variance=[1, 1, 16], count=[0, 0, 0], extra=100_000)
    ratios = np.array([np.sqrt(1**2 / 1 + 4**2 / 16), 1, 4])
    assert given == pytest.approx(100_000 * ratios / ratios.sum(), abs=1)


@pytest.mark.parametrize(
    ("mean", "variance", "count"),
    [
        ([0], [1], [3]),
        ([1, 1, 1], [0, 0, 0], [1, 1, 1]),
        ([0, 1, 2], [np.nan, 1, np.nan], [1, 900, 1]),
        ([-1e150, 1e150], [1e300, 1e-300], [2, 2]),
    ],
)
@pytest.mark.parametrize("extra", [0, 1, 17])
def test_ocba_hands_out_exactly_what_it_is_given(mean, variance, count, extra):
    given = ocba(mean, variance, count, extra)
    assert given.sum() == extra
    assert given.min() >= 0
