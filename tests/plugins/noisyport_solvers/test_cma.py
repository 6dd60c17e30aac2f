import numpy as np
import pytest

from noisyport import minimize, solver


@pytest.mark.parametrize(
    ("options", "size"), [({}, 60), ({"bold": True}, 34), ({"population": 9}, 9)]
)
def test_its_population_follows_the_budget(driven, options, size):
    run = driven("cma", np.zeros(5), budget=10_000, **options)
    assert len(run.step()) == size


def test_its_population_grows_where_there_is_no_budget(driven, noisy_bumpy):
    run, f = driven("cma", np.zeros(2)), noisy_bumpy(1)
    sizes = [len(run.step(f)) for _ in range(40)]
    assert sizes[-1] > 2 * sizes[0]


def test_it_draws_mirrored_pairs_in_orthogonal_directions(driven):
    run = driven("cma", np.ones(6), population=12)
    run.step()
    steps = run.points - 1
    np.testing.assert_allclose(steps[::2], -steps[1::2], atol=1e-12)
    np.testing.assert_allclose(np.triu(steps[::2] @ steps[::2].T, 1), 0, atol=1e-12)


def test_a_bold_one_keeps_its_width_where_the_values_say_nothing(driven):
    def kept(bold):
        run, rng = (
            driven("cma", np.zeros(20), population=24, bold=bold),
            np.random.default_rng(0),
        )
        widths = []
        for _ in range(60):
            run.step(lambda x: rng.standard_normal(len(x)))
            widths.append(run.points[:24].std(axis=0).mean())  # a scout may follow them
        return widths[-1] / widths[0]

    assert 2 * kept(False) < kept(True) > 0.5


@pytest.mark.parametrize("independent", [False, True])
def test_an_independent_one_ignores_a_shared_point(driven, independent):
    run = driven("cma", np.zeros(3), independent=independent)
    run.step()
    own = run.x.copy()
    run.solver.adopt(np.full(3, 7.0))
    np.testing.assert_array_equal(run.x, own if independent else 7)


@pytest.mark.parametrize("diagonal", [False, True])
def test_it_adapts_to_a_badly_scaled_problem(diagonal):
    def f(x):
        return (x - 1) ** 2 @ np.geomspace(1, 1e6, 6)

    options = {"solvers": [solver("cma", diagonal=diagonal)], "vectorized": True, "seed": 0}
    assert f(minimize(f, bounds=[(-5, 5)] * 6, budget=4000, **options).x) < 1e-6
