"""Carries the objective to a worker, and its value or its exception back."""

from __future__ import annotations

import contextlib
import io
import marshal
import os
import pickle
import sys
import threading
import traceback
import uuid
from collections.abc import Callable
from types import CodeType, FunctionType
from typing import Any, NamedTuple

import cloudpickle

from noisyport._running import streams

_TOKEN = uuid.uuid4().hex
_loaded = threading.local()


def _process() -> tuple[str, int]:
    return _TOKEN, os.getpid()


class RemoteTraceback(Exception):
    """Shows where in a worker its exception was raised."""


class Reply(NamedTuple):
    """What became of one call. A `fatal` error is the setup's fault, and is never skipped.

    A `lost` call crashed or timed out, so its error is not the objective's own.
    """

    value: Any = None
    error: BaseException | None = None
    fatal: bool = False
    lost: bool = False

    def __reduce__(self) -> tuple[Any, ...]:
        if self.error is None:
            try:
                return _returned, (cloudpickle.dumps(self.value),)
            except Exception:
                kind = type(self.value).__name__
                error = TypeError(f"The objective returned a {kind}. Make f return a float.")
                return Reply(error=error, fatal=True).__reduce__()
        cause, forms = self.error, []
        for form in cause, (type(cause), cause.args, vars(cause)), (type(cause), (str(cause),), {}):
            with contextlib.suppress(Exception):
                forms.append(cloudpickle.dumps(form))
        trace = "".join(traceback.format_exception(cause))
        return _raised, (forms, str(cause), trace, self.fatal, self.lost)


def _returned(data: bytes) -> Reply:
    return Reply(pickle.loads(data))


def _raised(forms: list[bytes], text: str, trace: str, fatal: bool, lost: bool) -> Reply:
    """The user's own exception, even if its constructor or its attributes defeat pickle."""
    error: BaseException = RuntimeError(trace.splitlines()[-1])
    for data in forms:
        with contextlib.suppress(Exception):
            form = pickle.loads(data)
            if isinstance(form, tuple):
                kind, arguments, state = form
                form = kind.__new__(kind)
                form.args = arguments
                vars(form).update(state)
            error = form
            if str(error) == text:
                break
    error.__cause__ = RemoteTraceback(f"in a worker\n{trace.rstrip()}")
    return Reply(error=error, fatal=fatal, lost=lost)


def timed_out(seconds: float) -> Reply:
    error = TimeoutError(f"An evaluation took longer than the timeout of {seconds:g} s.")
    return Reply(error=error, lost=True)


def _importable(module: Any) -> bool:
    """Whether a new process would find it: not if it was loaded from a path off `sys.path`."""
    if module.__name__ == "__main__" or not str(getattr(module, "__file__", "")).endswith(".py"):
        return True  # cloudpickle knows what to do with these
    package = module.__name__.partition(".")[0]
    finders = [finder for finder in sys.meta_path if hasattr(finder, "find_spec")]
    return any(finder.find_spec(package, None) for finder in finders)


class _FunctionPickler(cloudpickle.Pickler):
    """Leaves out annotations that name a type which only a type checker imports.

    Python 3.14 allows those, and cloudpickle raises a NameError as it reads them.
    """

    def reducer_override(self, thing: Any) -> Any:
        try:
            return super().reducer_override(thing)
        except NameError:
            if type(thing) is not FunctionType:
                raise
        bare = FunctionType(
            thing.__code__, thing.__globals__, None, thing.__defaults__, thing.__closure__
        )
        for name in "__name__", "__qualname__", "__module__", "__kwdefaults__", "__dict__":
            setattr(bare, name, getattr(thing, name))
        return super().reducer_override(bare)


def pack_call(call: tuple[Any, ...]) -> bytes:
    """What a call is given, in which a category may be any function."""
    file = io.BytesIO()
    _FunctionPickler(file).dump(call)
    return file.getvalue()


