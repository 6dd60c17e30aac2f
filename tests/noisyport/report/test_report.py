"""What the picture and `noisyport report` show."""

import dataclasses
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

import noisyport
from noisyport import Categorical, Float, Int, Portfolio
from noisyport.cli import main

FIXTURE = Path(__file__).parents[1] / "journal" / "version_1.jsonl"

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def result(noisy_sphere):
    options = {"bounds": [(-5, 5)] * 3, "budget": 1000, "seed": 0, "solvers": ["cma", "spsa"]}
    return noisyport.minimize(noisy_sphere(0.3), **options)


def panels(figure):
    return {axes.get_title("left") or axes.get_title(): axes for axes in figure.axes}


def labels(axes):
    return [label.get_text() for label in axes.get_yticklabels()]


def bars(axes):
    """Each horizontal bar's label, start and length."""
    return [
        (labels(axes)[round(bar.get_center()[1])], bar.get_x(), bar.get_width())
        for bar in axes.patches
    ]


def error_bars(axes):
    return [tuple(drawn.lines[2][0].get_segments()[0][:, 1]) for drawn in axes.containers]


def test_the_estimate_over_time(result):
    axes = panels(result.plot())["Estimate over time"]
    expected = [(shot.nfev, shot.estimate) for shot in result.history.trace]
    np.testing.assert_array_equal(axes.lines[0].get_xydata(), expected)
    np.testing.assert_allclose(error_bars(axes), [result.interval])


def test_a_game_is_drawn_as_a_win_rate_on_an_even_axis():
    rng = np.random.default_rng(0)
    game = noisyport.maximize(lambda x: rng.random() < 0.3, bounds=[(0, 1)], budget=1000, seed=0)
    drawn = panels(game.plot())
    axes = drawn["Estimate over time"]
    assert {each.get_yscale() for each in drawn.values()} == {"linear"}
    assert (axes.lines[0].get_label(), axes.get_yscale()) == (
        "running mean of the leader",
        "linear",
    )
    np.testing.assert_allclose(axes.lines[0].get_ydata()[-5:], 0.3, atol=0.15)


def test_an_interval_with_a_caution_is_marked(result):
    axes = panels(dataclasses.replace(result, caution="Skewed.").plot())["Estimate over time"]
    assert axes.containers[0].get_label().endswith("(may not hold)")


def test_who_led_when_and_where_the_budget_went(result):
    drawn = panels(result.plot())
    led = bars(drawn["Who led when"])
    assert [(start, name) for name, start, _ in led] == result.history.leaders
    assert sum(length for *_, length in led) == 1000
    assert {name: n for name, _, n in bars(drawn["Where the budget went"])} == result.history.spent


def test_the_comparisons_have_error_bars(result):
    seen = [c for comparison in result.history.comparisons for c in comparison.candidates]
    assert seen
    expected = [(c.mean - 2 * c.stderr, c.mean + 2 * c.stderr) for c in seen]
    np.testing.assert_allclose(error_bars(panels(result.plot())["Comparisons"]), expected)


def test_the_parameters_paths_end_at_the_recommendation(result):
    lines = panels(result.plot())["Parameters of the recommendation"].lines
    expected = [*(shot.x for shot in result.history.trace), result.x]
    np.testing.assert_array_equal(np.transpose([line.get_ydata() for line in lines]), expected)


def test_names_and_categories_stay_text(tmp_path):
    space = {r"$\frac$": Float(1e-6, 1, log=True), "<b>": Int(1, 5), 3: Categorical(["$_$", min])}
    result = noisyport.maximize(lambda x: x[3] == "$_$", space=space, budget=100, seed=0)
    drawn = panels(result.plot(tmp_path / "report.svg"))
    assert {r"\$\frac\$", "<b>", "3"} < set(drawn)
    assert r"\$_\$" in labels(drawn["3"])
    assert "<b>" not in (tmp_path / "report.svg").read_text(encoding="utf-8")
    assert not pyplot.get_fignums()


