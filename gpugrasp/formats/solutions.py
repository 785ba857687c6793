"""Reads solutions as their publishers wrote them, for `gpugrasp check` and for --initial."""

import re

import numpy as np

from gpugrasp.core import queries
from gpugrasp.core.problem import Problem
from gpugrasp.core.readers import Claim
from gpugrasp.data.source import Source
from gpugrasp.data.tokens import Tokens
from gpugrasp.problems import registry
from gpugrasp.spaces.assignment import AssignmentSpace
from gpugrasp.spaces.bits import BitSpace
from gpugrasp.spaces.permutation import PermutationSpace


def is_result(source: Source) -> bool:
    """Returns whether gpugrasp wrote the file."""
    return bool(re.match(rb"\s*(\[\s*)?\{|instance,", source.text))


def read_published(source: Source, problem: Problem) -> Claim:
    own = registry.readers(problem.kind).solution
    if own and (claim := own(source, problem)):
        return claim
    space = queries.space(problem)
    n = space.n
    if source.suffix == ".hex":
        digits = source.text.strip().lower().removeprefix(b"0x")
        if not re.fullmatch(rb"[0-9a-f]+", digits) or int(digits, 16) >> n:
            raise source.error(f"expected {n} bits in hexadecimal", 1)
        return Claim([int(bit) for bit in f"{int(digits, 16):0{n}b}"])
    if bits := re.search(rb"(?m)^v ([01]+)\s*$", source.text):  # The MaxSAT Evaluation has these.
        costs = re.findall(rb"(?m)^o (\d{1,30})\s*$", source.text)
        return Claim([bit - ord("0") for bit in bits[1]], int(costs[-1]) if costs else None)
    values = Tokens(source, source.text.translate(bytes.maketrans(b",[]", b"   "))).values
    stated = values[-1].item() if len(values) else None
    # QAPLIB gives the size, the objective, and a permutation that counts from 0 or from 1.
    if isinstance(space, PermutationSpace) and len(values) == n + 2:
        return Claim(values[2:] - min(values[2:].min(), 1), values[1].item())
    # A QUBO that was solved as a max-cut has one more vertex, whose side stands for 0.
    if isinstance(space, BitSpace) and len(values) == n + 1:
        return Claim(values[1:] != values[0])
    # Pairs of a job and its agent are followed by the objective.
    if isinstance(space, AssignmentSpace) and len(values) == 2 * n + 1:
        return Claim(values[1:-1:2][np.argsort(values[:-1:2])] - 1, stated, tolerance=1e-6)
    # UflLib gives each customer's facility, and then the objective.
    if source.suffix == ".opt" and len(values):
        return Claim(np.unique(values[:-1]), stated, tolerance=1e-3)
    return Claim(values)
