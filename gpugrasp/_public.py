"""The names that `gpugrasp` exports."""

from gpugrasp.compiler.functions import compiled
from gpugrasp.config import Config
from gpugrasp.construction.biased import Biased, Cardinality
from gpugrasp.construction.classwise import Classwise
from gpugrasp.construction.long_term_memory import LongTermMemory
from gpugrasp.construction.perturbation import Perturbation
from gpugrasp.construction.proportional import Proportional
from gpugrasp.construction.random_plus_greedy import RandomPlusGreedy
from gpugrasp.construction.reactive import Reactive
from gpugrasp.construction.sample_greedy import SampleGreedy
from gpugrasp.construction.semi_greedy import SemiGreedy
from gpugrasp.construction.serial import Growth, Propagation, TailoredConstruction
from gpugrasp.construction.uniform import Uniform
from gpugrasp.context import Batch
from gpugrasp.errors import BackendError, InputError
from gpugrasp.formats.reading import read, read_all
from gpugrasp.generators import generate
from gpugrasp.problems.assignment.problem import GAP, GQAP
from gpugrasp.problems.custom.problem import CustomProblem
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
from gpugrasp.protocols.problem import Problem
from gpugrasp.protocols.states import Partial, State
from gpugrasp.relinking.components import Components
from gpugrasp.relinking.halfway import Halfway
from gpugrasp.relinking.path import Backward, Both, Forward, Mixed
from gpugrasp.relinking.serial import Regrowth, TailoredRelinking
from gpugrasp.result import Alternative, Failure, Improvement, Progress, Result
from gpugrasp.runs.many import solve_each, solve_many
from gpugrasp.runs.output import read_results
from gpugrasp.runs.single import solve
from gpugrasp.search.adaptive import AdaptiveAnnealing
from gpugrasp.search.annealing import Annealing
from gpugrasp.search.best import BestImprovement
from gpugrasp.search.first import FirstImprovement
from gpugrasp.search.ils import ILS, VNS
from gpugrasp.search.sampled import Sampled
from gpugrasp.search.serial import Chains, DynamicWeights, Fixing, TailoredSearch
from gpugrasp.search.tabu import Tabu
from gpugrasp.search.variable_depth import VariableDepth
from gpugrasp.search.vnd import VND
from gpugrasp.search.weighting import Weighting
from gpugrasp.spaces.assignment import Assignment
from gpugrasp.spaces.bits import Bits
from gpugrasp.spaces.ordering import Ordering
from gpugrasp.spaces.permutation import Permutation
from gpugrasp.spaces.subset import Subset
from gpugrasp.strategies import Construction, LocalSearch, Relinking
from gpugrasp.toolbox import Toolbox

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
    "Forward",
    "Growth",
    "Halfway",
    "Improvement",
    "InputError",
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
    "State",
    "SteinerTree",
    "Subset",
    "Tabu",
    "TailoredConstruction",
    "TailoredRelinking",
    "TailoredSearch",
    "ThreeIndexAssignment",
    "Toolbox",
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
