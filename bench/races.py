"""gpugrasp beside its peers, in one run and on the same cores."""

import math
import statistics
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import gpugrasp
from bench import peers
from bench.harness import Rivals, best_by, figure, loss, median, note, table
from bench.instances import everything

LIMITS = (1, 5)
_PATIENCE = 5  # seconds for gpugrasp to reach a peer's value
# Of each family, a classic instance and some of other kinds. A race takes up to a minute.
RACED = (
    *("maxcut/G22", "maxcut/G81", "qubo/bqp500-1.sparse", "qap/tai100b.dat"),
    *("pmedian/fl1400.tsp@100", "facility/capa.txt", "gap/d10200"),
    *("setcover/rail507.txt", "setcover/scpcyc09.txt", "maxsat/404.wcsp.log.wcnf"),
    *("tsp/pr1002.tsp", "tsp/pcb3038.tsp", "tsp/rl5934.tsp", "tsp/rbg443.atsp.xz"),
    *("steiner/pace-track3-instance112.gr", "steiner/pace-track3-instance178.gr.xz"),
    *("pcst/hc9p.stp", "pcst/pcst-handsd04.stp.xz"),
    *(f"integer-program/{name}.mps.gz" for name in ("air05", "harp2", "neos16", "sprint08_j")),
    *(f"integer-program/{name}.lp.xz" for name in ("QPLIB_5962", "mknapcb-30.500-00")),
    *("maxcut/G14", "maxcut/G55", "varied/maxcut/tile3d_L12_f6", "varied/qubo/mis-keller6.sparse"),
    *("varied/qap/dre72.dat", "varied/setcover/cvrp-X-n819-k171.txt"),
    *("varied/maxsat/satellite02ac.wcsp.wcnf", "varied/maxsat/af-synthesis_stb_50_40_6.wcnf"),
)


@dataclass(frozen=True)
class Entrant:
    """Medians over the seeds."""

    name: str
    gaps: list  # at each of the limits
    seconds: float = math.inf  # to its last value
    fault: str | None = None

    def cells(self):
        return [figure(gap) if gap < math.inf else self.fault or "none" for gap in self.gaps]


def _peer(settings, rivals, instance, problem, peer):
    sign, traces, fault = -1 if instance.maximize else 1, [], None
    for seed in settings.peer_seeds[: 1 if peer in peers.SEEDLESS else None]:
        trace = []
        for seconds in LIMITS if peer in peers.PLANNING else LIMITS[-1:]:
            if best_by(trace, math.inf) > sign * instance.target:
                trace += rivals.trace(peer, problem, seconds, seed, sign * instance.target)
                fault = fault or rivals.fault
        traces.append(trace)
    values = [median(best_by(trace, s) for trace in traces) for s in LIMITS]
    times = (min((t for t, v in trace if v <= values[-1]), default=math.inf) for trace in traces)
    gaps = [instance.gap(sign * value if value < math.inf else None) for value in values]
    return Entrant(peer.__name__.replace("_", " "), gaps, median(times), fault), values[-1]


def _race(settings, rivals, instance):
    """gpugrasp, whose seconds are to the best peer's value, and then the peers, best first."""
    problem, sign = instance.read(), -1 if instance.maximize else 1
    entered = [peer for peer in peers.PEERS[instance.family] if peers.applies(peer, problem)]
    raced = [_peer(settings, rivals, instance, problem, peer) for peer in entered]
    raced.sort(key=lambda each: (each[0].gaps[-1], each[0].seconds))

    def ours(seconds, target):
        return [
            settings.solve(problem, time_limit=seconds, seed=seed, target=target)
            for seed in settings.seeds
        ]

    gaps = [median(instance.gap(r.objective) for r in ours(s, instance.target)) for s in LIMITS]
    chase = ours(_PATIENCE, sign * min(raced[0][1] + instance.slack, 1e300))
    needed = median(r.seconds_to_best if r.status == "target" else math.inf for r in chase)
    entrants = [Entrant("gpugrasp", gaps, needed), *(entrant for entrant, _ in raced)]
    note(instance.name, *entrants)
    return entrants


def races(settings):
    """Gaps at 1 and 5 s, and the time to the best peer's 5 s value."""
    names = everything() if settings.only else RACED
    wanted = [i for i in settings.chosen(map(everything().get, names)) if i.family in peers.PEERS]
    families, rows = {}, []
    with Rivals(grace=15) as rivals:
        for instance in wanted:
            entrants = _race(settings, rivals, instance)
            families.setdefault(instance.family, {})[Path(instance.name).name] = entrants
            rows += [[instance.name, e.name, *e.cells(), figure(e.seconds)] for e in entrants]
    _draw(settings, families)
    header = ["Family", "At 5 s: better / equal / worse", "Times sooner", "Worse on"]
    return (
        table(header, [_summary(family, raced) for family, raced in families.items()]),
        table(["Instance", "Solver", *(f"Gap at {s} s, %" for s in LIMITS), "Seconds"], rows),
    )


def _summary(family, raced):
    ahead, ratios = {}, []
    for name, (ours, best, *_) in raced.items():
        ahead[name] = (ours.gaps[-1] < best.gaps[-1]) - (ours.gaps[-1] > best.gaps[-1])
        # A value that gpugrasp did not reach counts as taking ten times its patience.
        ratios.append(min(best.seconds, LIMITS[-1]) / min(ours.seconds, 10 * _PATIENCE))
    counts = " / ".join(str(list(ahead.values()).count(k)) for k in (1, 0, -1))
    losses = ", ".join(f"{name} ({raced[name][1].name})" for name in ahead if ahead[name] < 0)
    return [family, counts, figure(statistics.geometric_mean(ratios)), losses]


def _draw(settings, families):
    """For each family, the gaps of gpugrasp and of the best peer."""
    from matplotlib.figure import Figure

    sizes = [len(raced) + 1 for raced in families.values()]
    drawing = Figure((8, 1 + 0.27 * sum(sizes)), layout="constrained")
    panels = drawing.subplots(len(sizes), sharex=True, height_ratios=sizes, squeeze=False)[:, 0]
    for axes, (family, raced) in zip(panels, families.items(), strict=True):
        for at, (ours, best, *_) in enumerate(raced.values()):
            for entrant, style, shift in ((ours, "C0", -0.15), (best, "C1", 0.15)):
                gaps = np.clip(entrant.gaps, 0, 1000)
                axes.plot(gaps, [at + shift] * 2, style, marker="o", markerfacecolor="white")
                axes.plot(gaps[-1], at + shift, "o", color=style)
        names = [f"{name.removesuffix('.xz')} ({each[1].name})" for name, each in raced.items()]
        axes.set(yticks=range(len(raced)), yticklabels=names, ylim=(len(raced) - 0.4, -0.6))
        axes.set_title(family, loc="left", fontsize=9, fontweight="bold", pad=2)
        axes.tick_params(labelsize=8)
        axes.spines[["top", "right"]].set_visible(False)
    axes.set_xscale("symlog", linthresh=0.01)
    axes.set_xlim(-0.003, 1500)
    axes.set_xticks(
        [0, 0.01, 0.1, 1, 10, 100, 1000], ["0", "0.01", "0.1", "1", "10", "100", "none"]
    )
    axes.set_xlabel(
        "gap in %, at 1 s (open) and 5 s (filled)\nblue: gpugrasp; orange: the best peer"
    )
    drawing.savefig(settings.out / "races.png", dpi=110)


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
