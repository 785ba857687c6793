"""Counts what a GPU would do, by running the real launch code into the emulator."""

import contextlib
import ctypes
import functools
from collections import Counter
from dataclasses import dataclass, field
from time import perf_counter
from unittest import mock

import numpy as np

import gpugrasp
from bench import sass, width
from bench.cards import CARDS, MANY
from bench.harness import figure, note, table
from bench.kernels import profiled
from gpugrasp.backends import open_backend
from gpugrasp.backends.arrays import NumPyBackend
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.launcher import Launcher
from gpugrasp.backends.timings import Race
from gpugrasp.core.context import Batch, Context
from gpugrasp.engine.plan import make_plan
from gpugrasp.problems import registry
from gpugrasp.runs.grouping import group_size
from gpugrasp.runs.options import fitting_batch
from gpugrasp.strategies.steps import step_for
from tests.emulator import standin
from tests.emulator.build import library

COUNTERS = ("steps", "used", "computed", "barriers", "loads", "chain")  # as in device.h
MOST_STEPS = 1000  # that are emulated of one launch

_compiled = functools.cache(sass.compiled)


class _Counted(Exception):
    """Enough has been emulated."""


@dataclass
class Tally:
    """Stands for `Launcher.run`. It takes the shape of the whole job, and emulates one team."""

    gpu: standin.Gpu
    launcher: Launcher
    emulate: bool
    counts: Counter = field(default_factory=Counter)

    def __call__(self, job, clock):
        prepared = self.launcher.prepare(job)
        self.kernel, self.stride = job.kernel, prepared.stride
        self.teams = len(job.arguments) * -(-job.rows // prepared.width)
        self.shape = prepared.shapes(self.teams)[0]
        if not self.emulate:
            raise _Counted
        self._take()
        alone = Race(self.launcher.timings, "", [self.shape])
        with mock.patch.object(self.launcher, "race", return_value=alone):
            advance = prepared.begin(0, 1)
        for _ in range(job.work.early_parts):
            advance(1)
        finished = advance(1 if self.shape.blocks else MOST_STEPS)
        self.counts.update(self._take())
        if not finished:
            raise _Counted
        return len(job.arguments) * job.rows

    def _take(self):
        words = (ctypes.c_long * len(COUNTERS))()
        self.gpu.library.take_counts(words)
        return dict(zip(COUNTERS, words, strict=True))


def _starts(formulation, plan):
    """Solutions that a first round would search from, and the scale of their deltas."""
    context = Context([formulation], Clock(), 1)
    batch = plan.construction.construct(
        context, np.resize(plan.construction.levels(formulation), 8)
    )
    if isinstance(plan.local_search.settings, gpugrasp.Annealing):
        batch = step_for(gpugrasp.Annealing(sweeps=1)).improve(context, batch)
    return batch, context.experiences[0].delta_scale


def _search(name, problem, reference, plan, starts, scale, card):
    """The batch, and the tally of a first round's search. Only the first card is emulated."""
    main = registry.kernels()[f"{plan.local_search.kernels(reference)[0]}<{reference.kernel.name}>"]
    with standin.installed(library("counting", kernels=[main]), **card.properties) as gpu:
        backend = open_backend("cuda")
        formulation = problem._formulate(backend, Clock(), True)
        batch = fitting_batch(formulation, plan, None, alone=name != MANY)
        formulations = [formulation] * (group_size(formulation, plan, batch) if name == MANY else 1)
        rows = np.arange(batch * len(formulations)) % len(starts)
        given = Batch(backend.put(starts.x[rows]), backend.put(starts.cost[rows]))
        tally = backend.kernels.run = Tally(gpu, backend.kernels, card is CARDS[0])
        context = Context(formulations, Clock(), 1)
        for _, experience in context.with_experience():
            experience.delta_scale = scale
        with contextlib.suppress(_Counted):
            plan.local_search.improve(context, given)
    return batch, tally


def _occupancy(card, batch, tally):
    shape = tally.shape
    report, _ = _compiled(tally.kernel, card.architecture)
    blocks = tally.teams * max(shape.blocks, 1)
    shared = report.shared + tally.stride * shape.shared
    room = card.resident_blocks(shape.threads, report.registers, shared)
    least_warps = min(room, blocks // card.processors) * shape.threads // 32
    waves = -(-blocks // (room * card.processors))
    return [card.name, batch, blocks, shape.threads, report.registers, least_warps, waves]


def _host(name, problem, batch):
    """Milliseconds outside kernels and waits for the device, in a round or for a small QUBO."""
    waits = mock.patch.object(NumPyBackend, "get", autospec=True, side_effect=NumPyBackend.get)
    launches = mock.patch.object(Launcher, "run", autospec=True, side_effect=Launcher.run)
    marks = []
    with waits as got, launches as ran, profiled() as spent:

        def mark(*progress):
            # A job waits for its workspace's size, and at least once more.
            marks.append((perf_counter() - spent.total(), got.call_count + 2 * ran.call_count))

        if name == MANY:
            mark()
            gpugrasp.solve_many([problem] * 10_000, backend="cpu", rounds=1, seed=1)
            mark()
        else:
            options = {"backend": "cpu", "seed": 1, "batch_size": batch, "callback": mark}
            config = gpugrasp.Config(post_optimization="none")
            gpugrasp.solve(problem, rounds=2, config=config, **options)
    seconds, count = np.subtract(marks[1], marks[0]) / (10_000 if name == MANY else 1)
    return figure(1000 * seconds), figure(count)


def gpu(settings):
    """How each case's main kernel would fill three cards, by counts. No speed is measured."""
    filling, steps = [], []
    for name, make in width.chosen(settings).items():
        problem = make()
        reference = problem._formulate(open_backend("cpu"), Clock(), True)
        plan = make_plan(gpugrasp.Config(), reference)
        starts, scale = _starts(reference, plan)
        runs = [_search(name, problem, reference, plan, starts, scale, card) for card in CARDS]
        filling += [[name, *_occupancy(card, *run)] for card, run in zip(CARDS, runs, strict=True)]
        batch, tally = runs[0]
        counts, blocks = tally.counts, max(tally.shape.blocks, 1)
        busy = 100 * counts["loads"] / (counts["chain"] * tally.shape.threads)
        used = 100 * counts["used"] / counts["computed"] if counts["computed"] else 100
        each_step = (counts[key] / counts["steps"] / blocks for key in ("barriers", "chain"))
        loops = sum(sass.swap_loops(_compiled(tally.kernel, c.architecture)[1]) for c in CARDS)
        row = [name, f"`{tally.kernel.name}`", *map(figure, (busy, used, *each_step)), loops]
        steps.append(
            [*row, *_host(name, problem, batch), width.extra_work(settings, name, problem)]
        )
        note(*steps[-1])
    lanes = registry.kernels()["ByteLanes<Quadratic16>"]
    longest = max(sass.lane_loop(_compiled(lanes, card.architecture)[1]) for card in CARDS)
    launch = ["Batch", "Blocks", "Threads", "Registers", "Resident warps", "Waves"]
    counted = ["Threads busy, %", "Deltas used, %", "Barriers", "Chain of loads", "CAS loops"]
    return "\n".join(
        [
            table(["Case", "Card", *launch], filling),
            table(["Case", "Kernel", *counted, "Host ms", "Waits", "W"], steps),
            f"The inner loop of lane sweeps has {longest} instructions, for four neighbours.\n",
        ]
    )
