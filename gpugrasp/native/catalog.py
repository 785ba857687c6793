"""Which kernels there can be. A kernel is one algorithm's template over one model's C++ type."""

from dataclasses import dataclass

# Each algorithm's C++ template, and the header that defines it.
ALGORITHMS = {
    "SemiGreedy": "construction/semi_greedy.h",
    "SampleGreedy": "construction/sample_greedy.h",
    "Biased": "construction/biased.h",
    "Proportional": "construction/proportional.h",
    "Perturbation": "construction/perturbation.h",
    "Score": "search/score.h",
    "Best": "search/best.h",
    "Sampled": "search/sampled.h",
    "Vnd": "search/vnd.h",
    "Tabu": "search/tabu.h",
    "Sweeps": "search/sweeps.h",
    "Path": "relinking/path.h",
    "Weighting": "search/weighting.h",
    "WideLanes": "search/lanes.h",
    "ByteLanes": "search/lanes.h",
    "Components": "relinking/components.h",
    "Trials": "search/trials.h",
}
# These need more of a model than the protocol asks, so a model must list them to get them.
_SPECIAL = ("Weighting", "WideLanes", "ByteLanes", "Components", "Trials")
GENERAL = tuple(name for name in ALGORITHMS if name not in _SPECIAL)


@dataclass(frozen=True)
class KernelModel:
    """A model's C++ type."""

    name: str
    header: str
    defaults: tuple[str, ...] = ()  # the algorithms of its default plans, which a wheel carries
    source: tuple[str, ...] = ()  # texts that follow the header, for a type written at run time

    routines: tuple[tuple[str, str], ...] = ()  # serial steps: each class's name, and its module
    general: bool = True  # whether it has the protocol that the general algorithms need

    @classmethod
    def of_routines(cls, name: str, **modules: str) -> "KernelModel":
        """For a model whose only kernels are routines. Its C++ type is just a name."""
        source = (f"namespace gg {{ struct {name}; }}\n",)
        return cls(name, "search/serial.h", (), source, tuple(modules.items()), general=False)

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
    model: KernelModel

    @property
    def name(self) -> str:
        return f"{self.algorithm}<{self.model.name}>"

    @property
    def type(self) -> str:
        return f"gg::{self.algorithm}<gg::{self.model.name}>"

    @property
    def entry_point(self) -> str:
        return f"gg_{self.algorithm}_{self.model.name}"
