"""Tunes real programs, mostly in the shell and awk, which start fast."""

import json
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import noisyport
from noisyport import cli, tables

pytestmark = pytest.mark.usefixtures("no_opening")

BOWL = "awk", 'BEGIN { srand({seed}); print "cost", ({a} - 3) ^ 2 + rand() / 10 }'
COMMAND = sys.executable, "-c", "import sys, noisyport.cli; sys.exit(noisyport.cli.main())"


def lines(name):
    return Path(name).read_text().splitlines() if Path(name).exists() else []


def test_it_finds_the_minimum_and_says_how_sure_it_is(tune):
    answer = tune("--param a=0:10 --budget 80 --journal run.jsonl", *BOWL)
    assert answer["x"]["a"] == pytest.approx(3, abs=0.5)
    assert answer["interval"][0] < answer["fun"] < answer["interval"][1]
    assert (answer["nfev"], answer["failures"], answer["stopped"]) == (80, 0, None)
    assert answer["stderr"] == noisyport.read_journal("run.jsonl").stderr > 0
    assert json.loads(lines("run.jsonl")[0])["problem"]["paired"]


def test_maximize_with_a_pattern_on_standard_error(tune):
    script = "echo score {n} of 99 >&2; echo 0"
    options = r"--param n=1:5:int --budget 40 --maximize --pattern score.(\d+) --journal run.jsonl"
    assert tune(options, "sh", "-c", script)["fun"] == 5
    assert not json.loads(lines("run.jsonl")[0])["problem"]["paired"]


def test_the_run_time_as_the_value(tune):
    assert 0.05 <= tune("--param s=0.05:0.06 --budget 3 --time", "sleep", "{s}")["fun"] < 60


def test_values_stay_one_argument_and_other_braces_pass(tune):
    texts = ["a b; touch made $HOME `x` {n}", 'it\'s "so" \\1']
    script = 'printf "%s\\n" "$#" "$@" >> seen; echo 1'
    command = "sh", "-c", script, "sh", "{t}", "--", '{"n": {n}} {} {other}'
    answer = tune(["--param", f"t={','.join(texts)}", "--param=n=2:2:int", "--budget=30"], *command)
    seen = lines("seen")
    assert set(seen) == {"3", *texts, "--", '{"n": 2} {} {other}'}
    assert not Path("made").exists()
    subprocess.run(answer["command"], shell=True, check=True, capture_output=True)
    assert lines("seen")[len(seen) :] == ["3", answer["x"]["t"], "--", '{"n": 2} {} {other}']


def test_the_text_ends_with_a_command_that_runs(capsys):
    assert cli.main(["tune", "--param=a=0:10", "--budget=30", "--progress", "--", *BOWL]) == 0
    out, err = capsys.readouterr()
    assert "95% interval" in out
    assert "30/30" in err
    assert subprocess.check_output(shlex.split(out.splitlines()[-1])).startswith(b"cost")


def test_json_has_null_for_what_is_not_known(tune):
    answer = tune("--param a=0:10 --budget 1", *BOWL)
    assert (answer["stderr"], answer["interval"]) == (None, [None, None])
    assert "caution" in answer


@pytest.mark.parametrize(
    ("options", "command", "message"),
    [
        ("", ["echo", "{b}"], "never uses {a}"),
        ("", ["./absent", "{a}"], "not found"),
        ("", ["echo {a}"], "one pair of quotes"),
        ("", [__file__, "{a}"], "name its interpreter"),
        ("--pattern (", BOWL, "not a regular expression"),
        ("--timeout 0", BOWL, "--timeout must be"),
        ("--workers 0", BOWL, "--workers must be"),
        ("--solver cmaa", BOWL, "'cma'"),
        ("--solvers cma,spsaa", BOWL, "'spsa'"),
        ("--param seed=0:9", BOWL, "another name"),
        ("--tolerance -1", BOWL, "tolerance must be a finite number above 0"),
        ("--baseline b=1", BOWL, "--baseline b=1: The name must be"),
        ("--baseline a=low", BOWL, "'low' is not a number"),
        ("--param b=0:1 --baseline a=1", [*BOWL, "{b}"], "baseline lacks 'b'"),
        ("--switch a=-a", BOWL, "both give a"),
        ("--value Yield", BOWL, "Give that table"),
        ("--space absent.toml", BOWL, "Cannot read --space"),
        ("--warm-start absent.csv", BOWL, "Cannot read"),
    ],
)
def test_a_mistake_is_refused_before_a_journal_is_begun(tune, options, command, message):
    assert message in tune(f"--param a=0:1 --budget 9 --journal run.jsonl {options}", *command)
    assert not Path("run.jsonl").exists()


