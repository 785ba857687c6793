"""Makes random symmetric QAPs, and the small samples on which the kernels are checked."""

from collections.abc import Iterator

from gpugrasp.data.random_instances import (
    SAMPLE_WIDTHS,
    Generator,
    Parts,
    Random,
    random_symmetric,
    sample_table,
)
from gpugrasp.problems.qap.problem import QAP


def _qap(random: Random, n: int, m: int | None, density: float | None, size: int) -> Parts:
    return [str(n), random_symmetric(random, n, 100), random_symmetric(random, n, 100)]


GENERATORS = {"qap": Generator(_qap, "qaplib")}


def samples() -> Iterator[QAP]:
    table = sample_table(0)
    for name, top in SAMPLE_WIDTHS:
        yield QAP(table(top, 7, 7), table(9, 7, 7), name=f"QAP, {name}")
