"""Which kernels there can be. A kernel is one algorithm's template over one model's C++ type."""

from dataclasses import dataclass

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
# These need more of a model than the protocol asks, so a model must list them to get them.
_SPECIAL = ("Weighting", "WideLanes", "ByteLanes", "Components", "Trials")
GENERAL = tuple(name for name in ALGORITHMS if name not in _SPECIAL)


@dataclass(frozen=True)
class KernelType:
    """A model's C++ type."""

    name: str
    header: str
    defaults: tuple[str, ...] = ()  # the algorithms of its default plans, which a wheel carries
    source: tuple[str, ...] = ()  # texts that follow the header, for a type written at run time

    routines: tuple[tuple[str, str], ...] = ()  # serial steps: each class's name, and its module
    general: bool = True  # whether it has the protocol that the general algorithms need

    @classmethod
    def of_routines(cls, name: str, **modules: str) -> "KernelType":
        """For a model whose only kernels are routines. Its C++ type is just a name."""
        source = (f"namespace gg {{ struct {name}; }}\n",)
        return cls(name, "strategies/routines.h", (), source, tuple(modules.items()), general=False)

    @property
    def algorithms(self) -> tuple[str, ...]:
        special = (name for name in self.defaults if name in _SPECIAL)
        return (*GENERAL * self.general, *special, *dict(self.routines))

    @property
    def prebuilt(self) -> tuple["Kernel", ...]:
        """Score is among them because any run may be given a warm start."""
        names = (*["Score"] * self.general, *self.defaults, *dict(self.routines))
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
