"""The types of compiled code, and pieces of C++ that have one."""

from dataclasses import dataclass, field
from typing import Any

from gpugrasp.compiler.facts import Facts

_RANKS = ("bool", "i64", "double")


@dataclass(frozen=True, eq=False)
class Instance:
    """One component. Its attributes are members of the struct Env, so it exists only while
    translating, and each method is translated for each instance."""

    component: type
    members: dict[str, "Value"]


@dataclass(frozen=True)
class Type:
    """A number, an array of numbers, a tuple of numbers or a component."""

    scalar: str  # For an array, this is what an entry is read as.
    axes: int = 0
    stored: str = ""  # This is the C++ type of the entries, which is const if they are read-only.
    is_list: bool = False  # A list keeps a float that is stored in it, and an array truncates it.
    was_list: bool = field(default=False, compare=False)  # A copy of it is a list.
    has_length: bool = True  # A routine's table may be declared without a shape.
    parts: tuple["Type", ...] = ()
    instance: Instance | None = None

    @property
    def is_number(self) -> bool:
        return self.scalar in _RANKS and not self.axes

    @property
    def cpp(self) -> str:
        if self.parts:
            return f"Tuple<{', '.join(part.cpp for part in self.parts)}>"
        return f"Array<{self.stored}, {self.axes}>" if self.axes else self.scalar

    @property
    def words(self) -> str:
        if self.instance or self.parts:
            name = self.instance.component.__name__ if self.instance else "tuple"
            return f"{'an' if name[0] in 'AEIOU' else 'a'} {name}"
        kind = {"bool": "truth value", "i64": "integer"}.get(self.scalar, "float")
        fixed = "read-only " * self.stored.startswith("const")
        return f"a {fixed}{self.axes}-dimensional array of {kind}s" if self.axes else "a number"

    def joined(self, other: "Type") -> "Type | None":
        """The type that holds both, if there is one."""
        if self.is_number and other.is_number:
            return max(self, other, key=_rank)
        if self.parts and len(self.parts) == len(other.parts):
            pairs = zip(self.parts, other.parts, strict=True)
            return Type("Tuple", parts=tuple(max(pair, key=_rank) for pair in pairs))
        return self if self == other else None


def _rank(kind: Type) -> int:
    return _RANKS.index(kind.scalar)


BOOL, INT, FLOAT = map(Type, _RANKS)
NOTHING = Type("void")
NUMBERS = {bool: BOOL, int: INT, float: FLOAT}


@dataclass(frozen=True)
class Value:
    """A C++ expression."""

    code: str
    type: Type
    facts: Facts = field(default_factory=Facts)
    assignable: bool = False  # This marks a component's variable.

    def to(self, wanted: Type) -> str:
        return self.code if wanted == self.type else f"{wanted.cpp}({self.code})"


def component_value(component: type, members: dict[str, Value]) -> Value:
    return Value("Handle{}", Type("Handle", instance=Instance(component, members)))


def scalar_of(array: Any) -> str:
    """What an entry of a NumPy array is read as."""
    return {"b": "bool", "f": "double"}.get(array.dtype.kind, "i64")


def widest(*values: Value, least: Type = BOOL) -> Type:
    return max([least, *(value.type for value in values)], key=_rank)


def literal(number: bool | int | float) -> Value:
    if isinstance(number, bool):
        return Value(str(number).lower(), BOOL)
    if isinstance(number, int):
        return Value(f"i64({number % 2**64}ull)", INT, Facts.between(number, number))
    if number - number != 0:
        return Value(f"({'-' * (number < 0)}infinity(){' * 0' * (number != number)})", FLOAT)
    return Value(f"({number!r})", FLOAT)
