"""A set of compiled functions and their data: the C++ text, and the words that it reads."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugrasp.backends.native.sources import constant
from gpugrasp.compiler.facts import Facts
from gpugrasp.compiler.functions import FromList, Frozen
from gpugrasp.compiler.language import Component
from gpugrasp.compiler.order import Effects
from gpugrasp.compiler.values import Type, Value, component_value, scalar_of

_FAULTS = {
    constant("compiler/runtime.h", name): words
    for name, words in {
        "kIndex": "an index is out of range",
        "kZero": "division by zero",
        "kEndless": "a loop does not end, or takes billions of steps",
        "kDomain": "a number is outside what the operation can take, as a negative exponent is for "
        "a power of integers",
        "kEmpty": "the least or the largest of nothing",
        "kNoValue": "it ends without returning a value",
        "kNoRoom": "its local arrays need too much memory",
        "kAssertion": "an assertion does not hold, or a container is used beyond its entries",
    }.items()
}
_DOMAIN = constant("compiler/runtime.h", "kDomain")
FAULT_KINDS = constant("compiler/runtime.h", "kFaultKinds")


@dataclass(frozen=True)
class Specialisation:
    """A function, translated for one set of argument types."""

    name: str
    returns: Type
    effects: Effects
    size: int

    def call(self, arguments: list[Value]) -> Value:
        return Value(f"{self.name}({', '.join(['e', *(a.code for a in arguments)])})", self.returns)


class Program:
    """Shapes and values are read at run time, so instances of one kind share a kernel.

    `translation` is the class that translates each function, with or without checks.
    """

    def __init__(self, translation: Callable[..., Any]) -> None:
        self.members: dict[str, str] = {}  # The containers that functions make add these to Env.
        self._translation = translation
        self.definitions: list[str] = []
        self._functions: dict[tuple[Any, ...], Specialisation] = {}
        self._sites: dict[tuple[Frozen, int], int] = {}
        self._data: dict[str | int, tuple[Any, Value]] = {}
        self._components: dict[int, Value] = {}

    def site(self, function: Frozen, line: int) -> int:
        return self._sites.setdefault((function, line), len(self._sites))

    def fault(self, code: int) -> str:
        function, line = list(self._sites)[code // FAULT_KINDS]
        why = _FAULTS[code % FAULT_KINDS]
        if line == function.tree.lineno and code % FAULT_KINDS == _DOMAIN:
            why = "it returned inf or NaN; state limits as constraints"
        return f"{function.place(line)} failed: {why}"

    def datum(self, value: Any, key: str | int | None = None) -> Value:
        """An array, a number or sparse rows that the functions may read."""
        if isinstance(value, Component):
            members = {name: self.datum(array) for name, array in vars(value).items()}
            return self._components.setdefault(id(value), component_value(type(value), members))
        key = id(value) if key is None else key
        if key not in self._data:
            array = np.asarray(value)
            scalar = scalar_of(array)
            facts = Facts.of(array)
            narrow = scalar == "i64" and facts.narrow  # It takes half the room in caches.
            stored = f"const {'i32' if narrow else scalar}" if array.ndim else ""
            kind = Type(scalar, array.ndim, stored, was_list=isinstance(value, FromList))
            self._data[key] = value, Value(f"e.d{len(self._data)}", kind, facts)
        return self._data[key][1]

    def call(self, function: Frozen, arguments: list[Value]) -> Value:
        return self.specialised(function, arguments).call(arguments)

    def specialised(
        self, function: Frozen, arguments: list[Value], site: int | None = None
    ) -> Specialisation:
        """If a site is given, faults are reported there, and not at the function's own lines."""
        key = (function, site, *((argument.type, argument.facts) for argument in arguments))
        if key not in self._functions:
            translation = self._translation(self, function, arguments, site)
            definition = translation.definition("@")
            effects = translation.order.check(translation.variables)
            name = f"f{len(self.definitions)}"
            self.definitions.append(definition.replace("@", name, 1))
            self._functions[key] = Specialisation(
                name, translation.returns, effects, translation.size
            )
        return self._functions[key]

    def words(self) -> NDArray[np.int64]:
        """For each datum its place and its shape, and then all their entries."""
        arrays = [(np.asarray(value), found.type) for value, found in self._data.values()]
        head: list[int] = []
        parts = []
        place = sum(1 + array.ndim for array, _ in arrays)
        for array, kind in arrays:
            raw = array.astype(np.int32 if "i32" in kind.stored else array.dtype).tobytes()
            parts.append(np.frombuffer(raw + bytes(8 - len(raw) % 8), np.int64))  # None is empty.
            head += [place, *array.shape]
            place += len(parts[-1])
        return np.concatenate([np.array(head, np.int64), *parts, [0]])

    def text(self) -> str:
        """The struct Env and the functions, for a namespace within gg."""
        members = [f"{kind} {name};" for name, kind in self.members.items()]
        loads, at = [], 0
        for _, found in self._data.values():
            name, kind = found.code.removeprefix("e."), found.type
            members.append(f"{kind.cpp} {name};")
            load = f"view<{kind.stored}, {kind.axes}>" if kind.axes else f"number<{kind.cpp}>"
            loads.append(f"{name} = {load}(words, {at});")
            at += 1 + kind.axes
        load_all = f"GG_FN void load([[maybe_unused]] const i64* words) {{ {' '.join(loads)} }}"
        functions = "".join(self.definitions)
        return f"struct Env : Runtime {{ {' '.join(members)} {load_all} }};\n{functions}"
