"""The names of the strategies. This imports no NumPy, so that --help is quick."""

from typing import Literal, TypeAlias

ConstructionName: TypeAlias = Literal[
    "semi-greedy",
    "cardinality",
    "sample-greedy",
    "random-plus-greedy",
    "proportional",
    "reactive",
    "long-term-memory",
    "biased",
    "perturbation",
    "uniform",
    "classwise",
    "propagation",
    "growth",
    "tailored",
]
SearchName: TypeAlias = Literal[
    "best",
    "first",
    "sampled",
    "vnd",
    "vns",
    "tabu",
    "annealing",
    "ils",
    "variable-depth",
    "weighting",
    "adaptive",
    "dynamic-weights",
    "fixing",
    "chains",
    "tailored",
]
RelinkingName: TypeAlias = Literal[
    "none", "forward", "backward", "both", "mixed", "components", "halfway", "regrowth", "tailored"
]
PresetName: TypeAlias = Literal["default", "chapter"]
