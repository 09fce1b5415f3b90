"""A hash of what values and functions mean, the same in every process.

Pickles will not do: they depend on line numbers, cell names, the order of sets and on which equal
objects happen to be shared.
"""

import copyreg
import dis
import functools
import hashlib
import os
from collections.abc import Iterator
from types import BuiltinFunctionType, CellType, CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from ngbiharm.studies.sweeps.packing import CACHED_FUNCTION, library_name
from ngbiharm.studies.sweeps.usercode import is_library, source_files

# Entries of a class that Python fills in lazily, or that only say where it was written.
_BOOKKEEPING = {
    "__annotate_func__",
    "__annotations__",
    "__annotations_cache__",
    "__dict__",
    "__doc__",
    "__firstlineno__",
    "__module__",
    "__slotnames__",
    "__weakref__",
    "_abc_impl",
}


class Digest:
    """Hashes values with all that they refer to, and notes the text that it meets on the way."""

    def __init__(self) -> None:
        self.texts: set[str] = set()
        self._open: dict[int, int] = {}
        # The value is kept so that no other can take its id.
        self._known: dict[int, tuple[Any, bytes]] = {}

    def __call__(self, value: Any) -> bytes:
        if isinstance(value, str | os.PathLike):
            self.texts.add(os.fsdecode(value))
        if value is None or value is ... or type(value) in (bool, float, complex, str):
            return hashlib.sha256(ascii(value).encode()).digest()
        if type(value) is int:
            return hashlib.sha256(b"int %x" % value).digest()
        if type(value) in (bytes, bytearray):
            return hashlib.sha256(b"bytes " + value).digest()
        if id(value) in self._open:
            return self(("cycle", len(self._open) - self._open[id(value)]))
        if id(value) not in self._known:
            self._open[id(value)] = len(self._open)
            total = hashlib.sha256(ascii(type(value).__name__).encode())
            for part in self._parts(value):
                total.update(self(part))
            del self._open[id(value)]
            self._known[id(value)] = value, total.digest()
        return self._known[id(value)][1]

    def _parts(self, value: Any) -> list:
        if type(value) in (tuple, list):
            return list(value)
        if type(value) is dict:
            return list(value.items())
        if type(value) in (set, frozenset):
            return sorted(map(self, value))
        if isinstance(value, os.PathLike):
            return [os.fspath(value)]
        if isinstance(value, CodeType):
            return _code_parts(value)
        if isinstance(value, FunctionType):
            return _function_parts(value)
        if isinstance(value, CACHED_FUNCTION):
            return [value.__wrapped__]
        if isinstance(value, functools.cached_property):
            return [value.func]
        if isinstance(value, BuiltinFunctionType) and value.__module__:
            return [value.__module__, value.__name__]
        if isinstance(value, ModuleType):
            return _module_parts(value)
        if isinstance(value, type) and type(value) not in copyreg.dispatch_table:
            return _class_parts(value)
        return _object_parts(value)


def _code_parts(code: CodeType) -> list:
    signature = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags
    names = repr((code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars))
    return [signature, names, code.co_code, code.co_exceptiontable, code.co_consts]


def _function_parts(function: FunctionType) -> list:
    namespace = function.__globals__
    installed = is_library(namespace.get("__name__"))
    if installed and is_library(function.__module__) and "<" not in function.__qualname__:
        return [function.__module__, function.__qualname__, getattr(function, "__wrapped__", None)]
    closure = [_content(cell) for cell in function.__closure__ or ()]
    parts = [function.__code__, function.__defaults__, function.__kwdefaults__, closure]
    if installed:  # such as a library's decorator round the user's function
        return parts
    steps = list(_instructions(function.__code__))
    used = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    imported = {step.argval for step in steps if step.opname == "IMPORT_NAME"}
    if "" in imported or (imported and namespace.get("__package__")):  # may be relative
        imported.add(namespace.get("__package__") or "")
    variables = {name: namespace[name] for name in sorted(used & namespace.keys())}
    return [*parts, variables, vars(function), _sources(imported)]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _content(cell: CellType) -> tuple:
    try:
        return (cell.cell_contents,)
    except ValueError:  # not assigned yet
        return ()


def _sources(modules: set[str]) -> list[bytes]:
    return [file.read_bytes() for file in source_files(modules) if file.is_file()]


def _module_parts(module: ModuleType) -> list:
    if is_library(module.__name__):
        return [module.__name__]
    if not str(getattr(module, "__file__", None) or ".py").endswith(".py"):  # compiled
        return [module.__name__, _sources({module.__name__})]
    return [module.__name__, {n: v for n, v in sorted(vars(module).items()) if n[:2] != "__"}]


def _class_parts(kind: type) -> list:
    if is_library(kind.__module__):
        return [kind.__module__, kind.__qualname__]
    members = {n: v for n, v in sorted(vars(kind).items()) if n not in _BOOKKEEPING}
    return [kind.__name__, kind.__bases__, members]


def _object_parts(value: Any) -> list:
    """What pickle would rebuild the object from."""
    if name := library_name(value):
        return [name]
    reduce = cloudpickle.Pickler.dispatch_table.get(type(value))
    recipe = reduce(value) if reduce else value.__reduce_ex__(4)
    if isinstance(recipe, str):
        return [type(value), recipe]
    return [type(value), *(list(part) if isinstance(part, Iterator) else part for part in recipe)]
