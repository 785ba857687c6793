"""The names that `gpugrasp` exports. It reads this text to import each name on first use."""

from gpugrasp.compiler.containers import FloatHeap, Heap, IndexedSet, IntList, SparseRows, UndoLog
from gpugrasp.compiler.functions import compiled
from gpugrasp.config import Config
from gpugrasp.core.context import Batch
from gpugrasp.core.problem import Problem
from gpugrasp.core.states import Partial, State
from gpugrasp.errors import BackendError, InputError
from gpugrasp.formats.generators import generate
from gpugrasp.formats.reading import read, read_all
from gpugrasp.modelling.problem import CustomProblem
from gpugrasp.problems.assignment.problem import GAP, GQAP
from gpugrasp.problems.diversity.problem import MaxMinDiversity, MaxSumDiversity
from gpugrasp.problems.integer.problem import IntegerProgram
from gpugrasp.problems.location.problem import FacilityLocation, PMedian
from gpugrasp.problems.maxcut.problem import MaxCut
from gpugrasp.problems.maxsat.problem import MaxSAT
from gpugrasp.problems.qap.problem import QAP
from gpugrasp.problems.qubo.problem import QUBO
from gpugrasp.problems.setcover.problem import SetCover
from gpugrasp.problems.steiner.problem import PrizeCollectingSteinerTree, SteinerTree
from gpugrasp.problems.three_index.problem import ThreeIndexAssignment
from gpugrasp.problems.tsp.problem import TSP
from gpugrasp.result import Alternative, Failure, Improvement, Progress, Result
from gpugrasp.runs.many import solve_each, solve_many
from gpugrasp.runs.output import read_results
from gpugrasp.runs.single import solve
from gpugrasp.spaces.declarations import Assignment, Bits, Ordering, Permutation, Subset
from gpugrasp.strategies.base import Construction, LocalSearch, Relinking
from gpugrasp.strategies.construction.biased import Biased, Cardinality
from gpugrasp.strategies.construction.classwise import Classwise
from gpugrasp.strategies.construction.perturbation import Perturbation
from gpugrasp.strategies.construction.proportional import LongTermMemory, Proportional
from gpugrasp.strategies.construction.reactive import Reactive
from gpugrasp.strategies.construction.sample_greedy import SampleGreedy
from gpugrasp.strategies.construction.semi_greedy import RandomPlusGreedy, SemiGreedy
from gpugrasp.strategies.construction.uniform import Uniform
from gpugrasp.strategies.relinking.components import Components
from gpugrasp.strategies.relinking.halfway import Halfway
from gpugrasp.strategies.relinking.path import Backward, Both, Forward, Mixed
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
from gpugrasp.strategies.specialised import (
    Chains,
    DynamicWeights,
    Fixing,
    Growth,
    Propagation,
    Regrowth,
    TailoredConstruction,
    TailoredRelinking,
    TailoredSearch,
)
from gpugrasp.strategies.toolbox import Toolbox

__all__ = [
    "GAP",
    "GQAP",
    "ILS",
    "QAP",
    "QUBO",
    "TSP",
    "VND",
    "VNS",
    "AdaptiveAnnealing",
    "Alternative",
    "Annealing",
    "Assignment",
    "BackendError",
    "Backward",
    "Batch",
    "BestImprovement",
    "Biased",
    "Bits",
    "Both",
    "Cardinality",
    "Chains",
    "Classwise",
    "Components",
    "Config",
    "Construction",
    "CustomProblem",
    "DynamicWeights",
    "FacilityLocation",
    "Failure",
    "FirstImprovement",
    "Fixing",
    "FloatHeap",
    "Forward",
    "Growth",
    "Halfway",
    "Heap",
    "Improvement",
    "IndexedSet",
    "InputError",
    "IntList",
    "IntegerProgram",
    "LocalSearch",
    "LongTermMemory",
    "MaxCut",
    "MaxMinDiversity",
    "MaxSAT",
    "MaxSumDiversity",
    "Mixed",
    "Ordering",
    "PMedian",
    "Partial",
    "Permutation",
    "Perturbation",
    "PrizeCollectingSteinerTree",
    "Problem",
    "Progress",
    "Propagation",
    "Proportional",
    "RandomPlusGreedy",
    "Reactive",
    "Regrowth",
    "Relinking",
    "Result",
    "SampleGreedy",
    "Sampled",
    "SemiGreedy",
    "SetCover",
    "SparseRows",
    "State",
    "SteinerTree",
    "Subset",
    "Tabu",
    "TailoredConstruction",
    "TailoredRelinking",
    "TailoredSearch",
    "ThreeIndexAssignment",
    "Toolbox",
    "UndoLog",
    "Uniform",
    "VariableDepth",
    "Weighting",
    "compiled",
    "generate",
    "read",
    "read_all",
    "read_results",
    "solve",
    "solve_each",
    "solve_many",
]
