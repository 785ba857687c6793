"""The list of built-in problems, which reading, generating, help, the build and the tests use.

A folder of gpugrasp/problems/ holds problems if its `__init__.py` defines ENTRIES. The folder's
other modules need NumPy, so they are imported only when they are asked for.
"""

import functools
import importlib
import pkgutil
from types import ModuleType
from typing import TYPE_CHECKING, cast

from gpugrasp import problems
from gpugrasp.backends.native.catalog import Kernel, KernelType
from gpugrasp.problems.entry import Entry

if TYPE_CHECKING:
    from gpugrasp.core.problem import Problem
    from gpugrasp.core.readers import Readers
    from gpugrasp.data.random_instances import Generator


@functools.cache
def _folders() -> dict[str, tuple[str, Entry]]:
    """Returns the package and the entry of each problem, in the order of their names."""
    found = {
        each.name: (folder.name, each)
        for folder in pkgutil.iter_modules(problems.__path__, "gpugrasp.problems.")
        if folder.ispkg
        for each in getattr(importlib.import_module(folder.name), "ENTRIES", ())
    }
    return dict(sorted(found.items()))


def names() -> tuple[str, ...]:
    return tuple(_folders())


def entry(name: str) -> Entry:
    return _folders()[name][1]


def _module(name: str, module: str) -> ModuleType:
    return importlib.import_module(f"{_folders()[name][0]}.{module}")


@functools.cache
def readers(name: str) -> "Readers":
    return cast("Readers", _module(name, "formats").READERS[name])


def generator(name: str) -> "Generator":
    return cast("Generator", _module(name, "generate").GENERATORS[name])


@functools.cache
def samples() -> "tuple[Problem, ...]":
    """Returns small instances that between them run every kernel."""
    modules = dict.fromkeys(_module(name, "generate") for name in names())
    return tuple(sample for module in modules for sample in module.samples())


def kernel_types() -> tuple[KernelType, ...]:
    return tuple(
        dict.fromkeys(kernel_type for name in names() for kernel_type in entry(name).kernel_types)
    )


def kernels() -> dict[str, Kernel]:
    """Returns every kernel that the built-in problems can use, by its name."""
    found = (Kernel(name, each) for each in kernel_types() for name in each.algorithms)
    return {kernel.name: kernel for kernel in found}
