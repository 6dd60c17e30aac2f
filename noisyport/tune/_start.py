"""The point that `--start` gives."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from noisyport import _checks
from noisyport._space_file import assignments, blaming, spell, typed_number
from noisyport.parameters import Categorical, Parameter


def read_start(options: Sequence[str], space: Mapping[str, Parameter]) -> dict[str, Any]:
    start = {}
    for name, text in assignments("--start", options).items():
        with blaming(f"--start {name}={text}"):
            parameter = space[_checks.one_of("The name", name, tuple(space))]
            if isinstance(parameter, Categorical):
                choices = {spell(choice): choice for choice in parameter.choices}
                start[name] = choices[_checks.one_of("The value", text, tuple(choices))]
            else:
                start[name] = typed_number(text)
                if not parameter.low <= start[name] <= parameter.high:
                    raise ValueError(f"Give a value from {parameter.low} to {parameter.high}.")
    return start
