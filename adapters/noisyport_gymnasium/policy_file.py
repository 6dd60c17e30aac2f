"""The policy file: a .npz of plain arrays, described in docs/reference/formats.md."""

from __future__ import annotations

import io
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from noisyport_gymnasium.encoding import Encoding
from noisyport_gymnasium.files import write_whole
from noisyport_gymnasium.network import Actions, Choice, Choices, Layer, Range, Scaling

FORMAT = "noisyport-policy"
VERSION = 2  # a policy that version 1 can hold is written as that, which every release reads
SETTING: dict[str, Any] = {"options": dict, "max_steps": (int, type(None)), "left_out": list}


class Contents(NamedTuple):
    """The arguments of `Policy`."""

    layers: list[Layer]
    scaling: Scaling
    actions: Actions
    environment: str
    encoding: Encoding | None
    setting: Mapping[str, Any]


class _Fault(Exception):
    """What is wrong with a file's content."""


def write(path: str | os.PathLike[str], contents: Contents) -> None:
    layers, scaling, actions, environment, encoding, setting = contents
    arrays: dict[str, Any] = {
        "format": FORMAT,
        "version": 2 if encoding or isinstance(actions, Choices) else 1,
        "environment": environment,
        "centre": scaling.centre,
        "spread": scaling.spread,
        "layers": len(layers),
    }
    for depth, (weights, biases) in enumerate(layers):
        arrays |= {f"weights_{depth}": weights, f"biases_{depth}": biases}
    if isinstance(actions, Choice):
        arrays |= {"action_count": actions.count, "action_first": actions.first}
    elif isinstance(actions, Choices):
        arrays |= {"action_counts": actions.counts, "action_firsts": actions.firsts}
    else:
        arrays |= {"action_low": actions.low, "action_high": actions.high}
    if encoding:
        arrays["observation"] = encoding.to_json()
    if setting:
        arrays["setting"] = json.dumps(setting)
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    write_whole(path, buffer.getvalue())


def read(path: str | os.PathLike[str]) -> Contents:
    content = Path(path).expanduser().read_bytes()
    foreign = f"{path} is not a noisyport policy. Give a file that Policy.save wrote."
    if not content.startswith(b"PK"):
        raise ValueError(foreign)
    try:
        with _open(content) as arrays:
            if "format" not in arrays or _scalar(arrays, "format", "U") != FORMAT:
                raise ValueError(foreign)
            version = _scalar(arrays, "version", "iu")
            if version > VERSION:
                raise ValueError(
                    f"{path} has policy format {version}, and this release reads up to {VERSION}. "
                    "Upgrade noisyport."
                )
            if version < 1:
                raise _Fault(f"there is no version {version}")
            return _parse(arrays)
    except _Fault as fault:
        raise ValueError(
            f"The policy file {path} is damaged: {fault}. Copy or save it again."
        ) from fault.__cause__


def _open(content: bytes) -> Any:
    try:
        return np.load(io.BytesIO(content), allow_pickle=False)
    except Exception as error:  # zipfile, zlib and numpy each have several of their own
        raise _Fault("it is cut short, or is no .npz archive") from error


def _array(arrays: Any, name: str, kinds: str) -> np.ndarray:
    if name not in arrays:
        raise _Fault(f"it has no {name!r}")
    try:
        array = arrays[name]
    except Exception as error:
        raise _Fault(f"{name!r} is corrupt, or holds pickled objects") from error
    if not isinstance(array, np.ndarray) or array.dtype.kind not in kinds:
        raise _Fault(f"{name!r} has the wrong type")
    return array.astype(array.dtype.newbyteorder("="), order="C")


def _scalar(arrays: Any, name: str, kinds: str) -> Any:
    array = _array(arrays, name, kinds)
    if array.size != 1:
        raise _Fault(f"{name!r} is not one value")
    return array.item()


def _floats(arrays: Any, name: str, shape: tuple[int, ...] | None = None) -> np.ndarray:
    array = _array(arrays, name, "fiu").astype(float)
    if shape is not None and array.shape != shape:
        raise _Fault(f"{name!r} has shape {array.shape} in place of {shape}")
    if not array.size or not np.isfinite(array).all():
        raise _Fault(f"{name!r} is empty or not finite")
    return array


def _actions(arrays: Any) -> Actions:
    if "action_count" in arrays:
        return Choice(_scalar(arrays, "action_count", "iu"), _scalar(arrays, "action_first", "iu"))
    if "action_counts" in arrays:
        counts, firsts = (_array(arrays, f"action_{name}", "iu") for name in ("counts", "firsts"))
        if counts.shape != firsts.shape or not counts.size or counts.min() < 1:
            raise _Fault("'action_counts' and 'action_firsts' do not make choices")
        return Choices(counts, firsts)
    low, high = _array(arrays, "action_low", "fiub"), _array(arrays, "action_high", "fiub")
    if low.shape != high.shape or not np.all(low <= high):
        raise _Fault("'action_low' and 'action_high' do not make a range")
    return Range(low, high)


def _encoding(arrays: Any, shape: tuple[int, ...]) -> Encoding | None:
    if "observation" not in arrays:
        return None
    try:
        encoding = Encoding.from_json(_scalar(arrays, "observation", "U"))
    except (ValueError, TypeError, RecursionError) as error:
        raise _Fault("'observation' is no list of parts") from error
    if (encoding.size,) != shape:
        raise _Fault("'observation' does not lead to 'centre'")
    return encoding


def _setting(arrays: Any) -> dict[str, Any]:
    if "setting" not in arrays:
        return {}
    try:
        setting = json.loads(_scalar(arrays, "setting", "U"))
        if all(isinstance(setting[name], kinds) for name, kinds in SETTING.items()):
            return setting
    except (ValueError, TypeError, LookupError, RecursionError):
        pass
    raise _Fault("'setting' does not describe an environment")


def _parse(arrays: Any) -> Contents:
    centre = _floats(arrays, "centre")
    spread = _floats(arrays, "spread", centre.shape)
    if spread.min() <= 0:
        raise _Fault("'spread' is not positive")
    layers, width = [], centre.size
    for depth in range(_scalar(arrays, "layers", "iu")):
        biases = _floats(arrays, f"biases_{depth}").ravel()
        layers.append((_floats(arrays, f"weights_{depth}", (biases.size, width)), biases))
        width = biases.size
    actions = _actions(arrays)
    if not layers or width != actions.outputs or f"weights_{len(layers)}" in arrays:
        raise _Fault("its layers do not lead to its actions")
    environment, encoding = _scalar(arrays, "environment", "U"), _encoding(arrays, centre.shape)
    scaling = Scaling(centre, spread)
    return Contents(layers, scaling, actions, environment, encoding, _setting(arrays))
