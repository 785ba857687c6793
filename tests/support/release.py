"""Writes the files that pin a release: `python -m tests.support.release tests/fixtures/COMMIT`.

Run it with that release installed. It uses public names alone, and the tests build the same
problems again, so the problems below must stay as they are. New ones may be added.
"""

import datetime
import subprocess
import sys
from pathlib import Path

import numpy as np

import gpugrasp as g

KINDS = (
    *("facility", "gap", "gqap", "integer-program", "maxcut", "maxmin-diversity", "maxsat"),
    *("maxsum-diversity", "pcst", "pmedian", "qap", "qubo", "setcover", "steiner", "three-index"),
    "tsp",
)
RUN = {"rounds": 2, "seed": 1, "batch_size": 4}
NAMES = list("abcdefg")
DAYS = [datetime.date(2024, 2, day) for day in range(1, 8)]
ROADS = {("a", "b"): 2.5, ("b", "c"): 1, ("c", "d"): 4, ("a", "d"): 3, ("b", "e"): 2, ("d", "e"): 1}
CONFIG = """\
batch_relinks = 1
pool_size = 4

[construction]
name = "classwise"
noise = 0.5

[local_search]
name = "chains"
iterations = 5

[relinking]
name = "components"
"""


def whole(*shape):
    """NumPy promises that the stream of RandomState never changes."""
    return np.random.RandomState(sum(shape)).randint(1, 50, shape)


def real(*shape):
    return whole(*shape) / 7


def distances(n):
    return (real(n, n) + real(n, n).T) * (1 - np.eye(n))


# What files cannot say: labels, real numbers, points, and each problem's options.
OBJECTS = {
    "maxcut-labels": lambda: g.MaxCut(ROADS),
    "qubo-real": lambda: g.QUBO(real(7, 7) - 4, offset=1.5, maximize=True, labels=NAMES),
    "qap-fixed": lambda: g.QAP(whole(7, 7), distances(7), fixed={0: 3}),
    "gap-real": lambda: g.GAP(real(7, 7), real(7, 7).T, [9.5] * 7, labels=NAMES),
    "pmedian-points": lambda: g.PMedian.from_points(real(7, 2), 2, demand=whole(7), labels=DAYS),
    "facility-points": lambda: g.FacilityLocation.from_points(real(7, 2), real(7), must_open=[2]),
    "maxmin-points": lambda: g.MaxMinDiversity.from_points(real(9, 3), 3),
    "maxsum-real": lambda: g.MaxSumDiversity(distances(7), 3, labels=NAMES),
    "setcover-sets": lambda: g.SetCover.from_sets({"p": {1, 2}, "q": {2, 3}, "r": {3, 4}}),
    "maxsat-real": lambda: g.MaxSAT([[1, 2], [-1], [-2, 3]], [0.5, 1.25, 2], hard=[[-3, 1]]),
    "tsp-points": lambda: g.TSP.from_points(real(7, 2), labels=NAMES),
    "tsp-globe": lambda: g.TSP.from_points(whole(7, 2), metric="great-circle"),
    "tsp-one-way": lambda: g.TSP(whole(7, 7) * (1 - np.eye(7, dtype=int))),
    "tsp-path": lambda: g.TSP(distances(7), path=True, start=2, forbidden=[(0, 1)]),
    "steiner-labels": lambda: g.SteinerTree(ROADS, ["a", "c", "e"]),
    "pcst-root": lambda: g.PrizeCollectingSteinerTree(ROADS, {"c": 9, "e": 1.5}, root="a"),
    "three-index-real": lambda: g.ThreeIndexAssignment(real(4, 4, 4), maximize=True),
    "program-real": lambda: g.IntegerProgram(
        real(7), constraints=(real(2, 7), 0, 20.5), bounds=(0, 3), maximize=True, labels=NAMES
    ),
    "program-open": lambda: g.IntegerProgram(
        [3, 5], constraints=([[2, 3]], 13, np.inf), bounds=(0, np.inf), offset=2
    ),
    "program-slack": lambda: g.IntegerProgram(
        [-2, -3, 0], constraints=([[2, 4, 1]], 9.5, 9.5), bounds=(0, 4), integrality=[1, 1, 0]
    ),
    "program-quadratic": lambda: g.IntegerProgram(
        -whole(5), Q=whole(5, 5), constraints=([[1] * 5], 2, 2), bounds=(0, 1)
    ),
    "custom-bits": lambda: g.CustomProblem(g.Bits(7), lambda x: (x @ whole(7) - 60) ** 2),
    "custom-order": lambda: g.CustomProblem(g.Ordering(7), lambda x: x @ real(7), labels=NAMES),
}


def problem_of(name, folder):
    return OBJECTS[name]() if name in OBJECTS else g.read(folder / f"{name}.txt", name)


def command(line, folder):
    subprocess.run([sys.executable, "-m", "gpugrasp", *line.split()], cwd=folder, check=True)


def write(folder):
    folder.mkdir()
    for kind in KINDS:
        command(f"generate {kind} -n {5 if kind == 'three-index' else 9} -o {kind}.txt", folder)
    for name in (*KINDS, *OBJECTS):
        result = g.solve(problem_of(name, folder), checkpoint=folder / f"{name}.npz", **RUN)
        (folder / f"{name}.json").write_text(result.to_json() + "\n")
    g.solve(problem_of("qap", folder), islands=2, checkpoint=folder / "islands.npz", **RUN)
    for suffix in ("json", "jsonl", "csv"):
        command(f"solve steiner.txt tsp.txt --rounds 2 --seed 1 -o batch.{suffix}", folder)
    command("solve integer-program.txt --rounds 2 --seed 1 -o integer-program.sol", folder)
    (folder / "config.toml").write_text(CONFIG)
    g.solve(g.generate("maxcut", 400), config=folder / "config.toml", rounds=1)
    with (folder / "interface.json").open("w") as file:
        surface = Path(__file__).with_name("surface.py")
        subprocess.run([sys.executable, "-P", surface], stdout=file, check=True)


if __name__ == "__main__":
    write(Path(sys.argv[1]))
