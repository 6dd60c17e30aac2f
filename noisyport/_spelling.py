"""Reads text and numbers as people, spreadsheets and other programs write them."""

from __future__ import annotations

import codecs
import contextlib
import re
import unicodedata
from collections.abc import Iterable

MINUS = r"\-\u2212\u2013"  # for a character class: the hyphen, the minus sign and the en dash
RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"
# An exponent as typeset or as Mathematica prints it, in place of the usual e.
TIMES_TEN = rf"(?:\ ?[x*\u00d7\u00b7]\ ?10(?:\^|\*\*|(?=[{RAISED}]))|\*\^)"
EXPONENT = re.compile(rf"(?i){TIMES_TEN}([+{MINUS}]?\d+|[{RAISED}]+)")
# What Windows and macOS save in without Unicode, the most common first.
CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "gb18030", "cp949", "cp950", "mac_roman", "cp850", "cp866"),
)
MARKS = {  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}


def decode(data: bytes, expected: Iterable[str] = ()) -> str:
    """A file's text, without any byte-order mark."""
    return data.decode(encoding_of(data, expected), "replace").removeprefix("\ufeff")


def encoding_of(data: bytes, expected: Iterable[str] = ()) -> str:
    """Nothing in a file names its code page, so the `expected` words pick it."""
    for mark, encoding in MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[::2].count(0), data[1::2].count(0)
    if abs(even - odd) > len(data) / 8:  # UTF-16 gives each ASCII character one zero byte
        return "utf-16-be" if even > odd else "utf-16-le"
    with contextlib.suppress(UnicodeDecodeError):
        data.decode()
        return "utf-8"
    words = {word.casefold() for word in expected if not word.isascii()}

    def appearing(page: str) -> int:
        return sum(map(data.decode(page, "replace").casefold().__contains__, words))

    return max(CODE_PAGES, key=appearing) if words else CODE_PAGES[0]


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} _'\u2019]\d{{3}})+"
    return re.compile(
        rf"(?P<whole>{grouped}|\d*)(?:[{decimal}](?P<part>\d*))?(?:[ed](?P<power>[-+]?\d+))?"
    )


GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def read_number(text: str, decimal: str = ".") -> float | None:
    """The number that all of `text` spells with this decimal mark, or None.

    >>> [read_number(text) for text in ("1,234.5", "2.5D-01", "(3)", "3-", "1,5")]
    [1234.5, 0.25, -3.0, -3.0, None]
    """
    text = EXPONENT.sub(lambda power: "e" + unicodedata.normalize("NFKC", power[1]), text)
    if not text.isascii():
        # Full-width digits and no-break spaces become plain ones, but 10² must not become 102.
        if any(c.isnumeric() and not c.isdecimal() for c in text):
            return None
        text = re.sub(f"[{MINUS}]", "-", unicodedata.normalize("NFKC", text))
    text = text.strip().lower()
    negative = re.fullmatch(r"-(.*)|\((.*)\)|(.*)-", text)  # accountants write the last two
    text = (negative[negative.lastindex or 0] if negative else text.removeprefix("+")).strip()
    if text in ("nan", "inf", "infinity", "\N{INFINITY}"):
        size = float("nan" if text == "nan" else "inf")
    elif (match := GRAMMARS[decimal].fullmatch(text)) and (match["whole"] or match["part"]):
        whole = "".join(filter(str.isdecimal, match["whole"]))
        size = float(f"{whole}.{match['part'] or 0}e{match['power'] or 0}")
    else:
        return None
    return -size if negative else size
