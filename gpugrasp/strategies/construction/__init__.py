"""Randomised greedy constructions: section 3 of the chapter, one scheme a file."""

from gpugrasp.strategies.construction.biased import Biased, Cardinality
from gpugrasp.strategies.construction.classwise import Classwise
from gpugrasp.strategies.construction.long_term_memory import LongTermMemory
from gpugrasp.strategies.construction.perturbation import Perturbation
from gpugrasp.strategies.construction.proportional import Proportional
from gpugrasp.strategies.construction.random_plus_greedy import RandomPlusGreedy
from gpugrasp.strategies.construction.reactive import Reactive
from gpugrasp.strategies.construction.sample_greedy import SampleGreedy
from gpugrasp.strategies.construction.semi_greedy import SemiGreedy
from gpugrasp.strategies.construction.uniform import Uniform

__all__ = [
    "Biased",
    "Cardinality",
    "Classwise",
    "LongTermMemory",
    "Perturbation",
    "Proportional",
    "RandomPlusGreedy",
    "Reactive",
    "SampleGreedy",
    "SemiGreedy",
    "Uniform",
]
