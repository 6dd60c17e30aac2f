"""How a front shows itself, and the geometry behind it."""

import itertools
import json
import math

import numpy as np
import pytest

from noisyport import Front, FrontPoint
from noisyport._engine.front.volume import Frame, best_few, rays, undominated

POINTS = (
    FrontPoint({"n": 1}, (2.0, 0.5), (0.0, 0.05), ((2.0, 2.0), (0.4, 0.6)), (False, True)),
    FrontPoint(
        {"n": len}, (3e9, 0.9), (1.0, math.nan), ((2e9, 4e9), (-math.inf, math.inf)), (False,) * 2
    ),
)
FRONT = Front(POINTS, ("cost $x^$", "gain\x1b"), ("minimize", "maximize"), nfev=1200, failures=3)


def test_the_table_marks_the_figures_of_a_model():
    assert str(FRONT).splitlines() == [
        "   cost $x^$ (min)       gain\\x1b (max)      x",
        "0  2                     ~0.50 [0.40, 0.60]  {'n': 1}",
        "1  3e+09 [2e+09, 4e+09]  0.9 [no interval]   {'n': <built-in function len>}",
        "",
        "Brackets hold 95% intervals. ~ marks a figure that comes from a model.",
        "nfev: 1,200, of which 3 failed",
    ]


def test_the_plot_has_a_bar_for_each_interval(tmp_path):
    (axes,) = FRONT.plot(tmp_path / "front.png").axes
    assert (tmp_path / "front.png").stat().st_size
    bars = {each.get_label(): each.lines[2] for each in axes.containers}
    np.testing.assert_allclose(bars["from a model"][1].get_segments(), [[[2, 0.4], [2, 0.6]]])
    np.testing.assert_allclose(bars["measured"][0].get_segments(), [[[2e9, 0.9], [4e9, 0.9]]])


def test_four_objectives_have_a_panel_for_each_pair(tmp_path):
    front = Front((), tuple("abcd"), ("minimize",) * 4)
    assert len(front.plot(tmp_path / "front.svg").axes) == 6


def test_it_becomes_plain_data():
    point = json.loads(json.dumps(FRONT.to_dict(), allow_nan=False))["points"][1]
    assert (point["x"], point["interval"][1]) == ({"n": "len"}, [None, None])
    assert FRONT.to_dataframe().iloc[0].tolist() == [2, 2, 2, False, 0.5, 0.4, 0.6, True, 1]


@pytest.mark.parametrize("number", [2, 3, 4])
def test_rays_give_the_hypervolume(number):
    values = np.random.default_rng(0).uniform(0, 0.8, (5, number))
    subsets = (each for size in range(1, 6) for each in itertools.combinations(values, size))
    exact = sum(-((-1) ** len(each)) * np.prod(1 - np.max(each, axis=0)) for each in subsets)
    volumes = Frame(np.ones(number), np.ones(number)).volumes(values, rays(number, 3000))
    orthant = (math.pi / 4) ** (number / 2) / math.gamma(number / 2 + 1)
    assert orthant * volumes.max(axis=0).mean() == pytest.approx(exact, rel=0.02)


def test_beaten_and_repeated_rows_are_neither_kept_nor_chosen():
    values = np.array([[0, 0.8], [0.8, 0], [0.4, 0.4], [0.4, 0.5], [0.4, 0.4]])
    assert sorted(undominated(values)) == [0, 1, 2]
    volumes = Frame(np.ones(2), np.ones(2)).volumes(values, rays(2, 100))
    assert sorted(best_few(volumes, 5)) == [0, 1, 2]
    assert best_few(volumes, 1).tolist() == [2]
