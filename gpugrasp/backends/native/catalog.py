"""Which kernels there can be. A kernel is one algorithm's template over one C++ type."""

from dataclasses import dataclass
from typing import Any, Protocol

# Each algorithm's C++ template, and the header that defines it.
ALGORITHMS = {
    "SemiGreedy": "strategies/construction/semi_greedy.h",
    "SampleGreedy": "strategies/construction/sample_greedy.h",
    "Biased": "strategies/construction/biased.h",
    "Proportional": "strategies/construction/proportional.h",
    "Perturbation": "strategies/construction/perturbation.h",
    "Score": "strategies/search/score.h",
    "Best": "strategies/search/best.h",
    "Sampled": "strategies/search/sampled.h",
    "Vnd": "strategies/search/vnd.h",
    "Tabu": "strategies/search/tabu.h",
    "Sweeps": "strategies/search/sweeps.h",
    "Path": "strategies/relinking/path.h",
    "Weighting": "strategies/search/weighting.h",
    "WideLanes": "strategies/search/lanes.h",
    "ByteLanes": "strategies/search/lanes.h",
    "Components": "strategies/relinking/components.h",
    "Trials": "strategies/search/trials.h",
}
# These need more than the protocol asks, so a formulation must list them to get them.
_SPECIAL = ("Weighting", "WideLanes", "ByteLanes", "Components", "Trials")
GENERAL = tuple(name for name in ALGORITHMS if name not in _SPECIAL)


class Translated(Protocol):
    """A routine, as `compiler.cache.routines_in` names it."""

    @property
    def name(self) -> str: ...
    @property
    def key(self) -> str: ...
    @property
    def source(self) -> str: ...
    def load(self) -> Any: ...


@dataclass(frozen=True)
class KernelType:
    """A formulation's C++ type."""

    name: str
    header: str
    defaults: tuple[str, ...] = ()  # Its default plans use these algorithms, so a wheel has them.
    source: tuple[str, ...] = ()  # These texts follow the header, for a type written at run time.
    routines: tuple[Translated, ...] = ()
    general: bool = True  # This says whether it has the protocol of the general algorithms.

    @classmethod
    def of_routines(cls, name: str, routines: tuple[Translated, ...]) -> "KernelType":
        """The type of a formulation whose only kernels are routines. In C++ it is just a name."""
        source = (f"namespace gg {{ struct {name}; }}\n",)
        return cls(name, "strategies/routines.h", (), source, routines, general=False)

    def routine(self, name: str) -> Translated | None:
        return next((each for each in self.routines if each.name == name), None)

    @property
    def algorithms(self) -> tuple[str, ...]:
        special = (name for name in self.defaults if name in _SPECIAL)
        return (*GENERAL * self.general, *special, *(each.name for each in self.routines))

    @property
    def prebuilt(self) -> tuple["Kernel", ...]:
        """The kernels of a wheel. Score is among them because any run may get a warm start."""
        names = (*["Score"] * self.general, *self.defaults, *(each.name for each in self.routines))
        return tuple(Kernel(name, self) for name in names)


@dataclass(frozen=True)
class Kernel:
    algorithm: str
    kernel_type: KernelType

    @property
    def name(self) -> str:
        return f"{self.algorithm}<{self.kernel_type.name}>"

    @property
    def type(self) -> str:
        return f"gg::{self.algorithm}<gg::{self.kernel_type.name}>"

    @property
    def entry_point(self) -> str:
        return f"gg_{self.algorithm}_{self.kernel_type.name}"
