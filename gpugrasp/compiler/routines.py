"""Built-in steps that are serial by nature, written once in the Python that can be compiled.

A routine is a class that works on one trajectory. Its attributes are declared with the functions
below, and its methods use them through `self`. As a kernel, it is translated with no checks. With
no kernels, the class itself runs, on lists. Both give the same result so long as every number fits
its array, and every index is in range and not negative.
"""

import importlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

_SEED_MASK = (1 << 48) - 1


@dataclass(frozen=True)
class Declared:
    role: Literal["given", "table", "row", "scratch"]
    bits: int = 64
    size: str = ""
    real: bool = False  # whether its entries are floats


def given() -> Any:
    """A number that the caller passes."""
    return Declared("given")


def table(bits: int) -> Any:
    """An array of the instance, which is only read. It is flat, whatever its shape."""
    return Declared("table", bits)


def row(bits: int) -> Any:
    """This trajectory's row of an array with the batch first."""
    return Declared("row", bits)


def scratch(bits: int, size: str) -> Any:
    """An array that starts as zeros. Its size is a sum of products of given numbers."""
    return Declared("scratch", bits, size)


def real_table() -> Any:
    """A table of floats. The caller passes their bits, as int64."""
    return Declared("table", real=True)


def real_scratch(size: str) -> Any:
    return Declared("scratch", 64, size, real=True)


class Routine:
    """Attributes with a plain number as their default are kept from step to step."""

    # Whether it may have over 128 registers on a GPU, which then holds fewer trajectories.
    roomy = False

    key: list[int] = row(64)
    seed: int = 0

    def start(self) -> None:
        pass

    def step(self, t: int) -> bool:
        """Returns whether there is more to do. The clock is read between steps."""
        return False

    def finish(self) -> None:
        """Writes the outputs. It may be called after any step."""

    def begin(self) -> None:
        self.seed = self.key[0] & _SEED_MASK
        self.start()

    def random(self, below: int) -> int:
        """The generator of drand48, whose upper bits are good enough for a search."""
        self.seed = (self.seed * 25214903917 + 11) & _SEED_MASK
        return (self.seed >> 17) * below >> 31

    def logarithm(self) -> float:
        """An exponential variate of mean about 1. Libraries round `log` differently, so this draws
        straight lines between the powers of two."""
        draw = self.random(1 << 20) + 1
        halvings = 0
        while draw <= 1 << 19:
            draw *= 2
            halvings += 1
        return 0.66 * (halvings + 2 - draw / (1 << 19))

    def cooling(self, t: int, steps: int, halvings: int) -> float:
        """Falls from 1 at step 0, and halves so many times until the last."""
        done = halvings * t / steps
        return (1 - (done - int(done)) / 2) / (1 << int(done))


def declarations(routine: type[Routine]) -> dict[str, Any]:
    """Each attribute's declaration or first value, those of base classes first."""
    kinds = reversed(routine.__mro__)
    names = [name for kind in kinds for name in vars(kind).get("__annotations__", ())]
    return {name: getattr(routine, name) for name in names}


def with_role(routine: type[Routine], role: str) -> dict[str, Declared]:
    declared = declarations(routine).items()
    return {name: each for name, each in declared if getattr(each, "role", "kept") == role}


def instance(routine: type[Routine], values: Mapping[str, Any]) -> Routine:
    """To run as Python. The values are numbers and lists."""
    made = routine()
    vars(made).update(values)
    for name, declared in with_role(routine, "scratch").items():
        zero = 0.0 if declared.real else 0
        setattr(made, name, [zero] * eval(declared.size, {}, dict(values)))
    return made


def load(module: str, name: str) -> type[Routine]:
    found: type[Routine] = getattr(importlib.import_module(module), name)
    return found
