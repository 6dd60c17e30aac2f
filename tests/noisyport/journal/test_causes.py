"""A journal that stops replaying says why, unless an upgrade is the reason."""

import json

import pytest

from noisyport import JournalWarning, Portfolio, Schedule

pytestmark = pytest.mark.filterwarnings("error::noisyport.JournalWarning")


@pytest.fixture
def upgrade(monkeypatch):
    return lambda name: monkeypatch.setattr("noisyport.journal.causes.revision", lambda: name)


def line_of(path, trial):
    lines = path.read_text().splitlines(keepends=True)
    return lines, next(i for i, text in enumerate(lines) if json.loads(text).get("trial") == trial)


def test_upgrades_are_quiet_and_a_later_change_of_solvers_is_not(run, sphere, upgrade):
    run(50, solvers="spsa")
    upgrade("2.0+0")
    run(100, solvers="cma")  # as if the solvers had changed with the release
    upgrade("3.0+0")
    run(150, solvers="cma")  # and this release proposes the same points
    with pytest.warns(JournalWarning, match=r"solvers is \['cma'\] there and \['pso'\] here"):
        assert run(solvers="pso").nfev == len(sphere.calls) == 300


@pytest.mark.parametrize("upgraded", [False, True])
def test_a_changed_x0_is_named(run, upgrade, upgraded):
    run(50, x0=[1, 2, 3])
    if upgraded:
        upgrade("2.0+0")
    with pytest.warns(JournalWarning, match=r"x0 is \[1.0, 2.0, 3.0\] there and \[1.0, 2.0, -3"):
        run(60, x0=[1, 2, -3])
    assert run(70, x0=[1, 2, -3]).nfev == 70


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"method": "nopa"}, "method is 'inopa' there and 'nopa' here"),
        ({"schedule": Schedule.paper()}, "the schedule"),
        ({"scale": 0.01}, "the scale"),
    ],
)
def test_other_options_are_named(run, change, message):
    run(solvers=["cma", "spsa"])
    with pytest.warns(JournalWarning, match=message):
        run(solvers=["cma", "spsa"], **change)


@pytest.mark.parametrize("trial", [0, 9, 40])
def test_a_deleted_line_is_named(run, path, trial):
    run(100, solvers="cma")
    lines, at = line_of(path, trial)
    path.write_text("".join(lines[:at] + lines[at + 1 :]))
    with pytest.warns(JournalWarning, match=f"trial {trial} is missing, so its line was deleted"):
        assert run(110, solvers="cma").nfev == 110


def test_a_copied_line_is_named(run, path):
    run(50)
    lines, at = line_of(path, 9)
    path.write_text("".join(lines[: at + 1] + lines[at:]))
    with pytest.warns(JournalWarning, match="trial 9 is there twice"):
        run(60)


def test_trials_that_were_under_way_are_not_taken_for_deleted_lines(path):
    options = {"bounds": [(-5, 5)] * 2, "seed": 0, "journal": path, "solvers": "cma"}
    with Portfolio(**options) as portfolio:
        trials = [portfolio.ask() for _ in range(4)]
        portfolio.tell(trials[1], 1.0)
    with pytest.warns(JournalWarning, match="the scale"):
        Portfolio(scale=0.01, **options).close()
