"""W: how many times more work a GPU's batch needs than the CPU's own, for the same objective."""

import math
import re

import gpugrasp
from bench.cards import CARDS, CASES, MANY
from bench.harness import figure, loss, median, note
from gpugrasp.backends import open_backend
from gpugrasp.backends.clock import Clock
from gpugrasp.engine.plan import make_plan

SECONDS = 2
MOST = 5  # times those seconds, after which the wide batch gives up


def _seconds_to(problem, result, goal):
    reached = (step.seconds for step in result.history if loss(problem, step.objective) <= goal)
    return next(reached, math.inf)


def extra_work(settings, name, problem):
    """On the CPU, at the widest of the cards' batches. The goal is the median that the CPU's own
    batch reaches in SECONDS."""
    if name == MANY:
        return "1"  # each instance has the CPU's batch
    formulation = problem._formulate(open_backend("cpu"), Clock(), True)
    search = make_plan(gpugrasp.Config(), formulation).local_search
    batch = max(card.batch(formulation, search) for card in CARDS)
    if batch == gpugrasp.solve(problem, backend="cpu", time_limit=1e-3).batch_size:
        return "1"
    options = [{"backend": "cpu", "seed": seed} for seed in settings.seeds]
    usual = [gpugrasp.solve(problem, time_limit=SECONDS, **each) for each in options]
    goal = median(loss(problem, result.objective) for result in usual)
    limits = {"time_limit": MOST * SECONDS, "target": loss(problem, goal), "batch_size": batch}
    wide = [gpugrasp.solve(problem, **limits, **each) for each in options]
    before, after = (median(_seconds_to(problem, r, goal) for r in runs) for runs in (usual, wide))
    note(name, goal, before, after, [result.objective for result in wide])
    return figure(after / before) if after < math.inf else f"over {figure(MOST * SECONDS / before)}"


def chosen(settings):
    return {name: make for name, make in CASES.items() if re.search(settings.only, name)}
