"""Solutions as their publishers wrote them, for `gpugrasp check`."""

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
    """Whether gpugrasp wrote the file."""
    return bool(re.match(rb"\s*(\[\s*)?\{|instance,", source.text))


def published(source: Source, problem: Problem) -> Claim:
    own = registry.readers(problem.kind).solution
    if own and (claim := own(source, problem)):
        return claim
    shape = queries.space(problem)
    n = shape.n
    if source.suffix == ".hex":
        digits = source.text.strip().lower().removeprefix(b"0x")
        if not re.fullmatch(rb"[0-9a-f]+", digits) or int(digits, 16) >> n:
            raise source.error(f"expected {n} bits in hexadecimal", 1)
        return Claim([int(bit) for bit in f"{int(digits, 16):0{n}b}"])
    if bits := re.search(rb"(?m)^v ([01]+)\s*$", source.text):  # the MaxSAT Evaluation's lines
        costs = re.findall(rb"(?m)^o (\d{1,30})\s*$", source.text)
        return Claim([bit - 48 for bit in bits[1]], int(costs[-1]) if costs else None)
    values = Tokens(source, source.text.translate(bytes.maketrans(b",[]", b"   "))).values
    stated = values[-1].item() if len(values) else None
    if isinstance(shape, PermutationSpace) and len(values) == n + 2:  # QAPLIB
        return Claim(values[2:] - min(values[2:].min(), 1), values[1].item())
    if isinstance(shape, BitSpace) and len(values) == n + 1:  # a QUBO as a cut
        return Claim(values[1:] != values[0])
    if isinstance(shape, AssignmentSpace) and len(values) == 2 * n + 1:  # pairs of job and agent
        return Claim(values[1:-1:2][np.argsort(values[:-1:2])] - 1, stated, 1e-6)
    if source.suffix == ".opt" and len(values):  # UflLib: each customer's facility
        return Claim(np.unique(values[:-1]), stated, 1e-3)
    return Claim(values)
