"""A command line with places for the parameters, the seed and the instance."""

from __future__ import annotations

import os
import re
import shlex
import shutil
import subprocess
import sys
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from noisyport._space_file import Described, spell
from noisyport.parameters import Categorical

SEED, INSTANCE = "seed", "instance"
FLAG = re.compile(r"--?[^\W\d]")  # how one begins, unlike a negative number or a lone --
# Windows runs a batch file through cmd.exe, which obeys these characters however they are quoted.
BATCH_SYNTAX = re.compile(r'["%&<>^|\r\n]')


def quote(arguments: Sequence[str]) -> str:
    """The arguments as one line for this system's shell."""
    return subprocess.list2cmdline(arguments) if sys.platform == "win32" else shlex.join(arguments)


def executable(program: str) -> str:
    """What to start. Windows itself would look for an .exe alone, and so miss a .cmd file."""
    return (shutil.which(program) if sys.platform == "win32" else None) or program


class Template:
    """Fills `{name}`, `{seed}` and `{instance}` into arguments, and leaves other braces alone.

    An argument with a parameter that is off is left out, and so is the flag whose value it is.
    """

    def __init__(
        self, arguments: Sequence[str], space: Described, instances: Sequence[str] = ()
    ) -> None:
        self.arguments = list(arguments)
        self._parameters, self._switches = space.parameters, space.switches
        self.instances = instances
        reserved = {SEED: "a random seed"} | ({INSTANCE: "an instance"} if instances else {})
        if name := next(filter(space.parameters.__contains__, reserved), None):
            raise ValueError(
                f"{{{name}}} is filled with {reserved[name]}. Give the parameter another name."
            )
        names = [*space.parameters, *reserved]
        self._place = re.compile(r"\{(" + "|".join(map(re.escape, names)) + r")\}")
        self._names = [self._place.findall(argument) for argument in arguments]
        used = {name for names in self._names for name in names}
        # A parameter that only turns others on and off shows in the command through them.
        used |= {parent for p in space.parameters.values() for parent in p.when or ()}
        if unused := [f"{{{name}}}" for name in space.parameters if name not in used]:
            raise ValueError(
                f"The command never uses {', '.join(unused)}. Write that where the value belongs, "
                "or drop the parameter."
            )
        if instances and INSTANCE not in used:
            raise ValueError(
                "The command never uses {instance}. Write that where the instance belongs, or drop "
                "--instances."
            )
        if INSTANCE not in names and any("{instance}" in argument for argument in arguments):
            message = "{instance} is passed on as it is written. To fill it, give --instances."
            warnings.warn(message, stacklevel=1)
        self.paired = SEED in used
        for argument, names in zip(arguments, self._names, strict=True):
            self._require_one_condition(argument, names)

    def _require_one_condition(self, argument: str, names: list[str]) -> None:
        """Leaving an argument out must not take away a value that the program needs."""
        conditions = {k: self._parameters[k].when if k in self._parameters else None for k in names}
        for name, when in conditions.items():
            other = next((k for k in names if conditions[k] != when), None)
            if when and other and name not in self._switches:
                raise ValueError(
                    f"The argument {argument!r} is left out while {name} is off, and {{{other}}} "
                    f"would go with it. Give {{{name}}} an argument of its own."
                )

    def _texts(self, name: str) -> list[str]:
        """What a switch or a parameter with choices can be filled with."""
        if name in self._switches:
            return [self._switches[name]]
        parameter = self._parameters.get(name)
        return list(map(spell, parameter.choices)) if isinstance(parameter, Categorical) else []

    def require_program(self) -> None:
        """Learn before the run, and before a journal is begun, whether the program can start."""
        program = self.arguments[0]
        if sys.platform == "win32" and executable(program).lower().endswith((".bat", ".cmd")):
            texts = [text for name in self._parameters for text in self._texts(name)]
            if text := next(filter(BATCH_SYNTAX.search, [*texts, *self.instances]), None):
                raise ValueError(
                    f"Windows would read {text!r} as part of a command, since {program} is a batch "
                    "file. Name the program that it starts, or change that value."
                )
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

    def _follows_its_flag(self, place: int) -> bool:
        """Whether an argument is the value of the one before it, as in `--rate {rate}`."""
        if not place or self._names[place - 1]:
            return False
        before, argument = self.arguments[place - 1 : place + 1]
        leading = self._place.match(argument)
        beginnings = self._texts(leading[1]) if leading else [argument]
        is_flag = bool(beginnings) and all(map(FLAG.match, beginnings))
        return bool(FLAG.match(before)) and "=" not in before and not is_flag

    def fill(self, x: Mapping[str, Any], seed: int, instance: str = "{instance}") -> list[str]:
        texts = {name: spell(value) for name, value in {**x, SEED: seed}.items()}
        texts |= {INSTANCE: instance} if self.instances else {}
        texts |= {name: text if x.get(name) else "" for name, text in self._switches.items()}
        filled: list[str] = []
        for place, (argument, names) in enumerate(zip(self.arguments, self._names, strict=True)):
            if any(name not in texts for name in names):
                if self._follows_its_flag(place):
                    filled.pop()
                continue
            text = self._place.sub(lambda match: texts[match[1]], argument)
            if text or self._switches.keys().isdisjoint(names):
                filled.append(text)
        return filled
