"""Reading the shape of the noise from evaluations, with no solver involved."""

import numpy as np
import pytest

from noisyport._engine.interval import estimate
from noisyport.models.noise import noise_at
from noisyport.models.seen import Seen

FRESH = 8
NOISES = {
    "none": lambda rng, n: np.zeros(n),
    "gaussian": lambda rng, n: rng.normal(0, 1, n),
    "uniform": lambda rng, n: rng.uniform(-1, 1, n),
    "cauchy": lambda rng, n: rng.standard_cauchy(n),
    "log-normal": lambda rng, n: rng.lognormal(0, 1, n),
    "loss": lambda rng, n: 30 * (rng.random(n) < 1 / 30) + rng.normal(0, 0.3, n),
    "bare loss": lambda rng, n: 30.0 * (rng.random(n) < 1 / 30),
}
FUNCTIONS = {
    "sphere": lambda x: np.sum(x**2, axis=1),
    "cone": lambda x: np.sum(np.abs(x), axis=1),
    "exponential": lambda x: np.sum(np.exp(2 * x) - 2 * x, axis=1),
    "wall": lambda x: np.sum(x**2, axis=1) + 50 * (x[:, 0] > 0.7),
}


def seen_of(points, values):
    return Seen(points, np.array(values, dtype=float), len(values))


def cloud(seed, function, noise, size=300, dimension=3):
    """A search that closes in on 0, and then evaluates it afresh."""
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(size, dimension)) * np.geomspace(2, 0.5, size)[:, None]
    points[-FRESH:] = 0
    return points, FUNCTIONS[function](points) + NOISES[noise](rng, size)


def shapes(*args, **options):
    clouds = (cloud(seed, *args, **options) for seed in range(30))
    return [noise_at(points[-1], seen_of(points, values)) for points, values in clouds]


@pytest.mark.parametrize("function", ["sphere", "cone", "exponential"])
@pytest.mark.parametrize("noise", ["log-normal", "loss", "bare loss"])
def test_a_tail_is_found_on_its_side(function, noise):
    found = shapes(function, noise)
    assert sum(each.kind == "skewed" and each.high > -2 * each.low for each in found) >= 24


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("noise", ["none", "gaussian", "uniform"])
def test_the_shape_of_the_objective_is_not_taken_for_a_tail(function, noise):
    kinds = [each.kind for each in shapes(function, noise)]
    assert kinds.count("none" if noise == "none" else "other") >= 27


def test_tails_on_both_sides_do_not_call_for_more_samples():
    assert not any(each.sure and each.samples_needed for each in shapes("sphere", "cauchy"))


@pytest.mark.parametrize("dimension", [1, 10, 40])
def test_the_reach_is_the_size_of_a_rare_loss(dimension):
    reaches = [each.high for each in shapes("sphere", "loss", dimension=dimension)]
    assert np.median(reaches) == pytest.approx(30, rel=0.1)


@pytest.mark.parametrize(("factor", "shift"), [(-1, 0), (1e-200, 0), (1e200, 0), (1, 1e9)])
def test_the_shape_follows_the_units_of_the_values(factor, shift):
    points, values = cloud(0, "sphere", "loss")
    plain = noise_at(points[-1], seen_of(points, values))
    other = noise_at(points[-1], seen_of(points * [1e-9, 1, 1e9], factor * values + shift))
    ends = sorted([other.low / factor, other.high / factor])
    assert ends == pytest.approx([plain.low, plain.high], rel=0.01)


def test_named_parameters_may_be_on_a_log_scale_missing_or_unhashable():
    points, values = cloud(0, "sphere", "loss", dimension=2)
    kinds = [[1], [2, 3], "plain"]
    kind = np.where(np.arange(len(values)) < len(values) - FRESH, np.arange(len(values)) % 3, 0)
    named = [
        {"a": a, "rate": 10.0**b, "kind": kinds[k]} | ({"extra": 1} if k else {})
        for (a, b), k in zip(points, kind, strict=True)
    ]
    found = noise_at(named[-1], seen_of(named, values + 100 * kind))
    assert (found.kind, found.high) == ("skewed", pytest.approx(30, rel=0.1))


def test_repeats_of_one_point_show_a_tail_by_themselves():
    values = NOISES["log-normal"](np.random.default_rng(0), 200)
    assert noise_at(np.ones(2), seen_of(np.ones((200, 2)), values)).kind == "skewed"


def test_evaluations_that_share_their_noise_count_once():
    points, values = cloud(0, "sphere", "none", size=400)
    shared = np.random.default_rng(1).normal(size=100).repeat(4)
    assert 60 < noise_at(points[-1], seen_of(points, values + shared)).shown < 160
    own = np.random.default_rng(1).normal(size=400)
    assert noise_at(points[-1], seen_of(points, values + own)).shown > 340


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(60))
def test_wild_evaluations_still_give_an_interval_around_the_mean(seed):
    rng = np.random.default_rng(seed)
    size, dimension = rng.choice([FRESH, 21, 150]), rng.choice([0, 1, 4, 90])
    powers = rng.uniform(-1, 1, (2, size)) * rng.choice([0, 5, 40, 300], (2, 1))
    points = rng.integers(-2, 3, (size, dimension)) * 10 ** powers[0, :, None]
    values = rng.integers(-1, 9, size) * 10 ** powers[1]
    points[-FRESH:], values[rng.integers(size, size=3)] = points[-1], np.nan
    found = estimate(values[-FRESH:], None, noise_at(points[-1], seen_of(points, values)))
    assert found.interval[0] <= found.value <= found.interval[1]
