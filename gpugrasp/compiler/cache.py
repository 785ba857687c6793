"""Names a routine without importing it, and keeps its translation on disk."""

import functools
import importlib
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import CodeType
from typing import Any

from gpugrasp.backends.native import toolchain
from gpugrasp.compiler.language import Routine, declarations


@dataclass(frozen=True)
class NamedRoutine:
    """Listing these imports no NumPy, so that --help is quick."""

    module: str
    name: str

    def load(self) -> type[Routine]:
        found: type[Routine] = getattr(importlib.import_module(self.module), self.name)
        return found

    @functools.cached_property
    def key(self) -> str:
        """A digest of all that the translation depends on, the translator included."""
        facts = set(_inputs(self.load(), set()))
        files = sorted(Path(name).read_bytes() for name in facts if name.endswith(".py"))
        numbers = sorted(fact for fact in facts if not fact.endswith(".py"))
        return toolchain.digest(b"".join([_translator(), *files, f"{self.name}{numbers}".encode()]))

    @functools.cached_property
    def source(self) -> str:
        """The C++ text, from a wheel's or the user's cache if it is there."""
        if found := toolchain.find(self.key, ".h"):
            return found.read_text(encoding="utf-8")
        from gpugrasp.compiler.routines import routine_source

        text = routine_source(self.load())
        toolchain.keep(self.key, ".h", text.encode())
        return text


def routines_in(package: str, *paths: str) -> tuple[NamedRoutine, ...]:
    """Each path is a module of the package and a class, as in "greedy_edges.GreedyEdges"."""
    return tuple(NamedRoutine(*f"{package}.{path}".rsplit(".", 1)) for path in paths)


@functools.cache
def _translator() -> bytes:
    files = sorted(Path(__file__).parent.glob("*.py"))
    return toolchain.digest(b"".join(map(Path.read_bytes, files))).encode()


def _inputs(item: Any, seen: set[Any]) -> Iterator[str]:
    """The files of a component, its parts and the functions that they call, and the value of each
    constant that they use, which may come from any module."""
    if item in seen:
        return
    seen.add(item)
    if isinstance(item, type):
        for name, declared in declarations(item).items():
            yield f"{item.__name__}.{name} {declared.shape} {declared.numbers} {declared.first}"
            if declared.dtype is None and declarations(declared.annotation):
                yield from _inputs(declared.annotation, seen)
        for base in item.__mro__[:-1]:
            yield str(sys.modules[base.__module__].__file__)
            for method in filter(lambda each: hasattr(each, "__code__"), vars(base).values()):
                yield from _inputs(method, seen)
        return
    yield f"{item.__qualname__} {item.__defaults__}"
    for name in set(_names(item.__code__)) & item.__globals__.keys():
        value = item.__globals__[name]
        if isinstance(value, int | float):
            yield f"{item.__module__}.{name} = {value!r}"
        elif hasattr(value, "__wrapped__") and hasattr(value, "source"):  # It is @compiled.
            yield value.__wrapped__.__code__.co_filename
            yield from _inputs(value.__wrapped__, seen)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
