"""gpugrasp beside its peers, in one run and on the same cores."""

import itertools
import math
import re
import statistics

import numpy as np

import gpugrasp
from bench import peers
from bench.harness import Rivals, best_by, figure, loss, median, note, table
from bench.instances import everything, goals

LIMITS = (0.1, 1, 5)
_PATIENCE = 5  # seconds for gpugrasp to reach a peer's value


def _peer_trace(rivals, peer, problem, seed, enough):
    trace = []
    for seconds in LIMITS if peer in peers.PLANNING else LIMITS[-1:]:
        if best_by(trace, math.inf) > enough:
            trace += rivals.trace(peer, problem, seconds, seed, enough)
    return trace


def _race(settings, rivals, instance):
    """Our gaps, the best peer with its gaps, and the seconds that each took to the peer's value."""
    problem, sign = instance.read(), -1 if instance.maximize else 1
    runs = {
        peer: [
            _peer_trace(rivals, peer, problem, seed, sign * instance.target)
            for seed in settings.peer_seeds
        ]
        for peer in peers.PEERS[instance.family]
        if peers.applies(peer, problem)
    }

    def final(trace):
        value = best_by(trace, math.inf)
        return value, min((when for when, found in trace if found <= value), default=math.inf)

    peer = min(runs, key=lambda peer: median(map(final, runs[peer])))
    value, taken = median(map(final, runs[peer]))
    theirs = [
        median(instance.gap(sign * best_by(trace, s)) for trace in runs[peer]) for s in LIMITS
    ]

    def ours(seconds, target):
        return [
            settings.solve(problem, time_limit=seconds, seed=seed, target=target)
            for seed in settings.seeds
        ]

    gaps = [median(instance.gap(r.objective) for r in ours(s, instance.target)) for s in LIMITS]
    chase = ours(_PATIENCE, sign * min(value + instance.slack, 1e300))
    needed = median(r.seconds_to_best if r.status == "target" else math.inf for r in chase)
    note(instance.name, gaps, peer.__name__, theirs, needed, taken)
    return gaps, peer.__name__.replace("_", " "), theirs, needed, min(taken, LIMITS[-1])


def races(settings):
    """Gaps at 0.1, 1 and 5 s, and the time to the best peer's 5 s value."""
    wanted = [
        i
        for i in everything().values()
        if i.name in goals() or re.fullmatch(r"maxcut/G\d+", i.name)
    ]
    wanted = [instance for instance in settings.chosen(wanted) if instance.family in peers.PEERS]
    with Rivals(grace=15) as rivals:
        raced = {instance: _race(settings, rivals, instance) for instance in wanted}
    summary, rows, ratios = [], [], {}
    for family, members in itertools.groupby(raced, lambda instance: instance.family):
        found = {instance: raced[instance] for instance in members}
        for instance, (gaps, peer, theirs, needed, taken) in found.items():
            listed = [" / ".join(map(figure, three)) for three in (gaps, theirs)]
            rows.append([instance.name, listed[0], peer, listed[1], figure(needed), figure(taken)])
        # A value that gpugrasp did not reach counts as taking ten times its patience.
        needed = [min(race[3], 10 * _PATIENCE) for race in found.values()]
        ratios[family] = [race[4] / ours for race, ours in zip(found.values(), needed, strict=True)]
        sooner = statistics.geometric_mean(ratios[family])
        ahead = [
            (race[0][-1] < race[2][-1]) - (race[0][-1] > race[2][-1]) for race in found.values()
        ]
        summary.append(
            [family, " / ".join(str(ahead.count(k)) for k in (1, 0, -1)), figure(sooner)]
        )
    _draw(settings, ratios)
    return (
        table(
            [
                "Family",
                "At 5 s: better / equal / worse",
                "Times sooner than the peer got there",
            ],
            summary,
        )
        + "\n"
        + table(
            [
                "Instance",
                "Gap, % at 0.1 / 1 / 5 s",
                "Best peer",
                "Its gap, %",
                "Our seconds to its value",
                "Its seconds",
            ],
            rows,
        )
    )


def _draw(settings, ratios):
    from matplotlib.figure import Figure

    axes = Figure((7.5, 3.4), layout="constrained").subplots()
    for at, values in enumerate(ratios.values()):
        axes.plot(values, [at] * len(values), "o", color="C0", alpha=0.45)
        axes.plot(
            statistics.geometric_mean(values),
            at,
            "|",
            color="black",
            markersize=18,
            markeredgewidth=2,
        )
    axes.axvline(1, color="0.5")
    axes.set(
        xscale="log",
        yticks=range(len(ratios)),
        yticklabels=list(ratios),
        ylim=(len(ratios) - 0.5, -0.5),
    )
    axes.set_xlabel(
        "times sooner than the best peer at that peer's 5 s value\n"
        "(a dot for each instance, a bar for the geometric mean)"
    )
    axes.xaxis.set_major_formatter("{x:g}")
    axes.spines[["top", "right"]].set_visible(False)
    axes.figure.savefig(settings.out / "races.png", dpi=120)


def dense(settings):
    """Dense QUBOs, as the excess over the best value that any solver found."""
    rows, limits = [], (1, 5, 30)
    for n in (3000, 7000):
        problem = gpugrasp.QUBO(
            np.triu(np.random.default_rng(n).integers(-100, 101, (n, n), np.int8))
        )
        found = {
            "gpugrasp": [
                loss(problem, settings.solve(problem, time_limit=s, seed=1).objective)
                for s in limits
            ]
        }
        for peer in (peers.dwave_annealing, peers.dwave_tabu, peers.bifurcation):
            with Rivals(grace=60) as rivals:
                found[peer.__name__] = [
                    best_by(rivals.trace(peer, problem, s, 1), math.inf) for s in limits
                ]
            note(n, found)
        best = min(map(min, found.values()))
        rows += [
            [n, name.replace("_", " "), *(figure(100 * (v - best) / -best) for v in values)]
            for name, values in found.items()
        ]
    return table(["n", "Solver", *(f"Gap at {s} s, %" for s in limits)], rows)