@pytest.mark.parametrize(
    ("script", "fault"),
    [
        ("echo 1; printf 'no \\007licence' >&2; exit 3", r"exit code 3.*  1\n.*no \\x07licence"),
        ("echo done; echo 5 >&2", "no number on standard output.*done"),
        ("echo step 3: nan", "printed nan"),
        ("kill -TERM $$", "signal SIGTERM"),
    ],
)
def test_it_stops_if_the_first_runs_all_fail(tune, script, fault):
    message = tune("--param a=0:1 --budget 100", "sh", "-c", f"echo {{a}} >> calls; {script}")
    assert re.search(f"(?s)first 8 runs.*sh -c 'echo {lines('calls')[-1]} .*{fault}", message)
    assert len(lines("calls")) == 8


def test_a_budget_below_the_patience_shows_the_output_too(tune):
    assert "exit code 1" in tune("--param a=0:1 --budget 3", "false", "{a}")


def test_failures_among_successes_are_only_counted(tune):
    script = (
        "echo >> calls; [ $(wc -l < calls) -gt 2 -a $(wc -l < calls) -lt 15 ] && exit 1; echo {a}"
    )
    answer = tune("--param a=0:1 --budget 30", "sh", "-c", script)
    assert (answer["nfev"], answer["failures"]) == (30, 12)
    assert "exit code 1" in answer["error"]


def test_it_asks_what_to_tune(tune):
    assert "Say what to tune" in tune("--budget 9", "true")


def test_the_first_value_is_shown_beside_its_line(capsys):
    command = "sh", "-c", "printf 'loss {a} in 3 s \\007\\ndone'"
    assert cli.main(["tune", "--param=a=2:2:int", "--budget=3", "--", *command]) == 0
    shown = "noisyport: the first value is 3, from the line: loss 2 in 3 s \\x07\n"
    assert capsys.readouterr().err == shown


def test_a_switch_is_left_out_when_it_is_off(tune):
    options, command = "--budget 20 --journal run.jsonl --switch", ("sh", "-c", "echo $#", "sh")
    answer = tune(f"{options} e=-e", *command, "{e}")
    assert (answer["x"], answer["fun"], answer["never_succeeded"]) == ({"e": False}, 0, [])
    assert shlex.split(answer["command"]) == list(command)
    assert "another command" in tune(f"{options} e=-f", *command, "{e}")
    assert tune("--budget 20 --maximize --switch e=-e", *command, "{e}")["x"] == {"e": True}


def test_a_choice_that_never_succeeded_is_named_also_after_a_resume(tune, capsys):
    Path("s.toml").write_text('[parameters]\ne = ["", "-e"]')
    options = "--space s.toml --budget 20 --journal run.jsonl"
    command = "sh", "-c", '[ -n "$1" ] && echo 1', "sh", "{e}"
    answer = tune(options, *command)
    (failing,) = answer["never_succeeded"]
    assert (failing["parameter"], failing["choice"]) == ("e", "")
    assert failing["runs"] == answer["failures"]
    assert cli.main(["tune", *options.split(), "--", *command]) == 0
    assert re.search(r'e = "" never succeeded.* e = \{ switch = "-e" \}', capsys.readouterr().out)


def test_steps_conditions_and_constraints_are_obeyed(tune):
    command = "--heat {heat} {fan} --speed={speed} {minutes} {flour} {water} {salt}"
    space = Path(__file__).with_name("space_version_2.toml")
    options = ["--space", str(space), "--budget=60", "--solvers", "cma"]
    tune(options, "sh", "-c", 'echo "$@" >> calls; echo 1', "sh", *command.split())
    calls = [re.fullmatch(r"(.*?) ?(\d+) (\S+) (\S+) (\S+)", line) for line in lines("calls")]
    flags = {re.sub(r"\d+\.[05]$", "H", call[1]) for call in calls}
    assert len(flags) > 1
    assert flags <= {"--heat H", "", "--fan --speed=slow", "--fan --speed=fast"}
    for call in calls:
        minutes, flour, water, salt = map(float, call.groups()[1:])
        assert minutes % 5 == 0
        assert flour + water + salt == pytest.approx(100)
        assert -1e-6 <= 2 * water - flour <= 50 + 1e-6


def test_a_mended_program_resumes_the_journal_of_its_failures(tune):
    call = "--param a=0:1 --budget 30 --journal run.jsonl", "sh", "-c", "cat data && echo {a}"
    assert "all failed" in tune(*call)
    Path("data").touch()
    assert tune(*call)["failures"] == 8


def test_the_same_command_resumes_and_another_is_refused(tune):
    options, command = "--param a=0:1 --journal run.jsonl", ("sh", "-c", "echo {a} | tee -a calls")
    first = tune(f"{options} --budget 20", *command)
    assert tune(f"{options} --budget 20", *command) == first
    assert tune(f"{options} --budget 30", *command)["nfev"] == len(lines("calls")) == 30
    assert "echo {a} | tee" in tune(f"{options} --budget 40", "echo", "{a}")
    assert "another command" in tune(f"{options} --budget 40 --time", *command)


def test_workers_run_at_once(tune):
    meet = "echo >> here; until [ $(wc -l < here) -ge 3 ]; do sleep 0.01; done; echo {a}"
    assert (
        tune("--param a=0:1 --budget 12 --workers 3 --timeout 60", "sh", "-c", meet)["nfev"] == 12
    )
    assert len(lines("here")) == 12


