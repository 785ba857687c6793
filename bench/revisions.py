"""Compares the time in each kernel with that of another checkout, over the same seeded solves.

    python -m bench.revisions OTHER_CHECKOUT [PATTERN] [REPEATS]

Each checkout solves in a process of its own, on one thread, and the two take turns. Where their
answers are the same, their kernels did the same work. Kernels are paired by their first launch, so
that a new name does not matter. Times are medians of CPU time. The ratio is the median over the
pairs of runs, so that a drift in the machine's speed cancels.
"""

import collections
import json
import os
import re
import runpy
import statistics
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SHORTEST = 0.01  # A kernel that runs for fewer seconds is too noisy to compare.
# Each has the instance, the number of rounds, and any strategies that replace the defaults.
CASES = [
    ("maxcut/G55", 3, {}),
    ("maxcut/G14", 1, {"local_search": "chains", "batch_size": 32}),
    ("qubo/gka5f.sparse", 5, {}),
    ("qap/tai100a.dat", 2, {}),
    ("qap/sko100a.dat", 2, {"construction": "growth", "relinking": "regrowth"}),
    ("qap/sko100a.dat", 2, {"preset": "chapter"}),
    ("pmedian/pcb3038.tsp@300", 1, {}),
    ("setcover/scpnrg1.txt", 2, {}),
    ("setcover/rail507.txt", 1, {"local_search": "fixing"}),
    ("maxsat/s2v200c1400-1.cnf", 2, {"local_search": "dynamic-weights", "batch_size": 16}),
    ("maxsat/s2v200c1400-1.cnf", 2, {"local_search": "annealing", "batch_size": 16}),
    ("maxsat/c3540", 1, {"batch_size": 8}),
    ("diversity/MDG-a_1_n500_m50.txt", 2, {}),
    ("diversity/Geo_500_1.txt", 2, {}),
    ("gap/d10200", 2, {}),
    ("tsp/pr2392.tsp", 2, {}),
    ("tsp/rbg443", 2, {}),
    ("steiner/pace-track3-instance036", 2, {"batch_size": 32}),
    ("pcst/hc9p", 2, {"batch_size": 16}),
    ("pcst/handsd04", 1, {}),
    ("three-index/made-triangle-33", 4, {"batch_size": 16}),
    ("three-index/made-uniform-16", 4, {"batch_size": 32}),
    ("integer-program/mknapcb-10.250-00", 3, {}),
    ("integer-program/p0201", 4, {}),
    ("integer-program/QPLIB_0633", 3, {}),
    ("integer-program/air05", 1, {"batch_size": 16}),
]


def serve():
    """Solves each case that arrives on standard input, with the package of the working folder."""
    import gpugrasp
    from gpugrasp.backends.launcher import Launcher

    instances = runpy.run_path(ROOT / "bench" / "instances.py")["everything"]()
    spent, run = collections.Counter(), Launcher.run

    def timed(launcher, job, clock):
        began = time.process_time()
        done = run(launcher, job, clock)
        spent[job.kernel.name] += time.process_time() - began
        return done

    Launcher.run = timed
    problems = {}
    for line in sys.stdin:
        name, rounds, options = json.loads(line)
        if name not in problems:
            family, start = name.split("/")
            found = (each for key, each in instances.items() if family in key and start in key)
            problems[name] = next(found).read()
        spent.clear()
        result = gpugrasp.solve(problems[name], rounds=rounds, seed=1, threads=1, **options)
        print(json.dumps([result.objective, spent]), flush=True)


def main(other, pattern="", repeats=9):
    # -S keeps an editable install from standing in for the checkout.
    packages = [path for path in sys.path if path.endswith("site-packages")]
    workers = [
        subprocess.Popen(
            [sys.executable, "-S", "-P", __file__],
            env=os.environ | {"PYTHONPATH": os.pathsep.join([str(checkout), *packages])},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        for checkout in (ROOT, Path(other).resolve())
    ]

    def solved(worker, case):
        print(json.dumps(case), file=worker.stdin, flush=True)
        return json.loads(worker.stdout.readline())

    print("| Instance | Kernel | ms | Other, ms | Ratio |\n| --- | --- | --- | --- | --- |")
    for case in (case for case in CASES if re.search(pattern, case[0])):
        runs = [[solved(worker, case) for worker in workers] for _ in range(int(repeats))]
        (ours, our_kernels), (theirs, their_kernels) = runs[0]
        if ours != theirs or len(our_kernels) != len(their_kernels):
            print(f"| {case[0]} | The answers differ: {ours}, and {theirs} | | | |")
        for names in zip(our_kernels, their_kernels, strict=False):
            new, old = ([run[side][1][names[side]] for run in runs] for side in (0, 1))
            ratio = statistics.median(a / b for a, b in zip(new, old, strict=True))
            new, old = statistics.median(new), statistics.median(old)
            if max(new, old) >= SHORTEST:
                figures = f"{1e3 * new:.0f} | {1e3 * old:.0f} | {ratio:.2f}"
                print(f"| {case[0]} | {names[0]} | {figures} |", flush=True)
    for worker in workers:
        worker.communicate()


if __name__ == "__main__":
    main(*sys.argv[1:]) if sys.argv[1:] else serve()
