import io
import math
import tracemalloc

import pytest

from noisyport.tune._numbers import to_value
from noisyport.tune._output import CHUNK, Stream, by_pattern, last_number


class Trickle(io.BytesIO):
    """A pipe that gives one byte at a time."""

    def read(self, _):
        return super().read(1)


def value(printed, pattern=None, decimal=".", pipe=io.BytesIO):
    stream = Stream(by_pattern(pattern) if pattern else last_number)
    stream.drain(pipe(printed if isinstance(printed, bytes) else printed.encode()))
    (found,) = stream.found
    return found and found.factor * to_value(found.token, decimal)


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


@pytest.mark.parametrize(
    ("printed", "number"),
    [
        # R
        ("[1] 1e-05", 1e-5),
        ('[1] 0.5\n[1] "done"\n[1] TRUE', 0.5),
        ("     [,1]\n[1,]  0.5", 0.5),
        ("[7]", 7),
        # Julia
        ("1.0f-5", 1e-5),
        ("Float32[2.0f0]", 2),
        ("1.0f10", 1e10),
        ("-1//4", -0.25),
        ("0.5 \N{PLUS-MINUS SIGN} 0.1", 0.5),
        ("0.5\n0 values missing", 0),
        # MATLAB and Octave
        ("y =\n\n  1.0e+03 *\n\n   1.2345   2.5000\n\n", 2500),
        ("  1.0e+04 *\n\n Columns 9 through 10:\n\n   0.9004   1.2500\n", 12500),
        ("  1.0e+03 *\n\n   1.2345   2.5000\n\nans =\n\n    0.1234\n", 0.1234),
        # Fortran
        (" 0.1234567-100", 0.1234567e-100),
        ("-1.2345670+101", -1.234567e101),
        ("1.5Q+02", 150),
        ("**** cost 3 ****\n********", 3),
        ("slope 0.5 ***", 0.5),
        # PyTorch, TensorFlow and pandas
        ("tensor(0.1234, device='cuda:0')", 0.1234),
        ("tensor(-5., device='mps:0', grad_fn=<MeanBackward0>)", -5),
        ("tensor([1.0000e-05], device='cuda:1',\n       dtype=torch.float64)", 1e-5),
        ("tf.Tensor([0.5], shape=(1,), dtype=float32)", 0.5),
        ("loss    0.5\nName: 3, dtype: float64", 0.5),
        # PowerShell
        ("1E-05\r\n", 1e-5),
        ("60fps", 60),
    ],
)
@pytest.mark.parametrize("pipe", [io.BytesIO, Trickle])
def test_the_number_that_a_language_means(printed, number, pipe):
    assert value("step 9\n" + printed, pipe=pipe) == number


@pytest.mark.parametrize(
    "printed",
    [
        *("[1] NA", "[1] <NA>", "NA_real_", "loss: N/A", "numeric(0)", "[1] 1+2i"),
        *("missing", "loss = missing", "1.0 + 2.0im", "1//0", "e = [](0x0)"),
        *("cost = ******", " 12******", "-1.#IND00", "1.#INF00", "1.#QNAN0", "1.#J", "1.$"),
    ],
)
def test_what_stands_in_place_of_a_number_is_a_failure(printed):
    with pytest.raises(ValueError, match="not a number"):
        value("step 9\n" + printed)


@pytest.mark.parametrize(
    "printed", ["NaN32", "-Inf16", "-nan(ind)", "nan(0x8000)", "NaNQ", "-\N{INFINITY}"]
)
def test_other_spellings_of_what_is_not_finite(printed):
    assert not math.isfinite(value("step 9\n" + printed))


def test_a_french_thousand():
    assert value("1\N{NARROW NO-BREAK SPACE}234,50", decimal=",") == 1234.5


@pytest.mark.parametrize("pipe", [io.BytesIO, Trickle])
@pytest.mark.parametrize("ending", ["", "\n", "\r\n"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf_16(encoding, mark, ending, pipe):
    for text, number in ("12.5", 12.5), ("7", 7), ("step 9\r\ncoût: -12.5", -12.5):
        assert value(f"{mark}{text}{ending}".encode(encoding), pipe=pipe) == number
    if mark or encoding == "utf-16-le":
        printed = f"{mark}9\r\nloss \N{MINUS SIGN}2.5{ending}".encode(encoding)
        assert value(printed, r"^loss (\S+)", pipe=pipe) == -2.5


def test_programs_of_one_script_may_differ_in_their_encodings():
    wide = "12.5\r\n".encode("utf-16-le")
    assert (value(b"step 9\n" + wide), value(wide + b"34.5\n")) == (12.5, 34.5)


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
    pipe, stream = io.BytesIO(b"cost 4\n" + line * 250_000), Stream(by_pattern(r"cost (\d)"))
    tracemalloc.start()
    stream.drain(pipe)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert stream.found[0].token == "4"
    assert peak < 2_000_000