def test_ordered_workers_repeat_their_result(tune):
    options = "--param a=0:10 --budget 30 --workers 3 --ordered"
    assert tune(options, *BOWL) == tune(options, *BOWL)


def test_a_table_is_a_warm_start(capsys):
    Path("old.csv").write_text("A;Value\n2,5;0,3\n7;16\n11;64\n")
    options = "--param a=0:10 --budget 5 --warm-start old.csv --journal run.jsonl"
    assert cli.main(["tune", *options.split(), "--", *BOWL]) == 0
    assert capsys.readouterr().err.startswith("noisyport: warning: Left out 1 of the 3 rows")
    assert tables.to_dataframe("run.jsonl").query("purpose == 'outside'").a.tolist() == [2.5, 7]


def test_the_tables_column_of_values_can_be_named(tune):
    Path("old.csv").write_text("a,Cost,Yield\n2,7,0.5\n7,8,16\n")
    options = "--param a=0:10 --budget 3 --warm-start old.csv --journal run.jsonl"
    assert "--value" in tune(options, *BOWL)
    tune(f"{options} --value Yield", *BOWL)
    earlier = tables.to_dataframe("run.jsonl").query("purpose == 'outside'")
    assert earlier.value.tolist() == [0.5, 16]


def test_a_timeout_ends_the_children_too(tune, until, all_gone):
    """One has lost its parent, one has a group of its own, and the program prints without end."""
    script = (
        "(sleep 300 & echo $! >> pids); set -m; sleep 300 & echo $! $$ >> pids; set +m; yes {a}"
    )
    message = tune("--param a=0:1 --budget 9 --timeout 2 --patience 1", "bash", "-c", script)
    assert "longer than the timeout of 2 s" in message
    assert len(lines("pids")) == 2
    until(all_gone)


def test_a_child_that_outlives_the_program_does_not_hold_up_the_run(tune, until, all_gone):
    script = "sleep 300 & echo $! >> pids; printf {a}"
    assert tune("--param a=2:2 --budget 1", "sh", "-c", script)["fun"] == 2
    until(all_gone)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_ends_the_programs_and_gives_the_answer_so_far(number, until, all_gone):
    script = (
        "echo >> calls; [ $(wc -l < calls) -gt 6 ] && { sleep 300 & echo $! $$ >> pids; wait; };"
        "echo {a}"
    )
    options = "tune --param a=0:1 --budget 50 --workers 2 --journal run.jsonl --json"
    with subprocess.Popen(
        [*COMMAND, *options.split(), "--", "sh", "-c", script],
        stdout=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),  # a background job ignores SIGINT
    ) as run:
        try:
            until(lambda: len(lines("pids")) == 2)
        finally:
            run.send_signal(number)
        answer = json.loads(run.communicate(timeout=120)[0])
    assert (run.returncode, answer["stopped"], answer["failures"]) == (130, "interrupted", 0)
    assert noisyport.read_journal("run.jsonl").nfev == answer["nfev"] == len(lines("calls")) - 2
    until(all_gone)


@pytest.mark.parametrize("today", [5, 12], ids=["inside", "outside"])
def test_a_baseline_gives_the_gain(tune, today):
    options = f"--param a=0:10 --switch e=e=1 --budget 60 --baseline a={today} e=false"
    gain = (answer := tune(options, *BOWL, "{e}"))["gain"]
    assert gain["estimate"] == pytest.approx(
        (today - 3) ** 2 - (answer["x"]["a"] - 3) ** 2, abs=0.01
    )
    assert (gain["shown"], gain["baseline"]) == (True, pytest.approx((today - 3) ** 2, abs=0.1))


def test_the_baseline_is_the_start(tune):
    tune("--param a=0:10 --budget 30 --baseline a=9 --journal run.jsonl", *BOWL)
    assert tables.to_dataframe("run.jsonl").a[:3].mean() > 7


def test_a_tolerance_ends_the_run_early(tune):
    answer = tune("--param a=0:10 --budget 300 --tolerance 0.5", *BOWL)
    assert (answer["stopped"], answer["nfev"] < 100, answer["gain"]) == ("tolerance", True, None)
    assert (answer["x"]["a"] - 3) ** 2 < 0.5


def test_the_answer_says_what_matters(tune):
    options = "--param a=0:10 --param idle=0:1 --budget 40"
    insight = tune(options, *BOWL, "i={idle}")["insight"]
    assert insight["importance"]["a"] > 0.9
    assert insight["ranges"]["a"][0] < 3 < insight["ranges"]["a"][1]
    assert tune(f"{options} --no-explain", *BOWL, "i={idle}")["insight"] is None


def test_a_program_without_noise_is_said_to_have_none(capsys):
    assert cli.main(["tune", "--param=a=1:5:int", "--budget=30", "--", "echo", "{a}"]) == 0
    assert "holds for this seed or split only" in capsys.readouterr().out
