"""Three GPUs by their published properties, and the cases that are counted on them."""

from dataclasses import dataclass

import numpy as np
import scipy

import gpugrasp
from bench.instances import everything
from gpugrasp.backends import shapes


@dataclass(frozen=True)
class Card:
    name: str
    architecture: str
    processors: int
    shared_kib: int  # of a multiprocessor
    warps: int  # the most that are resident on one
    blocks: int

    @property
    def properties(self):
        return {
            "name": self.name.encode(),
            "multiProcessorCount": self.processors,
            "sharedMemPerMultiprocessor": 1024 * self.shared_kib,
            "sharedMemPerBlockOptin": 1024 * (self.shared_kib - 1),
            "totalGlobalMem": 24 << 30,
        }

    def batch(self, formulation, search):
        return shapes.Card.of(self.properties).batch(
            search.threads(formulation), search.lanes(formulation)
        )

    def resident_blocks(self, threads, registers, shared_bytes):
        warps = threads // 32
        # Each quarter of a multiprocessor has 16,384 registers, and gives a warp 256 at a time.
        by_registers = 4 * (64 // -(-registers // 8)) // warps
        by_memory = 1024 * self.shared_kib // (-(-shared_bytes // 128) * 128 + 1024)
        return min(self.blocks, self.warps // warps, by_registers, by_memory)


CARDS = (
    Card("RTX 4090", "sm_89", 128, 100, 48, 24),
    Card("A100", "sm_80", 108, 164, 64, 32),
    Card("H100", "sm_90", 132, 228, 64, 32),
)


def _read(name):
    return lambda: everything()[name].read()


def _million():
    ends = np.random.default_rng(0).integers(0, 10**6, (2, 3 * 10**6))
    edges = scipy.sparse.coo_array((np.ones(ends.shape[1], int), ends), (10**6, 10**6))
    return gpugrasp.MaxCut(scipy.sparse.triu(edges, 1) + scipy.sparse.triu(edges, 1).T)


def _qubo(n):
    return gpugrasp.QUBO(np.triu(np.random.default_rng(n).integers(-100, 101, (n, n), np.int8)))


MANY = "10,000 small QUBOs"
MILLION = "1,000,000 vertices"
CASES = {
    "G22": _read("maxcut/G22"),
    "G81": _read("maxcut/G81"),
    MILLION: _million,
    "Dense QUBO, n = 3,000": lambda: _qubo(3000),
    "tai100a": _read("qap/tai100a.dat"),
    "sko100a": _read("qap/sko100a.dat"),
    "pcb3038, p = 300": _read("pmedian/pcb3038.tsp@300"),
    "scpnrg1": _read("setcover/scpnrg1.txt"),
    "Random MAX-SAT, n = 2,000": lambda: gpugrasp.generate("maxsat", 2000, m=8600, seed=1),
    "d10200": _read("gap/d10200"),
    MANY: lambda: _qubo(75),
}
