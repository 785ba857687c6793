"""A set of compiled functions and their data: the C++ text, and the words that it reads."""

import ast
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugrasp.backends.native.sources import constant
from gpugrasp.compiler.facts import Facts
from gpugrasp.compiler.functions import FromList, Frozen
from gpugrasp.compiler.order import Order
from gpugrasp.compiler.statements import Translation
from gpugrasp.compiler.values import INT, Type, Value, scalar_of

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
    }.items()
}
_DOMAIN = constant("compiler/runtime.h", "kDomain")
FAULT_KINDS = constant("compiler/runtime.h", "kFaultKinds")


class Program:
    """Shapes and values are read at run time, so instances of one kind share a kernel."""

    def __init__(self) -> None:
        self._definitions: list[str] = []
        self._functions: dict[tuple[Any, ...], tuple[str, Type]] = {}
        self._sites: dict[tuple[Frozen, int], int] = {}
        self._data: dict[str | int, tuple[Any, Value]] = {}
        self._order = Order(self.callee)

    def callee(self, caller: Frozen, called: ast.expr) -> Frozen | None:
        found = caller.scope.get(called.id) if isinstance(called, ast.Name) else None
        return found if isinstance(found, Frozen) else None

    def site(self, function: Frozen, line: int) -> int:
        return self._sites.setdefault((function, line), len(self._sites))

    def fault(self, code: int) -> str:
        function, line = list(self._sites)[code // FAULT_KINDS]
        why = _FAULTS[code % FAULT_KINDS]
        if line == function.tree.lineno and code % FAULT_KINDS == _DOMAIN:
            why = "it returned inf or NaN; state limits as constraints"
        return f"{function.place(line)} failed: {why}"

    def datum(self, value: Any, key: str | int | None = None) -> Value:
        """An array or a number that the functions may read."""
        key = id(value) if key is None else key
        if key not in self._data:
            array = np.asarray(value)
            scalar = scalar_of(array)
            facts = Facts.of(array)
            narrow = scalar == "i64" and facts.narrow  # kinder to caches
            stored = f"const {'i32' if narrow else scalar}" if array.ndim else ""
            kind = Type(scalar, array.ndim, stored, was_list=isinstance(value, FromList))
            self._data[key] = value, Value(f"e.d{len(self._data)}", kind, facts)
        return self._data[key][1]

    def call(self, function: Frozen, arguments: list[Value]) -> Value:
        types = [argument.type for argument in arguments]
        facts = [argument.facts for argument in arguments]
        if (key := (function, *types, *facts)) not in self._functions:
            translation = self.translation(function, arguments)
            definition = translation.definition("@")
            self._order.check(function)
            name = f"f{len(self._definitions)}"
            self._definitions.append(definition.replace("@", name, 1))
            self._functions[key] = name, translation.returns or INT
        name, kind = self._functions[key]
        return Value(f"{name}({', '.join(['e', *(a.code for a in arguments)])})", kind)

    def translation(self, function: Frozen, arguments: list[Value]) -> Translation:
        return Translation(self, function, arguments)

    def definitions(self) -> str:
        return "".join(self._definitions)

    def words(self) -> NDArray[np.int64]:
        """For each datum its place and its shape, and then all their entries."""
        arrays = [(np.asarray(value), found.type) for value, found in self._data.values()]
        head: list[int] = []
        parts = []
        place = sum(1 + array.ndim for array, _ in arrays)
        for array, kind in arrays:
            raw = array.astype(np.int32 if "i32" in kind.stored else array.dtype).tobytes()
            parts.append(np.frombuffer(raw + bytes(8 - len(raw) % 8), np.int64))  # never empty
            head += [place, *array.shape]
            place += len(parts[-1])
        return np.concatenate([np.array(head, np.int64), *parts, [0]])

    def text(self) -> str:
        """The struct Env and the functions, for a namespace within gg."""
        members, loads, at = [], [], 0
        for _, found in self._data.values():
            name, kind = found.code.removeprefix("e."), found.type
            members.append(f"{kind.cpp} {name};")
            load = f"view<{kind.stored}, {kind.axes}>" if kind.axes else f"number<{kind.cpp}>"
            loads.append(f"{name} = {load}(words, {at});")
            at += 1 + kind.axes
        load_all = f"GG_FN void load([[maybe_unused]] const i64* words) {{ {' '.join(loads)} }}"
        return f"struct Env : Runtime {{ {' '.join(members)} {load_all} }};\n{self.definitions()}"
