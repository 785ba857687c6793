"""Lays components out in C++, as members of the struct Env that every translated function gets."""

import re
from collections.abc import Mapping

from gpugrasp.compiler.language import Assembler, Declared, Size
from gpugrasp.compiler.values import INT, NUMBERS, Type, Value, component_value, literal

_STORED = {"int8": "i8", "int32": "i32", "int64": "i64", "float64": "double"}


class _CppAssembler(Assembler[Value]):
    """`members` has the C++ type of each member of Env, and `setup` the code that sets them."""

    def __init__(self, members: dict[str, str]) -> None:
        self.members = members
        self.setup: list[str] = []

    def size(self, size: Size, members: Mapping[str, Value]) -> Value:
        return Value(f"i64({re.sub(r'[a-z_]+', lambda m: members[m[0]].code, str(size))})", INT)

    def instance(self, component: type, members: dict[str, Value]) -> Value:
        return component_value(component, members)

    def _member(self, name: str, kind: str, first: str) -> str:
        member = f"m{len(self.members)}_{name}"
        self.members[member] = kind
        self.setup.append(f"e.{member} = {first}")
        return f"e.{member}"

    def _variable(self, name: str, declared: Declared) -> Value:
        kind = NUMBERS[declared.annotation]
        member = self._member(name, kind.cpp, literal(declared.first).code)
        return Value(member, kind, assignable=True)


class LocalAssembler(_CppAssembler):
    """Lays out a container that a user's function makes. Its arrays are checked local arrays."""

    def __init__(self, members: dict[str, str], site: int) -> None:
        super().__init__(members)
        self._site = site

    def attribute(self, name: str, declared: Declared, shape: list[Value]) -> Value:
        if declared.role == "given":
            return Value(self._member(name, "i64", name), INT)
        if declared.dtype is None:
            return self._variable(name, declared)
        scalar = "double" if declared.dtype == "float64" else "i64"
        kind = Type(scalar, len(shape), scalar)
        zeros = f"filled<{scalar}>(e, {self._site}, 0, {', '.join(size.code for size in shape)})"
        return Value(self._member(name, kind.cpp, zeros), kind)


class KernelAssembler(_CppAssembler):
    """Lays out a routine. `fields` has the C++ type of each of its kernel's arguments.

    Arguments are integers or arrays of them, so floats are passed as their bits.
    """

    def __init__(self) -> None:
        super().__init__({})
        self.fields: dict[str, str] = {}
        self.variables: list[str] = []  # These must outlive a launch.
        self._arguments: dict[str, str] = {}  # Parts that take one argument share its member.

    def attribute(self, name: str, declared: Declared, shape: list[Value]) -> Value:
        if declared.role == "variable":
            variable = self._variable(name, declared)
            self.variables.append(variable.code)
            return variable
        if declared.role == "given":
            kind = NUMBERS[declared.annotation]
            self.fields[name] = "i64"
            return Value(self._argument(name, kind.cpp, f"from_word<{kind.cpp}>(k.{name})"), kind)
        stored = "const " * (declared.role == "table") + _STORED[declared.dtype or "int64"]
        sizes = [size.code for size in shape]
        if declared.role == "scratch":
            pointer = self._member(name, f"{stored}*", f"arena.take<{stored}>({' * '.join(sizes)})")
        else:
            self.fields[name] = f"{stored.replace('double', 'i64')}*"
            first = f"reinterpret_cast<{stored}*>(k.{name})"
            if declared.role == "row":
                self.fields[f"{name}_pitch"] = "i64"
                first += f" + row * k.{name}_pitch"
            pointer = self._argument(name, f"{stored}*", first)
        if declared.dtype is None:
            return Value(f"{pointer}[0]", INT, assignable=True)
        scalar = "double" if declared.dtype == "float64" else "i64"
        kind = Type(scalar, len(shape) or 1, stored, has_length=bool(shape))
        return Value(f"packed({pointer}, {', '.join(sizes) or 0})", kind)

    def _argument(self, name: str, kind: str, first: str) -> str:
        if name not in self._arguments:
            self._arguments[name] = self._member(name, kind, first)
        return self._arguments[name]
