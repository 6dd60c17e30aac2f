"""The storage is the only state: resuming, other solvers, and the stored format."""

import json
import logging
import shutil
import sqlite3
import warnings
from pathlib import Path

import optuna
import pytest
from optuna.distributions import FloatDistribution
from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend

from noisyport_optuna import PortfolioSampler

pytestmark = pytest.mark.usefixtures("no_opening")

RECORD = "noisyport:record"
BOX = {name: FloatDistribution(-5, 5) for name in "xy"}
FIXTURES = Path(__file__).parent / "fixtures"


class Other:
    """Stands for the solvers of another release: it samples closely around its start."""

    def __init__(self, context):
        self.context = context

    def ask(self):
        return self.context.start + 0.01 * self.context.rng.normal(size=(3, self.context.dimension))

    def tell(self, results):
        pass

    def recommend(self):
        return self.context.start


@pytest.fixture
def logged(caplog, quiet):
    logger = logging.getLogger("optuna")
    logger.addHandler(caplog.handler)
    with caplog.at_level(logging.WARNING, "optuna"):
        yield caplog
    logger.removeHandler(caplog.handler)


def journal(path):
    return JournalStorage(JournalFileBackend(str(path)))


def params(study):
    return [trial.params for trial in study.get_trials(deepcopy=False)]


def essence(result):
    return repr({name: value for name, value in vars(result).items() if name != "record"})


@pytest.mark.parametrize("n_trials", [None, 90])
def test_a_study_in_pieces_is_the_study_in_one(run, reopen, bowl, n_trials):
    study = run(bowl, 2, n_trials=n_trials)
    for piece in (1, 30, 53, 4):
        study = reopen(study)  # with neither the seed nor n_trials
        study.optimize(bowl, n_trials=piece)
    straight = run(bowl, 90, n_trials=n_trials)
    assert params(study) == params(straight)
    assert essence(PortfolioSampler().result(study)) == essence(straight.sampler.result(straight))


@pytest.mark.parametrize("kind", ["sqlite", "journal"])
def test_a_file_is_all_that_a_new_sampler_needs(run, bowl, folder, kind):
    def storage():
        return journal(folder / "log") if kind == "journal" else f"sqlite:///{folder}/db"

    run(bowl, 12, n_trials=24, storage=storage())
    study = optuna.load_study(study_name=None, storage=storage(), sampler=PortfolioSampler())
    study.optimize(bowl, n_trials=12)
    straight = run(bowl, 24)
    assert params(study) == params(straight)
    opened = optuna.load_study(study_name=None, storage=storage())
    assert essence(PortfolioSampler().result(opened)) == essence(straight.sampler.result(straight))


def test_attributes_are_short_plain_versioned_json(run, reopen, bowl):
    study = reopen(run(bowl, 200), solvers=Other)
    study.optimize(bowl, n_trials=1)  # whose record names all the trials before it
    for trial in study.get_trials(deepcopy=False):
        assert RECORD in trial.system_attrs
        for value in trial.system_attrs.values():
            text = json.dumps(value, allow_nan=False)
            assert json.loads(text) == value
            assert value["version"] == 2
            assert len(text) < 2000


def test_a_finished_study_keeps_its_result_under_other_solvers(run, bowl):
    study = run(bowl, 150)
    before, after = study.sampler.result(study), PortfolioSampler(solvers=Other).result(study)
    assert essence(after) == essence(before)
    assert after.history.trace
    assert after.plot().axes


def test_final_trials_that_other_solvers_take_over_all_count(run, reopen, bowl, runs, purposes):
    study = reopen(run(bowl, 98, n_trials=100), solvers=Other)
    study.optimize(bowl, n_trials=2)
    assert runs(study) == [1, 98]
    assert study.sampler.result(study).samples == purposes(study).count("final") > 2


def test_a_recommendation_that_has_long_stood_still_is_carried_on_from(run, reopen, bowl):
    bowl.true = lambda _: 0  # on a slope, the best point seen would become the answer
    study = run(bowl, 100, n_trials=None, solvers=Other, search_space=BOX)
    study = reopen(study, solvers=["cma"])
    assert study.sampler.recommend(study) == {"x": 0, "y": 0}
    study.optimize(bowl, n_trials=1)
    assert study.trials[-1].system_attrs[RECORD]["start"]["x0"] == {"x": 0, "y": 0}


def test_a_note_that_most_trials_came_after_is_not_gone_by(run, bowl):
    study = run(bowl, 10, n_trials=None, solvers=Other)
    study.sampler = optuna.samplers.RandomSampler(0)
    study.optimize(bowl, n_trials=200)
    assert bowl.true(PortfolioSampler().recommend(study)) < 1  # 5 at the noted point


