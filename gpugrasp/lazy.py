"""Modules that are imported on first use, because a small solve must start quickly without them.

`from gpugrasp.lazy import scipy` stands in for `import scipy`. Type checkers see the real module.
An annotation that names it must be quoted, or it imports the module when it is evaluated.
"""

import importlib
import sys
from types import ModuleType
from typing import TYPE_CHECKING, Any

__all__ = ["LazyModule", "futures", "is_sparse", "scipy", "zipfile"]


class LazyModule(ModuleType):
    """Imports the module of the same name when one of its attributes is first needed."""

    def __getattr__(self, name: str) -> Any:
        value = getattr(importlib.import_module(self.__name__), name)
        setattr(self, name, value)
        return value


if TYPE_CHECKING:
    import zipfile
    from concurrent import futures

    import scipy
else:
    futures, scipy, zipfile = map(LazyModule, ("concurrent.futures", "scipy", "zipfile"))


def is_sparse(data: object) -> bool:
    """Returns whether `data` is a SciPy sparse matrix. None exists until SciPy is imported."""
    return "scipy.sparse" in sys.modules and scipy.sparse.issparse(data)
