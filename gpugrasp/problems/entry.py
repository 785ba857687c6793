"""All that a problem's `__init__.py` needs. This imports no NumPy, so that --help is quick."""

from dataclasses import dataclass

from gpugrasp.backends.native.catalog import KernelType
from gpugrasp.compiler.cache import routines_in

__all__ = ["Entry", "KernelType", "routines_in"]


@dataclass(frozen=True, kw_only=True)
class Entry:
    """The description of one problem, which its folder's `__init__.py` lists in ENTRIES.

    The folder also has `formats.py`, whose READERS say how each problem is made from files, and
    `generate.py`, which defines GENERATORS and `samples`.
    """

    name: str  # This is the value of --problem, and the `kind` of the problem's class.
    kernel_types: tuple[KernelType, ...]
    benchmark_size: int  # A generated instance with this n saturates a GPU.
    sized: bool = False  # If it is true, --size applies.
    either_sense: bool = False  # If it is true, --maximize and --minimize apply.
