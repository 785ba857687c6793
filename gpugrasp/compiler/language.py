"""Classes in the kernel language: how they declare their attributes. docs/compiled.md is its guide.

A component is a class whose attributes are declared with a type and one of the functions below.
A routine is a component that works on one trajectory, and that runs as a kernel. The same class
runs as Python where there are no kernels, with its arrays as memoryviews.

A routine is translated with no checks. It equals its Python form so long as each index is in range
and not negative, and each number fits its array. The Python form also runs its assertions.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Generic, Literal, TypeAlias, TypeVar

T = TypeVar("T")
Size: TypeAlias = int | str  # A text is a sum of products of the component's given numbers.


@dataclass(frozen=True)
class Declared:
    """One attribute. The role "variable" is that of a number with a plain first value."""

    role: Literal["given", "table", "row", "scratch", "part", "shared", "variable"]
    shape: tuple[Size, ...] = ()
    numbers: Mapping[str, Size] = field(default_factory=dict)  # A part is given these.
    first: float = 0
    annotation: Any = None

    @property
    def dtype(self) -> str | None:
        """The type of an array's entries, or None for a number or a component."""
        return next(iter(getattr(self.annotation, "__metadata__", ())), None)

    def check(self, name: str, value: Any) -> None:
        """Refuses an argument of another type, since a kernel would only read its bits."""
        found = getattr(value, "dtype", type(value).__name__)
        if found != self.dtype if self.dtype else self.annotation is int and "float" in str(found):
            raise TypeError(f"{name} is declared as {self.dtype or 'int'}, but is given as {found}")


def given() -> Any:
    """An int, float or bool that the caller passes under the attribute's name."""
    return Declared("given")


def table(*shape: Size) -> Any:
    """A read-only array of the instance. With no shape it has one dimension, and no known length.

    For `name: SparseRows`, the caller passes `name_offsets`, `name_columns` and `name_values`.
    """
    return Declared("table", shape)


def row(*shape: Size) -> Any:
    """This trajectory's array in the batch. A routine's `int` with no shape is one number of it."""
    return Declared("row", shape)


def scratch(*shape: Size) -> Any:
    """An array of this trajectory's own, which starts as zeros and lasts from step to step."""
    return Declared("scratch", shape)


def part(**numbers: Size) -> Any:
    """A component of the annotated class. Its other given numbers, tables and rows are the
    caller's of the same names."""
    return Declared("part", numbers=numbers)


def shared() -> Any:
    """The component of this name that an owner has declared earlier, such as `random`."""
    return Declared("shared")


class Component:
    """A class that can be translated. Every attribute is declared in the class's body."""


class Random(Component):
    """The linear congruential generator of drand48, whose upper bits suffice for a search."""

    state: int = 0

    def below(self, bound: int) -> int:
        """Returns an integer from 0 to bound - 1, or 0 if the bound is 0."""
        self.state = (self.state * 25214903917 + 11) & ((1 << 48) - 1)
        return (self.state >> 17) * bound >> 31

    def exponential(self) -> float:
        """Returns a variate of mean about 1. Times a temperature, it is a Metropolis threshold.

        Libraries round `log` differently, so this interpolates between the powers of two.
        """
        draw = self.below(1 << 20) + 1
        halvings = 0
        while draw <= 1 << 19:
            draw *= 2
            halvings += 1
        return 0.66 * (halvings + 2 - draw / (1 << 19))


class Routine(Component):
    """A serial construction, search or relinking. It reads and writes its row `x`."""

    # This allows over 128 registers on a GPU, which then holds fewer trajectories.
    many_registers = False

    key: int = row()
    random: Random = part()

    def start(self) -> None:
        """Builds the trajectory's state. It may pass over the whole instance."""

    def step(self, t: int) -> bool:
        """Does a bounded amount of work, and returns whether there is more. The clock is read
        between steps."""
        return False

    def finish(self) -> None:
        """Writes the outputs. It may be called after any step."""

    def begin(self) -> None:
        self.random.state = self.key & ((1 << 48) - 1)
        self.start()


@functools.cache
def declarations(component: type) -> dict[str, Declared]:
    """The attributes of a class, those of its base classes first."""
    found = {}
    for base in reversed(component.__mro__):
        for name, annotation in vars(base).get("__annotations__", {}).items():
            value = getattr(component, name)
            declared = value if isinstance(value, Declared) else Declared("variable", first=value)
            found[name] = replace(declared, annotation=annotation)
    return found


class Assembler(ABC, Generic[T]):
    """Lays out a component and its parts, as Python objects or as C++ expressions of type T."""

    def assemble(
        self, component: type, known: Mapping[str, T], outer: Mapping[str, T], prefix: str = ""
    ) -> T:
        """`known` holds the numbers that its owner gives it, and `outer` its owners' attributes."""
        members = dict(known)
        for name, declared in declarations(component).items():
            if name in known:
                continue
            if declared.role == "shared":
                members[name] = outer[name]
            elif isinstance(declared.annotation, type) and declarations(declared.annotation):
                numbers = {key: self.size(each, members) for key, each in declared.numbers.items()}
                inner = f"{name}_" if declared.role == "table" else ""
                visible = {**outer, **members}
                members[name] = self.assemble(declared.annotation, numbers, visible, inner)
            else:
                shape = [self.size(each, members) for each in declared.shape]
                members[name] = self.attribute(prefix + name, declared, shape)
        return self.instance(component, members)

    @abstractmethod
    def size(self, size: Size, members: Mapping[str, T]) -> T: ...

    @abstractmethod
    def attribute(self, name: str, declared: Declared, shape: list[T]) -> T: ...

    @abstractmethod
    def instance(self, component: type, members: dict[str, T]) -> T: ...


@functools.cache
def arguments(component: type, prefix: str = "") -> dict[str, Declared]:
    """The given numbers, tables and rows that a caller must pass, by name."""
    found: dict[str, Declared] = {}
    for name, declared in declarations(component).items():
        if declared.role == "part":
            inner = arguments(declared.annotation)
            assert "cost" not in inner, "only the routine itself may declare its cost"
            found |= {key: each for key, each in inner.items() if key not in declared.numbers}
        elif declared.role == "table" and declared.dtype is None:
            found |= arguments(declared.annotation, f"{name}_")
        elif declared.role in ("given", "table", "row"):
            found[prefix + name] = declared
    return found
