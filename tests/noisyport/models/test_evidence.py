"""The table of evaluations, and what it finds out about their noise."""

import numpy as np
import pytest

from noisyport.models import Evidence, evidence


def filled(points, values, **more):
    table = Evidence(points.shape[1])
    table.add(points, values, **more)
    return table


def test_pooling_keeps_each_point_s_mean_and_its_failures_apart():
    table = filled(np.array([[0.0], [1], [0], [0]]), np.array([2, 8, 4, np.nan]))
    rows = table.rows().pooled()
    assert rows.points[:, 0].tolist() == [1, 0, 0]
    assert rows.counts.tolist() == [1, 2, 1]
    np.testing.assert_array_equal(rows.values * table.unit, [8, 3, np.nan])


def test_pooling_weighs_told_errors():
    table = filled(np.zeros((2, 1)), np.array([1.0, 6.0]), errors=np.array([1.0, 2.0]))
    rows = table.rows().pooled()
    assert rows.values * table.unit == pytest.approx([2])
    assert rows.errors * table.unit == pytest.approx([1.25**-0.5])


def test_its_memory_is_bounded_and_it_keeps_the_first_and_the_latest(monkeypatch):
    monkeypatch.setattr(evidence, "MAX_ROWS", 300)
    table, rng = Evidence(2), np.random.default_rng(0)
    for _ in range(100):
        table.add(rng.random((50, 2)), rng.random(50))
    ids = table.rows().ids
    assert (table.count, ids[0], ids[-1]) == (5000, 0, 4999)
    assert len(ids) <= 300


@pytest.mark.parametrize(
    ("again", "seeds", "exact", "noisy"),
    [(1.0, None, True, False), (1.1, None, False, True), (1.0, np.zeros(4, int), False, False)],
)
def test_a_repeat_shows_whether_there_is_noise_unless_it_has_the_same_seed(
    again, seeds, exact, noisy
):
    table = filled(np.array([[0.0], [1], [2], [0]]), np.array([1, 2, 3, again]), seeds=seeds)
    assert (table.exact, table.noisy) == (exact, noisy)


def test_wins_that_agree_by_chance_do_not_pass_for_exact():
    assert not filled(np.array([[0.0], [1], [2], [3], [0]]), np.array([1.0, 0, 1, 0, 1])).exact


def test_a_noisy_constraint_is_noise_too():
    points, limits = np.array([[0.0], [1], [2], [0]]), np.array([[0.1], [0.2], [0.3], [0.4]])
    assert not filled(points, points[:, 0] + 1, constraints=limits).exact


@pytest.mark.parametrize("size", [40, -40])
@pytest.mark.parametrize("slope", [0, 0.05])
def test_rare_values_are_sized_and_matter_only_if_their_rate_slopes(size, slope):
    rng = np.random.default_rng(0)
    points = rng.uniform(-2, 2, (1000, 2))
    points[1] = points[0]  # which shows that there is noise
    struck = rng.random(1000) < 0.1 + slope * points[:, 0]
    table = filled(points, (points**2).sum(axis=1) / 4 + rng.normal(0, 0.1, 1000) + size * struck)
    rare = table.rare_values()
    assert rare.size * table.unit == pytest.approx(size, rel=0.1)
    assert rare.rate == pytest.approx(0.1, abs=0.03)
    assert rare.matter == bool(slope)


@pytest.mark.parametrize("wall", [0, 40])
def test_neither_gaussian_noise_nor_a_wall_has_rare_values(wall):
    rng = np.random.default_rng(0)
    points = rng.uniform(-2, 2, (500, 2))
    points[1] = points[0]
    values = (points**2).sum(axis=1) + rng.normal(0, 0.3, 500) + wall * (points[:, 0] > 1.6)
    assert not filled(points, values).rare_values().size
