"""The instances that `--instances` gives: a folder's files, or the lines of a list."""

from __future__ import annotations

import os
import re
import unicodedata
from pathlib import Path

from noisyport._spelling import decode

LITTER = {"thumbs.db", "desktop.ini", "__macosx", "__pycache__"}  # which no user put in a folder
# A spreadsheet ends each line with the separators of the empty columns, and may quote it.
LINE = re.compile(r"""\s*(?:"((?:[^"]|"")*)"|(.*?))[\s,;]*""")


def read_instances(flag: str, given: str | None) -> list[str] | None:
    """Each instance as the program gets it. A journal knows it by this text."""
    if given is None:
        return None
    path = Path(given)
    try:
        found = _in_folder(path) if path.is_dir() else _listed(flag, path)
    except OSError as error:
        raise OSError(
            f"Cannot read {flag} {given}: {error.strerror}. Give a folder, or a file that lists "
            "one instance a line."
        ) from error
    if not found:
        raise ValueError(
            f"{flag} {given} holds no instance. Put some there, or leave the flag out."
        )
    return found


def _in_folder(folder: Path) -> list[str]:
    """Its files, or its folders if it has no file, without the hidden ones."""
    entries = [e for e in folder.iterdir() if e.name[0] != "." and e.name.lower() not in LITTER]
    entries = [entry for entry in entries if entry.is_file()] or entries
    # Joined as text, so that "." stays and a name that begins with a hyphen is not read as a flag.
    return [os.path.join(folder, name) for name in sorted(entry.name for entry in entries)]


def _listed(flag: str, path: Path) -> list[str]:
    """A list of paths is checked against the disk. Any other is passed on as it is written."""
    text = decode(path.read_bytes(), os.listdir(path.parent)).rstrip("\x1a")
    if "\0" in text:
        raise ValueError(
            f"{flag} {path} is not a text file. Give the folder that holds the instances, or a "
            "file that lists one a line."
        )
    lines = {}
    for number, line in enumerate(re.split(r"\r\n?|\n", text), 1):
        quoted, plain = LINE.fullmatch(line).groups()  # type: ignore[union-attr]
        if quoted or (plain and not plain.startswith("#")):
            lines[number] = quoted.replace('""', '"') if quoted else plain
    if not (files := _files(lines, path.parent)):
        if _files(
            {n: re.split(r"[,;\t]", line)[0].strip('"') for n, line in lines.items()}, path.parent
        ):
            raise ValueError(f"{flag} {path} has several columns. Keep only that of the files.")
        return list(lines.values())
    if missing := [number for number, file in files.items() if not file]:
        raise ValueError(
            f"Line {missing[0]:,} of {flag} {path} is {lines[missing[0]]!r}. There is no such "
            "file, though the other lines name files. Correct it, or put a # before it."
        )
    return list(files.values())


def _files(lines: dict[int, str], beside: Path) -> dict[int, str]:
    """Each line's file, in the current folder or `beside` the list, if half of them name one."""
    places = [{n: _on_disk(base, line) for n, line in lines.items()} for base in ("", beside)]
    files = max(places, key=lambda found: sum(map(bool, found.values())))
    return files if 2 * sum(map(bool, files.values())) >= len(lines) else {}


def _on_disk(base: str | Path, line: str) -> str:
    """The path of the file that a line names, or else an empty string."""
    for name in line, *(unicodedata.normalize(form, line) for form in ("NFC", "NFD")):
        for spelling in name, name.replace("\\", os.sep):
            if spelling and os.path.exists(file := os.path.join(base, spelling)):
                return file
    return ""
