"""Serves a Python function to sweep, which runs this text with `python -u -c`.

The first line of stdin describes the function. Each later line is a list of jobs, so that
sweep need not wait for one answer before it sends the next job. A list comes with a time limit,
after which sweep may give the jobs that have not begun to another process.

All that the function prints goes to stdout, and so do the messages to sweep. That keeps each
job's log before its answer. A message is a marker, a letter, and the rest of the line:

    R               the function is loaded
    E text          it cannot be loaded
    Q object        a request for the problem's data, which the next line of stdin answers
    A seconds JSON  a job's answer
    Z seconds JSON  likewise, and the list has ended or its time is up
"""

from __future__ import annotations

import sys

# The user's folder must not hide the modules below.
sys.path[:] = [folder for folder in sys.path if folder]

import importlib.machinery
import inspect
import json
import os
import time
import traceback
import types
from collections.abc import Callable, Mapping


def plain(value: object) -> object:
    """Converts NumPy's values, fractions and the like for JSON."""
    if hasattr(value, "tolist"):
        converted = value.tolist()
        if type(converted) is not type(value):
            return converted
    if hasattr(value, "__float__") and not getattr(value, "imag", 0):
        return float(value)
    raise TypeError(f"the function returned {value!r}, which is not a real number")


encode = json.JSONEncoder(default=plain, separators=(",", ":")).encode


class Channel:
    """The pipes to sweep, moved to where the function cannot disturb them."""

    def __init__(self) -> None:
        self.lines = os.fdopen(os.dup(0), "rb")
        self.out = os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(1, 2)
        self.setup = json.loads(self.lines.readline())
        self.marker: str = self.setup["marker"]

    def send(self, message: str) -> None:
        self.out.write(f"{self.marker}{message}\n".encode("utf-8", "replace"))
        self.out.flush()


class Problem:
    """Gives a scheme the data of the problem that it solves."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel

    def source(self, *point: object) -> object:
        return self._evaluate("source", point[:-1], {"t": point[-1]})

    def exact(self, *point: object) -> object:
        return self._evaluate("exact", point[:-1], {"t": point[-1]})

    def initial(self, *point: object) -> object:
        return self._evaluate("initial", point, {})

    def _evaluate(self, name: str, place: tuple[object, ...], request: dict[str, object]) -> object:
        if any(hasattr(values, "shape") for values in place):
            numpy = sys.modules["numpy"]
            arrays = numpy.broadcast_arrays(*place)
            values = self._ask(name, [array.ravel() for array in arrays], request)
            return numpy.array(values, dtype=float).reshape(arrays[0].shape)[()]
        sizes = [len(values) for values in place if isinstance(values, (list, tuple))]
        count = max(sizes, default=1)
        values = self._ask(name, [v if isinstance(v, (list, tuple)) else [v] * count for v in place], request)
        return values if sizes else values[0]

    def _ask(self, name: str, place: list[object], request: dict[str, object]) -> list[float]:
        self._channel.send("Q" + encode({"evaluate": name, **dict(zip("xyz", place)), **request}))
        values: list[float] = json.loads(self._channel.lines.readline())["values"]
        return values


def describe(error: BaseException) -> str:
    """Prints an error's traceback, without this file's part, and returns its summary."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals is globals():
        frames = frames.tb_next
    traceback.print_exception(type(error), error, frames)
    return " ".join(f"{type(error).__name__}: {error}".split()).rstrip(":")


class UnusableError(Exception):
    """The file runs, but its function cannot serve the grid."""


def ignore_caches(paths: list[str]) -> None:
    """Makes imports of these files read their source.

    Python trusts a cached copy if the file has kept its size and its time in whole seconds.
    """
    files = {os.path.realpath(path) for path in paths}
    loader = importlib.machinery.SourceFileLoader
    get_cached_code = loader.get_code

    def get_code(self: importlib.machinery.SourceFileLoader, fullname: str) -> types.CodeType | None:
        if os.path.realpath(self.path) in files:
            return self.source_to_code(self.get_data(self.path), self.path)
        return get_cached_code(self, fullname)

    loader.get_code = get_code  # type: ignore[method-assign, assignment]


def load(path: str, name: str) -> Callable[..., object]:
    """Runs the file from its source, since a cached copy may be of another version."""
    folder, file = os.path.split(path)
    sys.path.insert(0, folder)
    sys.argv[:] = [path]
    module = types.ModuleType(os.path.splitext(file)[0])
    module.__file__ = path
    sys.modules.setdefault(module.__name__, module)
    with open(path, "rb") as source:
        code = compile(source.read(), path, "exec", dont_inherit=True)
    exec(code, vars(module))  # noqa: S102
    function: Callable[..., object] | None = getattr(module, name, None)
    if not callable(function):
        others = [key for key, value in vars(module).items() if inspect.isfunction(value)]
        raise UnusableError(f"{file} has no function {name}; it has {', '.join(others) or 'none'}")
    return function


def choose_arguments(function: Callable[..., object], axes: list[str], extras: list[str]) -> list[str]:
    """Returns the names that the function takes. With **keywords it takes every axis."""
    chosen = []
    parameters = inspect.signature(function).parameters
    untaken = {axis.lower(): axis for axis in axes if axis not in parameters}
    for name, parameter in parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            chosen += [axis for axis in axes if axis not in chosen]
        elif name in axes + extras and parameter.kind is not parameter.POSITIONAL_ONLY:
            chosen.append(name)
        elif parameter.default is parameter.empty and parameter.kind is not parameter.VAR_POSITIONAL:
            raise UnusableError(f"the function needs {name}, but can be given only {', '.join(axes + extras)}, by name")
        elif name.lower() in untaken and parameter.default is not parameter.empty:
            raise UnusableError(f"{name} would keep its default, as the axis is {untaken[name.lower()]}; spell both alike")
    return chosen


def serve(channel: Channel, function: Callable[..., object], names: list[str]) -> None:
    wanted = [*channel.setup["outputs"], "failure"]
    observe, problem = channel.setup["observe"], Problem(channel)
    for line in channel.lines:
        order = json.loads(line)
        os.chdir(order["folder"])
        jobs = order["jobs"]
        began = start = time.perf_counter()
        for job in jobs:
            if observe:
                job["observe"] = {key: list(values) for key, values in observe.items()}
            try:
                result = function(**{name: job.get(name, problem) for name in names})
                if result is None:
                    result = {}
                if type(result) is not dict and not isinstance(result, Mapping):
                    raise TypeError(f"the function must return a dict of its outputs, not a {type(result).__name__}")
                answer = encode({key: result[key] for key in wanted if key in result})
            except BaseException as error:  # noqa: BLE001
                answer = encode({"failure": describe(error)})
            now = time.perf_counter()
            last = job is jobs[-1] or now - began > order["seconds"]
            channel.send(f"{'Z' if last else 'A'}{now - start:.9f} {answer}")
            if last:
                break
            start = now


def main() -> None:
    channel = Channel()
    setup = channel.setup
    if setup["modules"]:
        ignore_caches(setup["modules"])
    try:
        function = load(setup["file"], setup["function"])
        names = choose_arguments(function, setup["axes"], setup["extras"])
    except UnusableError as error:
        channel.send(f"E{error}")
    except BaseException as error:  # noqa: BLE001
        channel.send("E" + describe(error))
    else:
        channel.send("R")
        serve(channel, function, names)


if __name__ == "__main__":
    main()
