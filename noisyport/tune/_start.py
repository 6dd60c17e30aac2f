"""The points that `--start` and `--baseline` give."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from noisyport import _checks
from noisyport._space_file import assignments, blaming, spell, typed_number
from noisyport.parameters import Categorical, Parameter


def read_point(
    flag: str, options: Sequence[str], space: Mapping[str, Parameter], *, bounded: bool
) -> dict[str, Any]:
    """Unless it is `bounded`, a number may lie outside its range."""
    point = {}
    for name, text in assignments(flag, options).items():
        with blaming(f"{flag} {name}={text}"):
            parameter = space[_checks.one_of("The name", name, tuple(space))]
            if isinstance(parameter, Categorical):
                choices = {spell(choice): choice for choice in parameter.choices}
                point[name] = choices[_checks.one_of("The value", text, tuple(choices))]
            else:
                point[name] = typed_number(text)
                if bounded and not parameter.low <= point[name] <= parameter.high:
                    raise ValueError(f"Give a value from {parameter.low} to {parameter.high}.")
    return point
