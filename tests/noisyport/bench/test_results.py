import numpy as np
import pandas as pd
import pytest

from noisyport import bench

SPHERE = bench.sphere(1)
COUNTS = np.array([0, 1, 10, 100])
REGRET = np.array([[1, 1, 0.1 * k, 0.004 * k] for k in range(1, 6)])


def benchmark(solver="mine", regret=REGRET, notes=()):
    seeds = list(range(len(regret)))
    return bench.Benchmark([bench.Curves(solver, SPHERE, seeds, COUNTS, regret, dict(notes))])


def test_the_table_holds_the_measures():
    heading, _, header, _, row = benchmark().table().splitlines()
    assert heading == "sphere, 1-D, no noise: 100 evaluations, ERT to a regret of 0.01"
    cells = dict(zip(*([c.strip() for c in r.split("|")] for r in (header, row)), strict=True))
    assert cells["median regret"] == "0.012"
    assert (cells["slope"], cells["ERT"], cells["reached"]) == ("-0.96", "250", "2/5")
    assert "5/5" in benchmark().table(target=0.5)


def test_the_files_hold_every_value(tmp_path):
    paths = benchmark().save(tmp_path / "new" / "folder")
    assert all(path.stat().st_size for path in paths)
    points = pd.read_csv(paths[0].with_name("regret.csv"))
    table = points.pivot(index="seed", columns="evaluations", values="regret")
    assert table.to_numpy() == pytest.approx(REGRET)
    (summary,) = pd.read_csv(paths[0].with_name("summary.csv")).to_dict("records")
    assert summary == pytest.approx(benchmark().summary()[0])


def test_the_curve_is_the_median_in_a_band_of_quartiles():
    (axes,) = benchmark().plot().axes
    assert axes.lines[0].get_ydata() == pytest.approx(REGRET[2, 1:])
    corners = axes.collections[0].get_paths()[0].vertices
    assert np.unique(corners[corners[:, 0] == 100, 1]) == pytest.approx(REGRET[[1, 3], -1])


def test_the_ecdf_rises_and_goes_on_past_the_budget():
    counts, shares = benchmark().plot_ecdf().axes[0].lines[0].get_data()
    assert (np.diff(shares) >= 0).all()
    assert 0 < shares[counts == 100][0] < shares[-1] < 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("last", [0, 1e200, np.inf])
def test_solved_diverged_and_failed_runs_are_drawn(last, tmp_path):
    found = benchmark(regret=np.array([[1, 1, 0.5, last]] * 2), notes={"it broke": 2})
    found.save(tmp_path)
    (axes,) = found.plot().axes
    assert 0.1 < axes.get_ylim()[0] < axes.get_ylim()[1] < 1e4
    assert ("2 of 2 failed" in axes.texts[0].get_text()) == (last == np.inf)
    assert "- mine, 2 of 2 runs: it broke" in found.table()


@pytest.mark.parametrize("name", ["=1+1", "_a | <b>\n$\\nonsense{$"])
def test_names_stay_text(name, tmp_path):
    found = benchmark(name)
    found.save(tmp_path)
    assert found.plot().legends[0].get_texts()[0].get_text() == name.replace("\n", " ")
    header, _, row = found.table().splitlines()[2:]
    assert row.count("|") - row.count("\\|") == header.count("|")
    assert row.count("<") == row.count("\\<")
    assert pd.read_csv(tmp_path / "summary.csv").solver[0] == name.replace("=", "'=")
