"""The randomised greedy constructions of section 3 of the chapter.

base.py holds Algorithm 3. Schemes that share a kernel share a file:

    semi_greedy.py    3.1 semi-greedy, and 3.3 random plus greedy
    sample_greedy.py  3.2 sample greedy
    proportional.py   3.4 proportional greedy, and 3.6 long-term memory
    reactive.py       3.5 reactive GRASP
    biased.py         3.7 biased sampling, and the list by cardinality of 3.1
    perturbation.py   3.8 cost perturbation

classwise.py and uniform.py hold two schemes that are not in the chapter.
"""

from gpugrasp.strategies.construction.biased import Biased, Cardinality
from gpugrasp.strategies.construction.classwise import Classwise
from gpugrasp.strategies.construction.perturbation import Perturbation
from gpugrasp.strategies.construction.proportional import LongTermMemory, Proportional
from gpugrasp.strategies.construction.reactive import Reactive
from gpugrasp.strategies.construction.sample_greedy import SampleGreedy
from gpugrasp.strategies.construction.semi_greedy import RandomPlusGreedy, SemiGreedy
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