def test_an_open_ended_study_keeps_its_recommendation_under_other_solvers(run, bowl):
    study, seen = run(bowl, 2, n_trials=None), set()
    for _ in range(100):
        study.optimize(bowl, n_trials=1)
        found = study.sampler.recommend(study)
        assert PortfolioSampler(solvers=Other).recommend(study) == found
        seen.add(found["x"])
    assert len(seen) > 2


def test_other_solvers_carry_on_from_the_recommendation(run, reopen, bowl, runs, purposes, logged):
    study = run(bowl, 150, n_trials=200)
    reached = study.sampler.recommend(study)
    study = reopen(study, solvers=Other)
    study.optimize(bowl, n_trials=50)
    assert logged.text.count("From trial 150 they start afresh") == 1
    assert runs(study) == [1, 150]
    assert study.sampler.result(study).history.leaders[-1][0] == 150
    assert study.sampler.recommend(study) == pytest.approx(reached)
    assert purposes(study)[-1] == "final"


def test_only_the_first_change_after_an_upgrade_is_quiet(run, reopen, bowl, logged, monkeypatch):
    study = run(bowl, 30, n_trials=None)
    monkeypatch.setattr("noisyport_optuna.planner.revision", lambda _: "9.0+0")
    reopen(study, solvers=Other).optimize(bowl, n_trials=5)
    assert not logged.text
    reopen(study, solvers="spsa").optimize(bowl, n_trials=5)
    assert "From trial 35 they start afresh" in logged.text


def test_a_larger_n_trials_takes_up_a_finished_study(run, reopen, bowl, runs, purposes):
    study = reopen(run(bowl, 60), n_trials=200)
    study.optimize(bowl, n_trials=140)
    result = study.sampler.result(study)
    assert runs(study) == [1]
    assert result.samples == purposes(study)[60:].count("final") < 30
    assert bowl.true(result.x) < 0.3


@pytest.mark.parametrize("skip", [0, 5])
def test_trials_copied_to_another_study_are_used(run, bowl, runs, skip):
    source = run(bowl, 100, n_trials=None)
    study = optuna.create_study(sampler=PortfolioSampler(1))
    study.add_trials(source.trials[skip:])
    study.optimize(bowl, n_trials=1)
    assert runs(study)[-1] == (95 if skip else 1)
    assert bowl.true(study.sampler.recommend(study)) < 1.5


@pytest.mark.parametrize("n_trials", [None, 100])
def test_the_studys_direction_decides_about_copied_trials(run, bowl, logged, n_trials):
    study = optuna.create_study(sampler=PortfolioSampler(1), direction="maximize")
    study.add_trials(run(bowl, 100, n_trials=n_trials).trials)
    assert bowl.true(study.sampler.recommend(study)) > 5  # which is the centre's
    assert study.sampler.result(study).samples == 0
    study.optimize(bowl, n_trials=50)
    assert bowl.true(study.sampler.recommend(study)) > 40
    assert not logged.text


@pytest.mark.filterwarnings("error")
def test_every_attribute_of_500_parameters_fits_a_mysql_column(run, reopen):
    def objective(trial):
        return sum(trial.suggest_float(f'"\\{i:_>17}é', -5, 5) ** 2 for i in range(500))

    study = reopen(run(objective, 4, n_trials=8, solvers="spsa"), solvers="spsa")
    study.optimize(objective, n_trials=4)
    stored = [item for trial in study.trials for item in trial.system_attrs.items()]
    assert max(len(json.dumps(value)) for _, value in stored) <= 65_535
    assert max(len(key) for key, _ in stored) <= 512
    assert params(study) == params(run(objective, 8, solvers="spsa"))
    assert essence(PortfolioSampler(solvers=Other).result(study)) == essence(
        study.sampler.result(study)
    )


@pytest.mark.parametrize("reopened", [False, True])
@pytest.mark.parametrize("deleted", [(0, 3), (12, 16), (25, 29)])
def test_it_carries_on_after_rows_are_deleted(run, bowl, folder, logged, deleted, reopened):
    url = f"sqlite:///{folder}/db"
    study = run(bowl, 30, n_trials=40, storage=url)
    database = sqlite3.connect(folder / "db")
    gone = "SELECT trial_id FROM trials WHERE number BETWEEN ? AND ?"
    for table in "params", "values", "user_attributes", "system_attributes":
        database.execute(f"DELETE FROM trial_{table} WHERE trial_id IN ({gone})", deleted)
    database.execute(f"DELETE FROM trials WHERE trial_id IN ({gone})", deleted)
    database.commit()
    database.close()
    if reopened:
        study = optuna.load_study(study_name=None, storage=url, sampler=PortfolioSampler(0, 40))
        assert study.sampler.recommend(study).keys() == {"x", "y"}
    study.optimize(bowl, n_trials=10 + len(range(deleted[0], deleted[1] + 1)))
    result = study.sampler.result(study)
    assert result.samples > 2
    assert bowl.true(result.x) < 2
    assert not logged.text


