"""Makes components that run as Python."""

import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from gpugrasp.compiler.language import Assembler, Declared, Size

_compiled = functools.cache(functools.partial(compile, filename="size", mode="eval"))


class PythonAssembler(Assembler[Any]):
    """Arrays become memoryviews, which give plain numbers and refuse one that does not fit.

    `values` has the arguments by name, as numbers and NumPy arrays. Rows are changed in place. With
    `wide`, working memory is NumPy arrays of 64 bits, like all arrays in users' functions.
    """

    def __init__(self, values: Mapping[str, Any], wide: bool = False) -> None:
        self._values = values
        self._wide = wide

    def size(self, size: Size, members: Mapping[str, Any]) -> Any:
        return eval(_compiled(str(size)), {}, members)

    def attribute(self, name: str, declared: Declared, shape: list[Any]) -> Any:
        if declared.dtype is None:
            number = declared.first if declared.role == "variable" else self._values[name]
            return declared.annotation(number)
        if declared.role == "scratch":
            if self._wide:
                return np.zeros(shape, "float64" if declared.dtype == "float64" else "int64")
            return np.zeros(shape, declared.dtype).data
        entries = self._values[name].reshape(-1)
        if entries.itemsize != np.dtype(declared.dtype).itemsize:
            raise TypeError(f"{name} is declared as {declared.dtype}, not {entries.dtype}")
        entries = entries.view(declared.dtype)
        # A table that an instance does not use may be a placeholder of one entry.
        if shape and entries.size >= min(math.prod(shape), 2):
            entries = entries[: math.prod(shape)].reshape(shape)
        return entries.data

    def instance(self, component: type, members: dict[str, Any]) -> Any:
        made: Any = object.__new__(component)
        for name, member in members.items():
            setattr(made, name, member)
        return made
