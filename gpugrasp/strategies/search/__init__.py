"""The local searches. All but adaptive.py and weighting.py are from section 1 of the chapter."""

from gpugrasp.strategies.search.adaptive import AdaptiveAnnealing
from gpugrasp.strategies.search.annealing import Annealing
from gpugrasp.strategies.search.best import BestImprovement
from gpugrasp.strategies.search.first import FirstImprovement
from gpugrasp.strategies.search.ils import ILS, VNS
from gpugrasp.strategies.search.sampled import Sampled
from gpugrasp.strategies.search.tabu import Tabu
from gpugrasp.strategies.search.variable_depth import VariableDepth
from gpugrasp.strategies.search.vnd import VND
from gpugrasp.strategies.search.weighting import Weighting

__all__ = [
    "ILS",
    "VND",
    "VNS",
    "AdaptiveAnnealing",
    "Annealing",
    "BestImprovement",
    "FirstImprovement",
    "Sampled",
    "Tabu",
    "VariableDepth",
    "Weighting",
]