def altered(source, change):
    trials = source.trials
    change(trials[30].system_attrs[RECORD])
    study = optuna.create_study(sampler=PortfolioSampler())
    study.add_trials(trials)
    return study


def test_a_damaged_record_loses_no_evaluation(run, bowl):
    source = run(bowl, 60, n_trials=None)
    study = altered(source, lambda record: record.pop("told"))
    with pytest.warns(UserWarning, match="trial 30 is damaged"):
        assert study.sampler.recommend(study) == source.sampler.recommend(source)
    study.optimize(bowl, n_trials=1)
    assert study.trials[-1].system_attrs[RECORD]["told"] == [[0, 59]]


def test_a_damaged_note_loses_only_its_history(run, bowl):
    source = run(bowl, 60)
    trials = source.trials
    trials[1].system_attrs["noisyport:note"]["history"] = {"trace": {"0": {"nfev": "many"}}}
    study = optuna.create_study(sampler=PortfolioSampler())
    study.add_trials(trials)
    with pytest.warns(UserWarning, match="'noisyport:note' of trial 1 is damaged"):
        assert study.sampler.result(study).fun == source.sampler.result(source).fun


def test_a_later_format_is_refused(run, bowl):
    study = altered(run(bowl, 40), lambda record: record.update(version=3))
    with pytest.raises(ValueError, match=r"format 3 .* Upgrade noisyport"):
        study.sampler.recommend(study)
    with pytest.raises(ValueError, match="Upgrade noisyport"):
        study.optimize(bowl, n_trials=1)


@pytest.mark.filterwarnings("ignore:The parameter")
@pytest.mark.parametrize("solvers", [None, Other])
@pytest.mark.parametrize("name", ["finished", "open-ended"])
def test_format_1_opens_whole(folder, name, solvers, logged):
    """The fixture was written by release 0.1.0, and must never be written again."""
    expected = json.loads((FIXTURES / "format-1.json").read_text())[name]
    storage = journal(shutil.copy(FIXTURES / "format-1.journal", folder))
    sampler = PortfolioSampler(solvers=solvers)
    study = optuna.load_study(study_name=name, storage=storage, sampler=sampler)
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # so no attribute is taken for damaged
        result = sampler.result(study)
    history = result.history
    found = {key: getattr(result, key) for key in ("x", "solver", "nfev", "failures", "samples")}
    found |= {key: getattr(history, key) for key in ("spent", "leaders", "retired")}
    found["trace"] = [[entry.nfev, entry.x, entry.estimate] for entry in history.trace]
    found["comparisons"] = [
        [entry.nfev, entry.winner, [[c.x, c.mean, c.samples] for c in entry.candidates]]
        for entry in history.comparisons
    ]
    estimate = expected.pop("estimate")
    assert json.loads(json.dumps(found)) == expected
    assert sampler.recommend(study) == expected["x"]
    if name == "finished":
        assert [result.fun, result.stderr, *result.interval] == pytest.approx(estimate)

    study.tell(study.ask(study.trials[-1].distributions), 1.0)
    record = study.trials[-1].system_attrs[RECORD]
    assert record["told"] == [[0, expected["nfev"] - 1]]
    assert record["start"]["x0"]["x"] == expected["x"]["x"]
    assert sampler.result(study).history.comparisons == history.comparisons
    assert not logged.text


@pytest.mark.filterwarnings("error")
def test_format_2_opens_whole(folder):
    """The fixture has a condition and steps, and must never be written again."""
    expected = json.loads((FIXTURES / "format-2.json").read_text())
    storage = journal(shutil.copy(FIXTURES / "format-2.journal", folder))
    sampler = PortfolioSampler(n_trials=50, solvers=Other)
    study = optuna.load_study(study_name="conditional", storage=storage, sampler=sampler)
    result = sampler.result(study)
    assert [[entry.nfev, entry.x] for entry in result.history.trace] == expected.pop("trace")
    assert result.fun == pytest.approx(expected.pop("fun"))
    assert {key: getattr(result, key) for key in expected} == expected

    trial = study.ask(study.trials[-1].distributions)
    assert trial.params == expected["x"]
    assert study.trials[-1].system_attrs[RECORD]["start"]["space"]["heat"]["when"] == {"oven": [0]}


def test_a_sampler_that_an_earlier_release_pickled_carries_on(run, bowl):
    options = {"solvers": "cma", "method": "inopa", "schedule": None, "sharing": None}
    state = {"_seed": 0, "_n_trials": 20, "_search_space": None, "_options": options}
    sampler = PortfolioSampler.__new__(PortfolioSampler)
    sampler.__setstate__(state | {"_independent": None, "_warn": False})
    study = optuna.create_study(sampler=sampler)
    study.optimize(bowl, n_trials=20)
    assert params(study) == params(run(bowl, 20, solvers="cma"))
