"""What a problem's folder tells the registry. This imports no NumPy, so that --help is quick."""

from dataclasses import dataclass

from gpugrasp.backends.native.catalog import KernelType


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One problem. Its folder's `__init__.py` lists such entries as ENTRIES.

    Beside that, the folder has `formats.py`, whose READERS say how each problem is made from
    files, and `generate.py`, with GENERATORS and `samples`.
    """

    name: str  # as --problem takes it, and as the class's `kind`
    kernel_types: tuple[KernelType, ...]
    benchmark_size: int  # the n of a generated instance that keeps a GPU busy
    sized: bool = False  # whether --size applies
    either_sense: bool = False  # whether --maximize and --minimize apply
