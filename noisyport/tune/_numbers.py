"""The numbers in a line of output, as programs in many languages print them."""

from __future__ import annotations

import contextlib
import re

from noisyport._spelling import MINUS, RAISED, TIMES_TEN, read_number

DIGITS = r"(?:\d|(?<![.])[.]\d) (?:[.,]?\d|[_'\u2019\u00a0\u202f]\d{3}(?!\d))*+"
# Julia writes f for the e of a Float32, and Fortran d or q in double or quadruple precision.
DECIMAL = rf"{DIGITS} (?:[.]? (?:[edqf]|{TIMES_TEN}) (?:[+{MINUS}]?\d+|[{RAISED}]+))?"
# Fortran leaves the letter out of an exponent of three digits or more.
BARE_EXPONENT = r"\d?[.]\d+ [+-][1-9]\d{2,3} (?![.]?\d)"

# These hold digits that are not a result.
ASIDES = rf"""
    ^\ * \[ [\d,]+ \] (?=\ +\S)                  # R's index at the start of a line, as in [1] 0.5
  | \bdevice=['"]? [\w/]+ (?::\w+)+ | \bcuda:\d+ # where a tensor is stored
  | \b(?:shape|size)=\( [\d,\ ]* \)              # a tensor's shape
  | ^Name:\ .*,\ dtype:                          # the last line of a pandas Series
  | (?<=[\d%]) \ * (?:\u00b1|\+/-) \ * {DECIMAL} # the uncertainty in 0.5 +/- 0.1
"""
# These stand where the result should be, so an earlier number must not be taken for it.
NOT_A_VALUE = rf"""
    \d[.] (?:\#[a-z]*\d*|\$)                     # NaN or infinity in Microsoft's C, as 1.#IND00
  | (?-i:NA(?:_[a-z]+_)?|N/A)\b                  # R's missing value
  | (?:numeric|integer)\(0\) | \[\]\(\d+x\d+\)   # an empty array in R or Octave
  | (?:^|(?<=[=:]\ )) missing$                   # Julia's missing value
  | {DECIMAL} \ ?[+-]\ ? {DECIMAL} (?:im|[ij])\b # a complex number
"""
# Digits within a word, as in float64, top-5 or v1.2, are no number. A unit may follow one.
TOKEN = re.compile(
    rf"""{ASIDES}
    | (?P<number> (?<![a-z\d_]) (?<![a-z][{MINUS}]) (?<![a-z\d][.](?=\d)) [+{MINUS}]?
      (?: {NOT_A_VALUE}
        | 0x[\da-f]++ (?:[.][\da-f]*+)? (?:p[+-]?\d+)?
        | \d+//\d+
        | {BARE_EXPONENT}
        | {DECIMAL}
        | (?:nan[qs]?|inf|infinity) (?:16|32|64)? \b (?:\(\w*\))?
        | \u221e ))""",
    re.VERBOSE | re.IGNORECASE,
)
# Fortran fills a field with asterisks if the number does not fit. A banner has them on both sides.
OVERFLOW = re.compile(r"[^*]*[\d=:] *(\*{4,}) *")


def numbers(line: str) -> list[str]:
    """The numbers in a line as they are spelt, with whatever stands in place of one."""
    found = [token for token in TOKEN.findall(line) if token]
    overflow = OVERFLOW.fullmatch(line)
    return [*found, overflow[1]] if overflow else found


def to_value(token: str, decimal: str) -> float:
    """The number that a token spells. Commas part a list, unless they fit a single number."""
    if (
        decimal == "."
        and re.fullmatch(r"\D?\d+,\d+([eE].+)?", token)
        and read_number(token) is None
    ):
        raise ValueError(
            f"printed {token}, which may be one number or two: give --decimal-comma or --pattern"
        )
    with contextlib.suppress(ValueError, ArithmeticError):
        if "0x" in token[:3].lower():
            return float.fromhex(token)
        if "//" in token:  # Julia's fraction
            above, below = token.split("//")
            return int(above) / int(below)
    usual = re.sub(r"(?i)(?<=[\d.])[qf](?=\D?\d)", "e", token)
    usual = re.sub(r"(?<=\d)(?=[+-]\d+$)", "e", usual)
    usual = re.sub(r"(?i)(nan|inf).*", r"\1", usual)
    for spelling in usual, usual.rpartition(",")[2]:
        if (value := read_number(spelling, decimal)) is not None:
            return value
    raise ValueError(f"printed {token[:80]!r}, which is not a number")
