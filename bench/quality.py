"""gpugrasp alone, against the best-known values."""

import itertools
import statistics
from pathlib import Path

import gpugrasp
from bench.harness import figure, median, note, table
from bench.instances import FAMILIES, everything, goals, seconds_for

LONG = [
    "maxcut/G35",
    "maxcut/G55",
    "maxcut/G70",
    "maxcut/G81",
    "qap/tai100a.dat",
    "qap/tai150b.dat",
]
ABLATED = [
    "maxcut/G55",
    "maxcut/G81",
    "qap/sko100a.dat",
    "qap/tai100b.dat",
    "pmedian/pcb3038.tsp@300",
    "setcover/scpnrg1.txt",
    "gap/d10200",
]


def _runs(settings, instance, seconds, seeds, **options):
    """A run ends early at the best-known value."""
    problem = instance.read()
    results = [
        settings.solve(problem, time_limit=seconds, seed=seed, target=instance.target, **options)
        for seed in seeds
    ]
    note(
        instance.name,
        seconds,
        *(f"{instance.gap(r.objective):.3f}% at {r.seconds:.2f} s" for r in results),
    )
    return results


def _gap(instance, results):
    return median(instance.gap(result.objective) for result in results)


def targets(settings):
    """The median gap in 5 s, beside the goal."""
    rows, families = [], {}
    for instance in settings.chosen(everything()[name] for name in goals()):
        results = _runs(settings, instance, seconds_for(instance.name), settings.seeds)
        gap, goal = _gap(instance, results), goals()[instance.name]
        missed = f"{Path(instance.name).name} {figure(gap)} for {figure(goal)}" * (gap > goal)
        families.setdefault(instance.family, []).append(missed)
        reached = [
            min(
                (s.seconds for s in r.history if instance.gap(s.objective) <= goal),
                default=float("inf"),
            )
            for r in results
        ]
        rows.append(
            [
                instance.name,
                f"{instance.best:.12g}",
                figure(gap),
                figure(goal),
                figure(median(reached)) if gap <= goal else "**missed**",
            ]
        )
    summary = [
        [family, f"{each.count('')} of {len(each)}", "; ".join(filter(None, each))]
        for family, each in families.items()
    ]
    return (
        table(["Family", "Goals met", "Missed: the gap and the goal, in %"], summary),
        table(["Instance", "Best known", "Gap, %", "Goal, %", "Seconds to the goal"], rows),
    )


def sweep(settings):
    """Every instance that has a best-known value, once, for 1 s."""
    rows, known = [], [i for i in settings.chosen(everything().values()) if i.best is not None]
    known.sort(key=lambda instance: FAMILIES.index(instance.family))
    for family, members in itertools.groupby(known, lambda instance: instance.family):
        runs = {i: _runs(settings, i, 1, settings.seeds[:1]) for i in members}
        gaps = {i.name.partition("/")[2]: _gap(i, results) for i, results in runs.items()}
        worst = [name for name in sorted(gaps, key=gaps.get, reverse=True)[:3] if gaps[name] > 0]
        seconds = [run.seconds for (run,) in runs.values() if run.status == "target"]
        counts = len(gaps), len(seconds), figure(median(seconds or [float("inf")]))
        rows.append(
            [
                family,
                *counts,
                figure(statistics.median(gaps.values())),
                ", ".join(f"{n} {figure(gaps[n])}" for n in worst),
            ]
        )
    return table(
        [
            "Family",
            "Instances",
            "At best known",
            "Median seconds to it",
            "Median gap, %",
            "Largest gaps, %",
        ],
        rows,
    )


def long(settings):
    """5 s against 60 s, seed by seed."""
    rows = []
    for instance in settings.chosen(everything()[name] for name in LONG):
        runs = (_runs(settings, instance, limit, settings.seeds) for limit in (5, 60))
        cells = [" / ".join(f"{r.objective:.12g}" for r in each) for each in runs]
        rows.append([instance.name, f"{instance.best:.12g}", *cells])
    return table(["Instance", "Best known", "5 s", "60 s"], rows)


def ablation(settings):
    """What relinking and the pool add: to the chapter's algorithm, and to the defaults."""
    defaults = {
        "Default search, no relinking": gpugrasp.Config(relinking="none"),
        "Default, pool of one": gpugrasp.Config(pool_size=1),
        "Default": gpugrasp.Config(),
    }
    rows = []
    for instance in settings.chosen(everything()[name] for name in ABLATED):
        plain = [_chapter(settings, instance, relinking) for relinking in ("none", None)]
        runs = (_runs(settings, instance, 1, settings.seeds, config=c) for c in defaults.values())
        rows.append([instance.name, *plain, *(figure(_gap(instance, each)) for each in runs)])
    return table(["Gap, %", "Plain GRASP", "With relinking", *defaults], rows)


def _chapter(settings, instance, relinking):
    """Counts rounds, because a time limit would cut a large instance's first trajectories short."""
    options = {"preset": "chapter", "relinking": relinking, "rounds": 3, "batch_size": 2}
    results = _runs(settings, instance, None, settings.seeds, **options)
    return f"{figure(_gap(instance, results))} in {figure(median(r.seconds for r in results))} s"
