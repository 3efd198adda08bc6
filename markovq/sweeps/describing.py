"""Objects among the parameters, such as a script's own plugins, as text for their cell.

Two sweeps that differ only in ``Loss(0.1)`` and ``Loss(0.2)`` must not share a table. So the text
holds an object's name and the data that it carries, and nothing that changes from run to run.
"""

from __future__ import annotations

import dataclasses
import hashlib
import inspect
import re
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from types import CodeType
from typing import Any

from markovq.sweeps.cells import plain

_DEPTH = 6
_LENGTH = 120


def described(value: Any) -> Any:
    """Return `value` as plain data, with a line of text in place of each other object in it."""
    value = plain(value)
    if isinstance(value, list):
        return [described(item) for item in value]
    if isinstance(value, dict):
        return {key: described(item) for key, item in value.items()}
    if value is None or isinstance(value, str | int | float):
        return value
    text = _text(value, _DEPTH)
    if len(text) <= _LENGTH:
        return text
    return f"{text[: _LENGTH - 16]}... {hashlib.sha256(text.encode()).hexdigest()[:12]}"


def _text(value: Any, depth: int) -> str:
    if depth == 0:
        return "..."
    if isinstance(value, Mapping):
        items = (f"{_text(k, depth - 1)}: {_text(v, depth - 1)}" for k, v in value.items())
        return f"{{{', '.join(sorted(items))}}}"
    if isinstance(value, set | frozenset):
        return f"{{{', '.join(sorted(_text(item, depth - 1) for item in value))}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(_text(item, depth - 1) for item in value)}]"
    if value is None or isinstance(value, str | int | float) or type(value).__module__ == "numpy":
        return repr(plain(value))
    if inspect.ismodule(value):
        return value.__name__
    name = getattr(value, "__name__", type(value).__name__)
    data = _data_of(value)
    if data is None:
        return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))
    listed = ", ".join(f"{key}={_text(data[key], depth - 1)}" for key in sorted(data))
    return f"{name}({listed})" if listed else name


def _data_of(value: Any) -> dict[str, Any] | None:
    """Return the data that an object, a class or a function carries, or None if it hides them."""
    if inspect.isfunction(value):
        return {"code": _digest(value.__code__), **_captured_by(value)}
    if inspect.isclass(value):
        data: dict[str, Any] = {}
        for base in reversed(value.__mro__):
            if base.__module__.partition(".")[0] in ("builtins", "abc", "typing", "markovq"):
                continue
            for name, member in vars(base).items():
                if inspect.isfunction(member) and not name.startswith("__"):  # not a dataclass's
                    data.update(_captured_by(member))
                elif not name.startswith(("__", "_abc_")) and not hasattr(member, "__get__"):
                    data[name] = member
        return data
    if dataclasses.is_dataclass(value):
        own = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    elif hasattr(value, "__dict__") and not (
        inspect.isroutine(value) or isinstance(value, partial)
    ):
        own = vars(value)
    else:
        return None
    return {**(_data_of(type(value)) or {}), **own}


def _digest(code: CodeType) -> str:
    """A function that serves as data, such as a lambda, differs from another only by its code."""
    constants = [
        _digest(x) if isinstance(x, CodeType) else _text(x, _DEPTH) for x in code.co_consts
    ]
    return hashlib.sha256(repr((code.co_code, code.co_names, constants)).encode()).hexdigest()[:8]


def _captured_by(function: Any) -> dict[str, Any]:
    """Return the variables that a function closes over, or holds as a parameter's default."""
    parameters = inspect.signature(function).parameters.values()
    data = {x.name: x.default for x in parameters if x.default is not x.empty}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # a variable that has no value yet
            if name != "__class__":
                data[name] = cell.cell_contents
    return data
