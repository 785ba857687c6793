"""Every built-in problem. Reading, generating, help, `doctor`, the build and the tests ask here.

A folder of gpugrasp/problems/ is a problem's if its `__init__.py` has ENTRIES. The folder's other
modules need NumPy, so they are imported only when they are asked for.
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
def _folders() -> dict[str, str]:
    """The package of each problem, by the problem's name."""
    found = {}
    for folder in pkgutil.iter_modules(problems.__path__, "gpugrasp.problems."):
        for entry in getattr(importlib.import_module(folder.name), "ENTRIES", ()):
            found[entry.name] = folder.name
    return dict(sorted(found.items()))


def names() -> tuple[str, ...]:
    return tuple(_folders())


def entry(name: str) -> Entry:
    entries: tuple[Entry, ...] = importlib.import_module(_folders()[name]).ENTRIES
    return next(each for each in entries if each.name == name)


def _module(name: str, module: str) -> ModuleType:
    return importlib.import_module(f"{_folders()[name]}.{module}")


def readers(name: str) -> "Readers":
    return cast("Readers", _module(name, "formats").READERS[name])


def generator(name: str) -> "Generator":
    return cast("Generator", _module(name, "generate").GENERATORS[name])


@functools.cache
def samples() -> "tuple[Problem, ...]":
    """Small instances that between them run every kernel."""
    modules = dict.fromkeys(_module(name, "generate") for name in names())
    return tuple(sample for module in modules for sample in module.samples())


def kernel_types() -> tuple[KernelType, ...]:
    return tuple(
        dict.fromkeys(kernel_type for name in names() for kernel_type in entry(name).kernel_types)
    )


def kernels() -> dict[str, Kernel]:
    """All that the built-in problems can use, by name."""
    found = (
        Kernel(name, kernel_type)
        for kernel_type in kernel_types()
        for name in kernel_type.algorithms
    )
    return {kernel.name: kernel for kernel in found}
