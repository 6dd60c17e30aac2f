"""A command line with places for the parameters and the seed."""

from __future__ import annotations

import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Collection, Mapping, Sequence
from typing import Any

SEED = "seed"


def spell(value: Any) -> str:
    """A value as the program gets it."""
    return str(value).lower() if isinstance(value, bool) else str(value)


def quote(arguments: Sequence[str]) -> str:
    """The arguments as one line for this system's shell."""
    return subprocess.list2cmdline(arguments) if sys.platform == "win32" else shlex.join(arguments)


class Template:
    """Fills `{name}` and `{seed}` into arguments, and leaves all other braces as they are."""

    def __init__(self, arguments: Sequence[str], names: Collection[str]) -> None:
        self.arguments = list(arguments)
        self._place = re.compile(r"\{(" + "|".join(map(re.escape, [*names, SEED])) + r")\}")
        used = {name for argument in arguments for name in self._place.findall(argument)}
        if unused := [f"{{{name}}}" for name in names if name not in used]:
            raise ValueError(
                f"The command never uses {', '.join(unused)}. Write that where the value belongs, "
                "or drop the parameter."
            )
        self.paired = SEED in used

    def require_program(self) -> None:
        """Learn before the run, and before a journal is begun, whether the program can start."""
        program = self.arguments[0]
        name = program.split()[0] if program.strip() else program
        if shutil.which(program) or self._place.search(name):
            return
        if os.path.isfile(program):
            mend = "Make it executable and give its folder, as in ./run, or name its interpreter"
        elif name != program and shutil.which(name):
            mend = "No shell splits the command, so do not put it all in one pair of quotes"
        elif self._place.search(program):
            return
        else:
            mend = "It was not found: check its path"
        raise ValueError(f"Cannot run {program!r}. {mend}.")

    def fill(self, x: Mapping[str, Any], seed: int) -> list[str]:
        values = {**x, SEED: seed}
        return [self._place.sub(lambda m: spell(values[m[1]]), text) for text in self.arguments]
