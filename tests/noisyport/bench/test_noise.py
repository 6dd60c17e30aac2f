import cocoex
import numpy as np
import pytest
from scipy import stats

from noisyport import bench
from noisyport.bench.noise import MODELS

POINT = np.array([1.0, 2.0, 2.0, 0.0])  # at a distance of 3


def sample(problem, x=POINT, size=40_000):
    return problem.objective(0)(np.tile(x, (size, 1)))


@pytest.mark.parametrize(
    ("noise", "mean", "deviation"),
    [
        (bench.Additive(0.5), 9, 0.5),
        (bench.Multiplicative(0.2), 9, 1.8),
        (bench.Multiplicative(0.2, normalized=True), 9, 0.9),
        (bench.Power(z=0), 9, 1),
        (bench.Power(z=1, sigma=2), 9, 6),
        (bench.Power(z=2), 9, 9),
        # A noncentral chi-squared: mean |x|^2 + d s^2, variance 4 s^2 |x|^2 + 2 d s^4.
        (bench.Actuator(0.5), 10, 9.5**0.5),
    ],
    ids=str,
)
def test_moments_on_the_sphere(noise, mean, deviation):
    values = sample(bench.sphere(4, noise))
    assert values.mean() == pytest.approx(mean, abs=deviation / 50)
    assert values.std() == pytest.approx(deviation, rel=0.02)


@pytest.mark.parametrize(
    ("function", "noise"),
    [
        (101, bench.BBOBGaussian(0.01)),
        (102, bench.BBOBUniform(0.01)),
        (103, bench.BBOBCauchy(0.01, 0.05)),
        (107, bench.BBOBGaussian()),
        (108, bench.BBOBUniform()),
        (109, bench.BBOBCauchy()),
    ],
    ids=str,
)
def test_bbob_noise_is_distributed_as_cocos(function, noise):
    suite = cocoex.Suite("bbob-noisy", "instances: 1", "dimensions: 3")
    theirs = suite.get_problem_by_function_dimension_instance(function, 3, 1)
    x = np.array([1.0, -2.0, 0.5])
    expected = np.round([theirs(x) for _ in range(10_000)], 6)
    theirs.free()
    ours = np.round(sample(bench.bbob(1, 3, noise), x, 10_000), 6)
    # COCO takes each uniform draw from the next seed, so its pairs are not quite uniform.
    allowed = 0.06 if isinstance(noise, bench.BBOBUniform) else 0.02
    assert stats.ks_2samp(ours, expected, method="asymp").statistic < allowed


@pytest.mark.parametrize("model", [bench.BBOBGaussian, bench.BBOBUniform, bench.BBOBCauchy])
def test_bbob_noise_neither_hides_nor_fakes_the_final_target(model):
    problem = bench.sphere(1, model())
    assert sample(problem, [1e-5], 100) == pytest.approx(1e-10, abs=1e-20)
    assert sample(problem, [1.1e-4]).min() > 1e-8


@pytest.mark.parametrize("noise", [bench.Multiplicative(), bench.Power(), bench.BBOBGaussian()])
def test_relative_noise_vanishes_at_a_shifted_optimum(noise):
    problem = bench.bbob(1, 3, noise)
    assert problem.best != 0
    assert (sample(problem, problem.optimum, 10) == problem.best).all()


@pytest.mark.parametrize("name", MODELS)
def test_batching_does_not_change_the_stream(name):
    problem = bench.sphere(4, MODELS[name]())
    points = np.random.default_rng(1).normal(size=(20, 4))
    f = problem.objective(3)
    assert [f(x) for x in points] == pytest.approx(problem.objective(3)(points))


@pytest.mark.parametrize("sigma", [-1, float("nan"), float("inf"), "1", None])
def test_a_bad_strength_is_named(sigma):
    with pytest.raises(ValueError, match="additive noise's sigma must be"):
        bench.Additive(sigma)


def test_a_probability_is_at_most_one():
    with pytest.raises(ValueError, match="from 0 to 1"):
        bench.BBOBCauchy(p=2)
