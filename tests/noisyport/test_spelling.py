import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from noisyport._spelling import decode, read_number


@settings(derandomize=True, database=None, deadline=None)
@given(st.floats(allow_nan=False))
def test_a_float_reads_back_exactly_with_either_mark(number):
    assert read_number(repr(number)) == number
    assert read_number(repr(number).replace(".", ","), ",") == number


@pytest.mark.parametrize(
    ("text", "decimal", "number"),
    [
        (" +.5 ", ".", 0.5),
        ("5.", ".", 5),
        ("1'234.5", ".", 1234.5),
        ("1.234.567,5", ",", 1234567.5),
        ("1\N{NARROW NO-BREAK SPACE}234,5", ",", 1234.5),
        ("\N{MINUS SIGN}1E\N{MINUS SIGN}2", ".", -0.01),
        ("\uff11\uff12", ".", 12),
        ("-Infinity", ".", -math.inf),
    ],
)
def test_other_spellings(text, decimal, number):
    assert read_number(text, decimal) == number


@pytest.mark.parametrize("text", ["", "-", ".", "e5", "0,125", "1,23", "10²", "12%", "1_0", "--1"])
def test_what_is_no_number(text):
    assert read_number(text) is None


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_unicode_is_recognised(encoding):
    assert decode("größe,value\n".encode(encoding)) == "größe,value\n"


@pytest.mark.parametrize(
    ("word", "page"),
    [("größe", "cp1252"), ("größe", "mac_roman"), ("длина", "cp1251"), ("温度", "cp932")],
)
def test_the_expected_words_pick_the_code_page(word, page):
    assert decode(f"{word},value".encode(page), [word]) == f"{word},value"
