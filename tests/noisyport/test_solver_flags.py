import argparse

import pytest

from noisyport._solver_flags import add_solvers, read_solvers


def parse(*words):
    parser = argparse.ArgumentParser()
    add_solvers(parser, parser.add_argument("env"))
    arguments = parser.parse_args(words)
    return read_solvers(arguments), arguments.env


@pytest.mark.parametrize(
    "flags",
    [
        ["--solvers", "default,b"],
        ["--solvers", "default", "b"],
        ["--solvers", "default,", "b"],
        ["--solvers", "default b"],
        ["--solvers=default, b"],
        ["--solver", "default", "--solver", "b"],
        ["--solver", "default", "--solvers", "b"],
    ],
)
def test_every_form_is_read_before_or_after_a_positional_argument(flags):
    assert parse(*flags, "Env") == parse("Env", *flags) == (["default", "b"], "Env")


def test_no_flag_names_no_solver():
    assert parse("Env") == (None, "Env")


def test_options_and_portfolios_stay_whole():
    text = "a(x=1, y=(2, 3)),b + c (z=1e+3)"
    assert parse("Env", "--solvers", text)[0] == ["a(x=1, y=(2, 3))", "b + c (z=1e+3)"]
