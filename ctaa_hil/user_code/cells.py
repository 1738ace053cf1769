"""Writes out a class that has no file of its own, such as one from a notebook, as a module."""

import ast
import hashlib
import inspect
import linecache
import marshal
import sys
import textwrap
from collections.abc import Mapping
from contextlib import suppress
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle

from ctaa_hil.user_errors import is_ours

_DEFINITIONS = (ast.ClassDef, ast.FunctionDef)


def as_module(kind: type) -> str:
    """The class's source, after the imports, values and definitions that it uses.

    What cannot be written as source stands as a comment with its checksum, so the text still
    changes whenever the class's behaviour could.
    """
    parts: dict[str, str] = {}
    _add(kind.__name__, kind, parts)
    return "\n".join(parts.values())


def is_importable(value: Any) -> bool:
    module = sys.modules.get(getattr(value, "__module__", ""))
    return module is not None and getattr(module, getattr(value, "__name__", ""), None) is value


def _add(name: str, value: Any, parts: dict[str, str]) -> None:
    if name in parts:
        return
    parts[name] = ""  # so that a definition may refer to itself
    if isinstance(value, ModuleType):
        text = f"import {value.__name__} as {name}"
    elif is_importable(value) and value.__module__ != "__main__":
        text = f"from {value.__module__} import {value.__name__} as {name}"
    elif isinstance(value, type) and (call := vars(value).get("made_by_call")):
        text = f"import ctaa_hil\n{name} = ctaa_hil.{call}"
    elif isinstance(inner := getattr(value, "py_func", value), type | FunctionType):  # as Numba's
        text = _definition(inner, parts)
        text += f"\n{name} = {inner.__name__}\n" if name != inner.__name__ else ""
    else:
        text = _value(name, value)
    del parts[name]  # it must follow all that it uses
    parts[name] = text


def _value(name: str, value: Any) -> str:
    is_array = hasattr(value, "__array_interface__")
    plain = value.tolist() if is_array else value
    with suppress(ValueError, SyntaxError, TypeError):
        ast.literal_eval(repr(plain))
        if is_array:
            return f"import numpy\n{name} = numpy.array({plain!r}, {str(value.dtype)!r})"
        return f"{name} = {plain!r}"
    try:
        checksum = hashlib.sha256(cloudpickle.dumps(value)).hexdigest()
    except Exception:  # pickling may raise anything
        checksum = "none"
    return f"# {name} could not be written out: a {type(value).__name__}, checksum {checksum}"


def _definition(value: Any, parts: dict[str, str]) -> str:
    members = vars(value).values() if isinstance(value, type) else [value]
    functions = [inspect.unwrap(each) for each in members if isinstance(each, FunctionType)]
    source = next(filter(None, (_source(value.__name__, each) for each in functions)), None)
    if source is None:
        return _without_source(value, functions, parts)
    namespace: dict[str, Any] = {base.__name__: base for base in getattr(value, "__bases__", ())}
    for function in functions:
        namespace = function.__globals__ | namespace | _closure(function)
    for node in ast.walk(ast.parse(source)):
        is_read = isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)
        name = node.id if isinstance(node, ast.Name) else ""
        if is_read and name in namespace and _is_outer(name, functions):
            _add(name, namespace[name], parts)
    # A class's values may have come from a function's arguments, or have been changed since.
    data = {
        name: each
        for name, each in (vars(value) if isinstance(value, type) else {}).items()
        if not (name.startswith(("__", "_abc_")) or hasattr(each, "__get__"))
    }
    settings = (f"{_value(f'{value.__name__}.{name}', each)}\n" for name, each in data.items())
    return f"\n\n{source}\n\n{''.join(settings)}"


def _is_outer(name: str, functions: list[FunctionType]) -> bool:
    """False for a local variable, which may share its name with one of the notebook's."""
    codes = [each.__code__ for each in functions]
    for code in codes:
        codes += filter(inspect.iscode, code.co_consts)
    is_local = any(name in (*each.co_varnames, *each.co_cellvars) for each in codes)
    return not is_local or any(name in each.co_names for each in codes)


def _closure(function: FunctionType) -> Mapping[str, Any]:
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    return {name: cell.cell_contents for name, cell in cells}


def _source(name: str, function: FunctionType) -> str | None:
    """The text of the definition called `name` that holds this function, or is it."""
    code = function.__code__
    lines = [] if is_ours(code.co_filename) else linecache.getlines(code.co_filename)
    # A notebook's own commands are not Python.
    lines = ["\n" if each.startswith(("%", "!")) else each for each in lines]
    with suppress(SyntaxError):
        for node in ast.walk(ast.parse("".join(lines))):
            if isinstance(node, _DEFINITIONS) and node.name == name:
                first = min(each.lineno for each in (node, *node.decorator_list))
                if first <= code.co_firstlineno <= (node.end_lineno or 0):
                    return textwrap.dedent("".join(lines[first - 1 : node.end_lineno]))
    return None


def _without_source(value: Any, functions: list[FunctionType], parts: dict[str, str]) -> str:
    """A class with no methods, or code that was typed at Python's own prompt."""
    name = value.__name__
    bases = {f"{name}_base_{n}": each for n, each in enumerate(getattr(value, "__bases__", ()))}
    for alias, base in bases.items():
        _add(alias, base, parts)
    for function in functions:
        for used in filter(function.__globals__.__contains__, function.__code__.co_names):
            _add(used, function.__globals__[used], parts)
    plain = {k: v for k, v in vars(value).items() if isinstance(v, bool | int | float | str)}
    if bases and not functions:
        annotated = inspect.get_annotations(value)
        lines = (
            f"    {k}{f': {type(v).__name__}' if k in annotated else ''} = {v!r}\n"
            for k, v in plain.items()
        )
        return f"\n\nclass {name}({', '.join(bases)}):\n{''.join(lines)}"
    made_of = marshal.dumps([each.__code__ for each in functions], 2) + repr(plain).encode()
    return f"# {name} has no source here: checksum {hashlib.sha256(made_of).hexdigest()}"