def huge_or_failed(x):
    return math.nan if x[0] > 0.5 else 1e300 if x[0] < -0.5 else -1e-300 * x[0]


@pytest.mark.parametrize(
    "make",
    [
        lambda: Portfolio([0.0]).result(),
        lambda: noisyport.minimize(np.sum, [0.0], budget=1, seed=0),
        lambda: noisyport.minimize(lambda x: 7, np.zeros(150), budget=300, seed=0),
        lambda: noisyport.minimize(huge_or_failed, bounds=[(-1, 1)], budget=300, seed=0),
    ],
    ids=["no evaluation", "one evaluation", "flat and wide", "extreme values"],
)
def test_an_odd_run_is_drawn_without_a_warning(make, tmp_path):
    assert len(make().plot(tmp_path / "report.png").axes) == 5
    assert (tmp_path / "report.png").read_bytes().startswith(b"\x89PNG")


def test_without_matplotlib_the_error_says_what_to_install(result, monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda _: None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        result.plot()


def test_the_command_reports_a_run_that_is_going(tmp_path, capsys, noisy_sphere):
    journal, during = tmp_path / "run.jsonl", []

    def report(progress):
        if progress.nfev == 350:
            written = journal.read_bytes()
            assert main(["report", str(journal)]) == 0
            assert journal.read_bytes() == written
            during.append(str(progress.result().history))

    options = {"bounds": [(-5, 5)] * 2, "budget": 400, "seed": 0, "journal": journal}
    result = noisyport.minimize(noisy_sphere(0.1), callback=report, **options)
    output = capsys.readouterr().out
    assert "nfev: 350" in output
    assert "still going" in output
    assert during[0] in output
    assert pyplot.imread(tmp_path / "run.report.png").std() > 0
    assert main(["report", str(journal), "--no-plot"]) == 0
    assert capsys.readouterr().out == f"{result}\n\n{result.history}\n"


def test_the_command_draws_the_version_1_fixture(tmp_path, capsys):
    assert main(["report", str(FIXTURE), "-o", str(tmp_path / "report.pdf")]) == 0
    assert "nfev: 120, of which 2 failed" in capsys.readouterr().out
    assert (tmp_path / "report.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.jsonl"], "Cannot read the journal"),
        (["notes.txt"], "is not a noisyport journal"),
        (["run.svg", "-o", "run.svg"], "would overwrite the journal"),
    ],
)
def test_the_command_refuses_in_one_line(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copy(FIXTURE, "run.svg")
    Path("notes.txt").write_text("notes\n")
    assert main(["report", *arguments]) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert message in line
    assert Path("run.svg").read_bytes() == FIXTURE.read_bytes()


def test_an_error_message_cannot_drive_the_terminal(result):
    assert "\x1b" not in str(dataclasses.replace(result, error="\x1b[2Jgone"))


def test_measured_constraints_get_a_panel_and_a_verdict(result):
    assert "Measured constraints at x" not in panels(result.plot())
    constraints = (
        noisyport.ConstraintEstimate("memory", -200.0, 0.0, (-200.0, -200.0)),
        noisyport.ConstraintEstimate("$cost$", 3.0, 0.5, (2.0, 4.0)),
        noisyport.ConstraintEstimate("latency", math.nan, math.nan, (-math.inf, math.inf)),
    )
    figure = dataclasses.replace(result, constraints=constraints).plot()
    figure.canvas.draw()
    axes = panels(figure)["Measured constraints at x"]
    assert labels(axes) == [
        r"\$cost\$ is 3, 95% interval [2, 4]: not met",
        "latency has had no fresh evaluation",
        "memory is -200: met",
    ]
    np.testing.assert_allclose(axes.containers[0].lines[2][0].get_segments()[0][:, 0], [0.5, 1])
    assert figure.get_suptitle().endswith("INFEASIBLE")
