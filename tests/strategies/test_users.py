"""Strategies that users write run beside the built-in kernels."""

import numpy as np
import pytest

import gpugrasp as g
from examples.own_strategy import RecordToRecord
from tests.support.helpers import essence
from tests.support.truth import KINDS, case


class AtRandom(g.Construction):
    def build(self, tools, count):
        partial = tools.partial(count)
        while partial.width and (partial.count > 0).any():
            slot = tools.uniform(count, 1)[:, 0] * partial.count
            partial.add(slot.astype(np.int64), partial.count > 0)
        return partial.solutions()


class TakeTheGuide(g.Relinking):
    def relink(self, tools, batch, guides):
        return tools.encode(tools.decode(guides))


OWN = {"construction": AtRandom(), "local_search": RecordToRecord(), "relinking": TakeTheGuide()}
BRIEF = {"rounds": 2, "seed": 1, "batch_size": 3}


@pytest.mark.parametrize("kind", KINDS)
def test_own_strategies_give_the_same_on_kernels_and_on_numpy(kind):
    problem = case(kind).problem
    fused, plain = (g.solve(problem, backend=name, **OWN, **BRIEF) for name in ("cpu", "numpy"))
    assert essence(fused) == essence(plain)
    assert fused.objective == problem.evaluate(fused.solution)


@pytest.mark.parametrize("role", OWN)
def test_in_a_batch_each_instance_gets_what_it_gets_alone(role):
    problems = [g.generate(kind, n, seed=n) for kind in ("qubo", "qap") for n in (8, 9, 11)]
    options = {role: OWN[role], **BRIEF}
    alone = [essence(g.solve(problem, **options)) for problem in problems]
    assert list(map(essence, g.solve_many(problems, **options))) == alone


def test_the_example_improves_on_its_start():
    class Nothing(g.LocalSearch):
        def improve(self, tools, batch):
            return batch

    problem = g.generate("maxcut", 80)
    options = {"construction": AtRandom(), "relinking": "none", "rounds": 1, "seed": 1}
    searched, idle = (
        g.solve(problem, local_search=search, config=g.Config(presolve=False), **options).objective
        for search in (RecordToRecord(), Nothing())
    )
    assert searched > 1.15 * idle


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (lambda batch: None, "must give rows of shape"),
        (lambda batch: batch.x[:1], "must give rows of shape"),
        (lambda batch: batch.x * 0, "no solution of this problem"),
        (lambda batch: batch.x + 0.5, "no solution of this problem"),
    ],
)
def test_what_is_no_solution_is_refused(rows, message):
    class Broken(g.LocalSearch):
        def improve(self, tools, batch):
            return rows(batch)

    with pytest.raises(g.InputError, match=f"Broken.*{message}"):
        g.solve(g.generate("qap", 6), local_search=Broken(), **BRIEF)


def test_a_wrong_cost_is_not_believed():
    class Boasting(g.LocalSearch):
        def improve(self, tools, batch):
            return g.Batch(batch.x, batch.cost - 1000)

    problem = g.generate("qubo", 12)
    result = g.solve(problem, local_search=Boasting(), **BRIEF)
    assert result.history[-1].objective == problem.evaluate(result.solution)


def test_a_run_with_an_own_strategy_resumes(tmp_path):
    problem, path = g.generate("qap", 12), tmp_path / "run.npz"
    options = {"local_search": RecordToRecord(), "seed": 2, "batch_size": 3}
    g.solve(problem, rounds=1, checkpoint=path, **options)
    resumed = g.solve(problem, rounds=3, resume=path, **options)
    assert resumed.objective == g.solve(problem, rounds=3, **options).objective
    with pytest.raises(g.InputError, match="RecordToRecord"):
        g.solve(problem, rounds=3, resume=path)
