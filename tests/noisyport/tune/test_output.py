import io
import re
import tracemalloc

import pytest

from noisyport.tune._output import CHUNK, NUMBER, Stream, to_value


def value(printed, pattern=NUMBER, decimal="."):
    stream = Stream(re.compile(pattern))
    stream.drain(io.BytesIO(printed if isinstance(printed, bytes) else printed.encode()))
    return None if stream.match is None else to_value(stream.match, decimal)


@pytest.mark.parametrize(
    ("printed", "number"),
    [
        ("epoch 3\nloss=-1.5e-3\ndone\n\n", -0.0015),
        ("The score is 12.", 12),
        ("score: +.5\r\n", 0.5),
        ("  0.1250000D+02", 12.5),
        ("[1.e-05]", 1e-5),
        ("took 12.5ms", 12.5),
        ("93.5%", 93.5),
        ("working...7", 7),
        ("cost $1,234,567.5", 1234567.5),
        ("1_000_000.5", 1000000.5),
        ("CHF 12'345.5", 12345.5),
        ("['7', '250']", 250),
        ("1.5\N{MULTIPLICATION SIGN}10^-3", 0.0015),
        ("-2.5 \N{MULTIPLICATION SIGN} 10⁻² m", -0.025),
        ("4*10**2", 400),
        ("1.5*^-3", 0.0015),
        ("area 12 m²", 12),
        ("-0x1.8p+1", -3),
        ("0x1F", 31),
        ("3,0.25", 0.25),
        ("0.5,-2", -2),
        ("0.5,2", 2),
        ("1,2,3", 3),
        ('{"step": 9, "loss": 2E2}', 200),
        ("np.float64(0.5)", 0.5),
        ("4 on x86_64 with v1.2.3, top-15, info", 4),
        ("\x1b[1;32m0.75\x1b(B\x1b[0m", 0.75),
        ("10%\r20%\r0.3", 0.3),
        ("\N{MINUS SIGN}2.5", -2.5),
        ("損失0.25", 0.25),
        (b"caf\xe9 \xff 8", 8),
        ("step 5 loss -inf", float("-inf")),
        ("nothing here", None),
    ],
)
def test_the_last_number(printed, number):
    assert value(printed) == number


def test_nan_is_not_passed_over_for_an_earlier_number():
    assert str(value("epoch 7 loss NaN")) == "nan"


@pytest.mark.parametrize("printed", ["0,25", "-12,5", "1,5e-3", "0,125"])
def test_a_comma_of_two_meanings_is_not_guessed(printed):
    with pytest.raises(ValueError, match="--decimal-comma or --pattern"):
        value(printed)
    assert value(printed, decimal=",") == float(printed.replace(",", "."))


def test_a_pattern_gives_its_last_match_or_that_ones_group():
    printed = "loss 3 in 9 s\nloss 2 in 9 s, loss 1e-1 in 8 s\nbye 7\n"
    assert value(printed, r"loss (\S+) in (\d)") == value(printed, r"loss \S+") == 0.1
    assert value(printed, r"^loss (\d)|^cost (\d)") == 2
    assert value("loss=0.5 acc=0.9", "loss=(.*)") == 0.5
    with pytest.raises(ValueError, match="'in', which is not a number"):
        value(printed, "in")


@pytest.mark.parametrize("filler", [b"#", b" ", b"\n"])
@pytest.mark.parametrize("chunks", [1, 2])
def test_a_number_across_two_reads_is_whole(filler, chunks):
    assert value(filler * (chunks * CHUNK - 3) + b" 123.456 " + filler * 3 * CHUNK) == 123.456


@pytest.mark.parametrize("line", [b"x" * 79 + b"\n", b"x" * 80])
def test_a_flood_of_output_is_not_kept(line):
    pipe, stream = io.BytesIO(b"cost 4\n" + line * 250_000), Stream(re.compile(r"cost (\d)"))
    tracemalloc.start()
    stream.drain(pipe)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert stream.match == "4"
    assert peak < 2_000_000
