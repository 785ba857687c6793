"""How soon a new process has its first answer."""

import statistics
import subprocess
import sys
import time

from bench.harness import figure, table
from bench.instances import DATA

RUNS = 21


def startup(settings):
    """The seconds from the start of a process to its exit, for one round on a small tour."""
    path = str(DATA / "tsp" / "berlin52.tsp")
    solve = f"import gpugrasp as g; g.solve(g.read({path!r}), rounds=1)"
    commands = {
        "Importing NumPy alone": ["-c", "import numpy"],
        "`read` and `solve` in Python": ["-c", solve],
        "`gpugrasp solve`": ["-m", "gpugrasp", "solve", path, "--rounds", "1"],
    }
    seconds = {name: [] for name in commands}
    for _ in range(RUNS):
        for name, arguments in commands.items():
            began = time.perf_counter()
            subprocess.run([sys.executable, *arguments], capture_output=True, check=True)
            seconds[name].append(time.perf_counter() - began)
    rows = [[name, figure(statistics.median(each))] for name, each in seconds.items()]
    return table(["Process", "Seconds"], rows)
