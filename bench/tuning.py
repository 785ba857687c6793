"""The evidence for the numbers in each problem's tuning.py."""

import importlib
import statistics
from unittest import mock

from bench.harness import figure, note, table
from bench.instances import everything

SECONDS = 0.3
QUICK = {"diversity": 0.01}  # seconds, where all instances are soon solved
# Instances that are not solved within that time, so that a change can show.
INSTANCES = {
    "quadratic": ("maxcut/G35", "maxcut/G55", "maxcut/G81"),
    "qap": ("qap/tai50b.dat", "qap/sko100a.dat", "qap/tai100a.dat"),
    "location": ("pmedian/pmed30.txt", "pmedian/fl1400.tsp@100", "pmedian/pcb3038.tsp@300"),
    "diversity": ("diversity/MDG-a_1_n500_m50.txt", "diversity/Geo_500_1.txt"),
    "setcover": ("setcover/scpnrg1.txt", "setcover/scpcyc09.txt"),
    "tsp": ("tsp/pr1002.tsp", "tsp/fl1400.tsp"),
    "steiner": ("steiner/pace-track3-instance112.gr", "pcst/pcst-i640-241.stp.xz"),
    "integer": ("integer-program/harp2.mps.gz", "integer-program/QPLIB_3860.lp.xz"),
    "assignment": ("gap/d10200", "gap/e20200", "gqap/50-10-95.txt"),
}


def _mean_gap(settings, cases):
    seconds = QUICK.get(cases[0][0].family, SECONDS)
    runs = (
        (instance, settings.solve(problem, time_limit=seconds, target=instance.target, seed=seed))
        for instance, problem in cases
        for seed in settings.seeds
    )
    return statistics.mean(instance.gap(result.objective) for instance, result in runs)


def _forget(module):
    for value in vars(module).values():
        getattr(value, "cache_clear", lambda: None)()


def tuning(settings):
    """The mean gap with each tuned number halved, and doubled."""
    rows = []
    for folder, names in INSTANCES.items():
        cases = [(each, each.read()) for each in settings.chosen(map(everything().get, names))]
        if not cases:
            continue
        module = importlib.import_module(f"gpugrasp.problems.{folder}.tuning")
        _mean_gap(settings, cases)  # the first runs of an instance are slower
        default = _mean_gap(settings, cases)
        for name, value in list(vars(module).items()):
            if not name.isupper() or not isinstance(value, int | float) or not value:
                continue
            gaps = []
            for factor in (0.5, 2):
                with mock.patch.object(module, name, type(value)(value * factor)):
                    _forget(module)
                    gaps.append(_mean_gap(settings, cases))
            _forget(module)
            figures = (f"{gap:.2f}" for gap in (gaps[0], default, gaps[1]))
            rows.append([folder, f"`{name}`", figure(value, 5), *figures])
            note(*rows[-1])
    return table(["Folder", "Parameter", "Value", "Halved", "As it is", "Doubled"], rows)
