"""Packs a kernel's arguments by name, and checks them against the layout that it reports."""

import ctypes
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpugrasp.backends.native.sources import constant, member_names

LAYOUT_BYTES = constant("backends/fields.h", "kLayoutBytes")


class LAUNCH(ctypes.Structure):
    """The C++ struct Launch, which says which part of a batch a launch works on."""

    _fields_ = [(name, ctypes.c_int64) for name in member_names("backends/launcher.h", "Launch")]


@dataclass(frozen=True)
class PerRow:
    """Marks an array whose first axis is the batch, with the instances' rows end to end."""

    array: Any


@dataclass(frozen=True)
class PerInstance:
    """Marks an argument that has a separate number or array for each instance."""

    values: Sequence[Any]


class Part(NamedTuple):
    """Stands for the view array[at], which would take longer to create and to check."""

    array: Any
    at: int


@dataclass(frozen=True)
class Layout:
    """The fields of a kernel's struct, in order, with a letter for the type of each.

    The letter is "n" for a number, or else the size in bytes of an array's entries. Members of
    nested structs have dotted names. The formulation's fields come before those of the step.
    """

    kernel: str
    formulation: dict[str, str]
    step: dict[str, str]

    @classmethod
    def parse(cls, kernel: str, text: str) -> "Layout":
        """Parses the text that kernels/backends/fields.h writes."""
        if "?" in text:
            raise TypeError(f"GG_FIELDS does not list the members of {kernel} in order: {text}")
        formulation = {}
        step = {}
        path = []
        for opened, name, letter in re.findall(r"(\w+)\{|(\w+):(\w)|\}", text):
            if opened:
                path.append(opened)
            elif not name:
                path.pop()
            elif "formulation" in path:
                formulation[".".join([*path[path.index("formulation") + 1 :], name])] = letter
            else:
                step[name] = letter
        return cls(kernel, formulation, step)


def pack(
    kernel: str,
    fields: Mapping[str, str],
    given: Mapping[str, Any],
    instances: int,
    address: Callable[[Any], int],
) -> NDArray[np.int64]:
    """Returns the struct of each instance as 64-bit words, in the shape [instances, fields].

    The words hold the addresses of arrays, so the caller must keep those arrays alive.
    """
    if fields.keys() != given.keys():
        missing, extra = (
            sorted(a.keys() - b.keys()) for a, b in ((fields, given), (given, fields))
        )
        raise TypeError(f"{kernel} lacks the arguments {missing}, and does not take {extra}")

    def word(name: str, value: Any) -> int:
        letter = fields[name]
        if letter == "n":
            if not isinstance(value, int):
                raise TypeError(f"{kernel} takes {name} as a Python int, not {type(value)}")
            return value
        if isinstance(value, int) or not value.ndim or not value.flags.c_contiguous:
            raise TypeError(f"{kernel} takes {name} as a contiguous array")
        if value.dtype.kind != "i" or value.dtype.itemsize != int(letter):
            raise TypeError(f"{kernel} takes {name} as {letter}-byte integers, not {value.dtype}")
        return address(value)

    def each_word(name: str, values: Sequence[Any]) -> list[int]:
        """Instances often share an array, which is then checked once."""
        if fields[name] == "n":
            return [value if type(value) is int else word(name, value) for value in values]
        parts = [value if type(value) is Part else (value, 0) for value in values]
        arrays = {id(array): array for array, _ in parts}
        starts = {key: word(name, array) for key, array in arrays.items()}
        strides = {key: array.nbytes // max(array.shape[0], 1) for key, array in arrays.items()}
        return [starts[id(array)] + at * strides[id(array)] for array, at in parts]

    words = np.empty((instances, len(fields)), np.int64)
    for column, name in enumerate(fields):
        value = given[name]
        if isinstance(value, PerRow):
            first = word(name, value.array)
            step = value.array.nbytes // instances
            words[:, column] = first if instances == 1 else first + step * np.arange(instances)
        elif isinstance(value, PerInstance):
            words[:, column] = each_word(name, value.values)
        elif isinstance(value, Part):
            words[:, column] = each_word(name, [value])
        else:
            words[:, column] = word(name, value)
    return words


def per_instance(tables: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Joins the arguments of several instances into those of one launch."""
    if len(tables) == 1:
        return dict(tables[0])
    return {name: PerInstance([table[name] for table in tables]) for name in tables[0]}
