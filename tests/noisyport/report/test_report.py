"""What the picture and `noisyport report` show."""

import dataclasses
import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.text import Text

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
    return {
        axes.get_title("left") or axes.get_title() or axes.get_label(): axes for axes in figure.axes
    }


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
    options = {"bounds": [(0, 1)], "budget": 1000, "seed": 0, "solvers": ["regression", "cma"]}
    game = noisyport.maximize(lambda x: rng.random() < 0.3, **options)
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
    spent = {name.split(",")[0]: n for name, _, n in bars(drawn["Where the budget went"])}
    assert spent == result.history.spent


def test_the_comparisons_have_error_bars(result):
    seen = [c for each in result.history.comparisons for c in sorted(each.candidates) if c.samples]
    assert seen
    expected = [(c.mean - 2 * c.stderr, c.mean + 2 * c.stderr) for c in seen]
    np.testing.assert_allclose(error_bars(panels(result.plot())["Comparisons"]), expected)


def test_the_parameters_paths_end_at_the_recommendation(result):
    lines = panels(result.plot())["Parameters of the recommendation"].lines
    expected = [*(shot.x for shot in result.history.trace), result.x]
    np.testing.assert_array_equal(np.transpose([line.get_ydata() for line in lines]), expected)


def test_names_and_categories_stay_text(tmp_path):
    space = {r"$\frac$": Float(1e-6, 1, log=True), "<b>": Int(1, 5), 3: Categorical(["$_$", min])}
    result = noisyport.maximize(lambda x: x[3] == "$_$", space=space, budget=30, seed=0)
    drawn = panels(result.plot(tmp_path / "report.svg"))
    assert {r"\$\frac\$", "<b>", "3"} < set(drawn)
    assert r"\$_\$" in [label.get_text() for label in drawn["3"].get_xticklabels()]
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
        lambda: noisyport.minimize(huge_or_failed, bounds=[(-1, 1)], budget=60, seed=0),
    ],
    ids=["no evaluation", "one evaluation", "flat and wide", "extreme values"],
)
def test_an_odd_run_is_drawn_without_a_warning(make, tmp_path):
    drawn = panels(make().plot(tmp_path / "report.png"))
    assert {"The answer", "Estimate over time", "Where the budget went"} < set(drawn)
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
    options["solvers"] = ["regression", "cma"]
    result = noisyport.minimize(noisy_sphere(0.1), callback=report, **options)
    output = capsys.readouterr().out
    assert "nfev: 350" in output
    assert "still going" in output
    assert during[0] in output
    assert pyplot.imread(tmp_path / "run.report.png").std() > 0
    assert main(["report", str(journal), "--no-plot"]) == 0
    assert capsys.readouterr().out == f"{result}\n\n{result.explain()}\n\n{result.history}\n"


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


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text)]


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    """A short run with a baseline, and its journal."""
    rng, journal = np.random.default_rng(0), tmp_path_factory.mktemp("tuned") / "run.jsonl"
    space = {
        "idle": Float(0, 1),
        "rate": Float(1e-3, 1e-2, log=True),
        "kind": Categorical(["a", "b"]),
    }

    def f(p):
        return 9 * (math.log10(p["rate"]) + 2.5) ** 2 + (p["kind"] == "a") + rng.normal(0, 0.05)

    today = {"idle": 0.5, "rate": 1e-3, "kind": "a"}
    options = {"space": space, "baseline": today, "budget": 40, "seed": 0, "journal": journal}
    return noisyport.minimize(f, **options), journal


def test_it_leads_with_the_answer_its_gain_and_what_matters(tuned):
    result, _ = tuned
    figure = result.plot()
    table = panels(figure)["The answer"]
    cells, importance = [text.get_text() for text in table.texts], result.explain().importance
    assert figure.axes[0] is table
    assert cells[4:6] == ["rate", f"{result.x['rate']:.5g}"]
    widths = np.array([bar.get_width() for bar in table.patches])
    np.testing.assert_allclose(widths / widths.sum(), sorted(importance.values(), reverse=True))
    assert "(standard error)" in figure.get_suptitle()
    assert any(text.startswith("Gain: ") and "shown to be better" in text for text in texts(figure))


def test_a_slice_has_a_band_and_the_parameters_own_scale(tuned):
    result, _ = tuned
    drawn = panels(result.plot())
    rate, (values, means) = drawn["rate"], drawn["rate"].lines[0].get_data()
    assert (rate.get_xscale(), drawn["idle"].get_xscale()) == ("log", "linear")
    assert drawn["rate over time"].get_yscale() == "log"
    np.testing.assert_allclose(means, 9 * (np.log10(values) + 2.5) ** 2, atol=0.3)
    assert rate.lines[-1].get_xdata() == pytest.approx([result.x["rate"]])
    assert np.ptp(rate.collections[0].get_paths()[0].vertices[:, 1]) > np.ptp(means)
    assert np.ptp(drawn["idle"].get_ylim()) < np.ptp(rate.get_ylim()) / 3


def test_checks_are_not_called_comparisons_where_none_was_made(result):
    history = noisyport.History([(0, "gp")], spent={"gp": 997, "comparisons": 3})
    drawn = panels(dataclasses.replace(result, history=history).plot())
    assert "Comparisons" not in drawn
    assert labels(drawn["Where the budget went"]) == ["gp", "checks of the answer"]


def test_it_says_who_ran_and_why_and_calls_a_tie_a_tie(result):
    history = result.history.copy()
    last = history.comparisons[-1]
    history.ties, history.notes = {last.nfev: ["spsa", "cma"]}, [(70, "$cma$ starts, since it may")]
    figure = dataclasses.replace(result, history=history).plot()
    assert r"At 70, \$cma\$ starts, since it may." in texts(figure)
    assert f"At {last.nfev:,}, cma and spsa tied, and {last.winner} leads." in texts(figure)
    ticks = [label.get_text() for label in panels(figure)["Comparisons"].get_xticklabels()]
    assert ["tie" in tick for tick in ticks] == [False] * (len(ticks) - 1) + [True]


def test_a_result_without_its_evaluations_still_shows_the_answer(result):
    drawn = panels(dataclasses.replace(result, record=None).plot())
    assert f"{result.x[2]:.5g}" in [text.get_text() for text in drawn["The answer"].texts]
    assert "x[2]" not in drawn


def test_the_command_prints_json(tuned, capsys):
    result, journal = tuned
    assert main(["report", str(journal), "--json"]) == 0
    data = json.loads(capsys.readouterr().out)
    assert (data["x"], data["fun"], data["nfev"]) == (result.x, result.fun, 40)
    assert (data["gain"]["interval"], data["gain"]["shown"]) == ([*result.gain.interval], True)
    assert data["insight"]["importance"] == pytest.approx(result.explain().importance, abs=0.02)
    assert data["history"]["spent"] == result.history.spent
    assert not journal.with_suffix(".report.png").exists()


def test_json_stays_alone_on_standard_output_and_has_no_nan(tmp_path, capsys):
    journal, picture = tmp_path / "run.jsonl", tmp_path / "run.png"
    noisyport.minimize(sum, bounds=[(0, 1)], budget=3, final=0, journal=journal)
    assert main(["report", str(journal), "--json", "-o", str(picture)]) == 0
    data = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert (data["fun"], data["interval"], data["insight"]["headroom"]) == (None, [None] * 2, None)
    assert picture.exists()
