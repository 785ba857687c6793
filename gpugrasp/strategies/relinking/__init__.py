"""The ways to combine two solutions. path.py holds those of section 4 of the chapter."""

from gpugrasp.strategies.relinking.components import Components
from gpugrasp.strategies.relinking.halfway import Halfway
from gpugrasp.strategies.relinking.path import Backward, Both, Forward, Mixed, NoRelinking

__all__ = ["Backward", "Both", "Components", "Forward", "Halfway", "Mixed", "NoRelinking"]