class _Pickler(_FunctionPickler):
    """Notes the random generators that it passes, and copies code that cannot be imported."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.generators: list[Any] = []

    def reducer_override(self, thing: Any) -> Any:
        if type(thing) is CodeType:  # cloudpickle drops the file's name, which tracebacks need
            return marshal.loads, (marshal.dumps(thing),)
        if streams.is_generator(thing):
            self.generators.append(thing)
        elif issubclass(type(thing), type | FunctionType):
            module = sys.modules.get(thing.__module__)
            copied = cloudpickle.list_registry_pickle_by_value()
            if module and module.__name__ not in copied and not _importable(module):
                cloudpickle.register_pickle_by_value(module)
                try:
                    return super().reducer_override(thing)
                finally:
                    cloudpickle.unregister_pickle_by_value(module)
        return super().reducer_override(thing)


def pack(f: Callable[..., Any]) -> bytes:
    file = io.BytesIO()
    pickler = _Pickler(file)
    try:
        pickler.dump(f)
        pickler.dump(list(pickler.generators))
    except Exception as error:
        raise TypeError(
            f"f cannot be sent to a worker process: {error}. Create that object inside f, or use "
            "threads with executor=concurrent.futures.ThreadPoolExecutor()."
        ) from error
    return file.getvalue()


class Objective:
    """A worker's copy of the objective. `find` gives the other generators to keep apart."""

    def __init__(self, packed: bytes, find: Callable[[], list[Any]] | None) -> None:
        unpickler = pickle.Unpickler(io.BytesIO(packed))
        self.f, held = unpickler.load(), unpickler.load()
        self.streams = streams.Streams(held, find)

    def __call__(self, arguments: tuple[Any, ...], key: tuple[int, ...]) -> Reply:
        self.streams.seed(key)
        return attempt(self.f, arguments)


def attempt(f: Callable[..., Any], arguments: tuple[Any, ...]) -> Reply:
    try:
        return Reply(f(*arguments))
    except BaseException as error:
        return Reply(error=error)


class Cargo:
    """The objective on an executor. Threads call `f` itself; a pickled copy holds it packed."""

    def __init__(self, f: Callable[..., Any]) -> None:
        self.f: Callable[..., Any] | None = f
        self.packed = b""
        self.refusal: TypeError | None = None  # why it could not be packed
        self.name, self.home = uuid.uuid4().hex, _process()

    def __getstate__(self) -> dict[str, Any]:
        if self.f is not None and not self.packed:
            try:
                self.packed = pack(self.f)
            except TypeError as error:
                self.refusal = error
                raise
        return {**vars(self), "f": None}

    def __dask_tokenize__(self) -> str:
        return self.name

    def prepared(self) -> Callable[[tuple[Any, ...], tuple[int, ...]], Reply]:
        if (f := self.f) is not None:
            return lambda arguments, _: attempt(f, arguments)
        if getattr(_loaded, "name", None) != self.name:
            find = None if self.home == _process() else streams.in_modules
            _loaded.objective, _loaded.name = Objective(self.packed, find), self.name
        if _loaded.objective.streams.stale:
            _loaded.objective.streams.search()
        return _loaded.objective


def evaluate(cargo: Cargo, call: Arguments, key: tuple[int, ...], timeout: float | None) -> Reply:
    """An executor's task. It keeps its own time, so that waiting in a queue does not count."""
    try:
        objective = cargo.prepared()
    except Exception as error:
        return Reply(error=error, fatal=True)
    arguments = call.values
    if timeout is None:
        return objective(arguments, key)
    replies: list[Reply] = []
    thread = threading.Thread(target=lambda: replies.append(objective(arguments, key)), daemon=True)
    thread.start()
    thread.join(timeout)
    if replies:
        return replies[0]
    _loaded.name = None  # the abandoned call keeps that copy
    return timed_out(timeout)


class Arguments:
    """A call's arguments, which cloudpickle carries, since a category may be a lambda."""

    def __init__(self, values: tuple[Any, ...]) -> None:
        self.values = values

    def __reduce__(self) -> tuple[Any, ...]:
        return _arguments, (pack_call(self.values),)


def _arguments(data: bytes) -> Arguments:
    return Arguments(pickle.loads(data))
