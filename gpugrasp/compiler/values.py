"""The types of compiled code, and pieces of C++ that have one."""

from dataclasses import dataclass, field
from typing import Any

from gpugrasp.compiler.facts import Facts

_RANKS = ("bool", "i64", "double")


@dataclass(frozen=True)
class Type:
    scalar: str  # one of _RANKS: the value itself, or what an entry is read as
    axes: int = 0
    stored: str = ""  # the C++ type of an array's entries; it is const if they may not change
    is_list: bool = False  # a list keeps a float that is stored in it, and an array truncates it
    was_list: bool = field(default=False, compare=False)  # so that its copy is a list

    @property
    def cpp(self) -> str:
        return f"Array<{self.stored}, {self.axes}>" if self.axes else self.scalar

    @property
    def words(self) -> str:
        kind = {"bool": "truth value", "i64": "integer", "double": "float"}[self.scalar]
        fixed = "read-only " * self.stored.startswith("const")
        return f"a {fixed}{self.axes}-dimensional array of {kind}s" if self.axes else "a number"

    def joined(self, other: "Type") -> "Type | None":
        """The type that holds both, if there is one."""
        if self.axes or other.axes:
            return self if self == other else None
        return max(self, other, key=lambda each: _RANKS.index(each.scalar))


BOOL, INT, FLOAT = map(Type, _RANKS)


@dataclass(frozen=True)
class Value:
    code: str
    type: Type
    facts: Facts = field(default_factory=Facts)

    def to(self, wanted: Type) -> str:
        return self.code if wanted == self.type else f"{wanted.cpp}({self.code})"


def scalar_of(array: Any) -> str:
    """What an entry of a NumPy array is read as."""
    return {"b": "bool", "f": "double"}.get(array.dtype.kind, "i64")


def widest(*values: Value, least: Type = BOOL) -> Type:
    return max([least, *(v.type for v in values)], key=lambda each: _RANKS.index(each.scalar))


def literal(number: bool | int | float) -> Value:
    if isinstance(number, bool):
        return Value(str(number).lower(), BOOL)
    if isinstance(number, int):
        return Value(f"i64({number % 2**64}ull)", INT, Facts.between(number, number))
    if number - number != 0:
        return Value(f"({'-' * (number < 0)}infinity(){' * 0' * (number != number)})", FLOAT)
    return Value(f"({number!r})", FLOAT)
