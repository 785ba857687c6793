import itertools
import json
import signal
import subprocess
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import gpugrasp as g
from gpugrasp.backends.launcher import Launcher
from gpugrasp.backends.native.catalog import KernelType
from tests.support.helpers import COMMAND, essence
from tests.support.truth import KINDS, wide_cover


def family(kind, sizes=(17, 24, 18, 30, 21, 17)):
    return [g.generate(kind, n, seed=seed) for seed, n in enumerate(sizes)]


@pytest.mark.parametrize("backend", ["cpu", pytest.param("cuda", marks=pytest.mark.gpu)])
@pytest.mark.parametrize("rules", [{"rounds": 4}, {"stall": 2}], ids=str)
@pytest.mark.parametrize("kind", [*KINDS, "sparse"])
def test_a_result_is_the_same_alone_or_in_company(kind, rules, backend):
    problems = family("maxcut", (200, 260, 300, 220)) if kind == "sparse" else family(kind)
    options = rules | {"seed": 3, "backend": backend, "batch_size": 8}
    alone = [essence(g.solve(problem, **options)) for problem in problems]
    assert list(map(essence, g.solve_many(problems, **options))) == alone


@pytest.mark.parametrize("search", ["vns", "variable-depth", "annealing", "sampled"])
def test_company_changes_no_strategy(search):
    options = {"rounds": 3, "seed": 3, "local_search": search, "construction": "long-term-memory"}
    alone = [essence(g.solve(problem, **options)) for problem in family("qubo")]
    assert list(map(essence, g.solve_many(family("qubo"), **options))) == alone


def test_company_changes_no_core_that_is_priced_again():
    problems, options = [wide_cover(seed) for seed in range(4)], {"stall": 4, "seed": 1}
    options["local_search"] = g.Weighting(iterations=200)
    alone = [essence(g.solve(problem, **options)) for problem in problems]
    assert list(map(essence, g.solve_many(problems, **options))) == alone


@pytest.mark.parametrize("algorithm", ["Tabu", "Path", "SemiGreedy"])
def test_a_step_with_no_kernel_searches_each_instances_own_data(algorithm, monkeypatch, caplog):
    problems, options = family("qubo", (20, 20, 21)), {"rounds": 2, "seed": 3, "batch_size": 4}
    alone = [essence(g.solve(problem, **options)) for problem in problems]
    offered = KernelType.algorithms.fget
    fewer = property(
        lambda formulation: tuple(name for name in offered(formulation) if name != algorithm)
    )
    monkeypatch.setattr(KernelType, "algorithms", fewer)
    assert list(map(essence, g.solve_many(problems, **options))) == alone
    assert not caplog.text


def test_a_group_that_fails_says_so(caplog):
    run = Launcher.run

    def fail_in_company(launcher, job, clock):
        assert len(job.arguments) == 1, "too many"
        return run(launcher, job, clock)

    with mock.patch.object(Launcher, "run", fail_in_company):
        results = g.solve_many(family("qubo"), rounds=1, backend="cpu")
    assert all(result.feasible for result in results)
    assert "too many" in caplog.text


def test_each_instance_has_its_own_stop_rules():
    results = g.solve_many(family("maxcut", (10, 60)), target=40, rounds=3, seed=1)
    assert [(result.status, result.rounds) for result in results] == [("rounds", 3), ("target", 1)]


def test_instances_share_their_launches():
    with mock.patch.object(Launcher, "run", autospec=True, side_effect=Launcher.run) as run:
        g.solve_many(family("qubo", range(40, 60)), rounds=1, backend="cpu", relinking="none")
    assert run.call_count == 2


def test_an_endless_supply_streams_out():
    problem, taken = g.generate("qubo", 10), itertools.count()
    outcomes = g.solve_each((problem for _ in taken), rounds=1)
    assert len(list(itertools.islice(outcomes, 600))) == 600
    assert next(taken) < 1000


def test_a_failing_instance_costs_no_other():
    broken = g.CustomProblem(g.Bits(3), lambda x: 1 // 0, name="broken")
    results = g.solve_many(
        [g.generate("qap", 8), broken, "text", g.SetCover([[0]]), g.generate("qubo", 8)], rounds=1
    )
    assert [getattr(result, "status", "error") for result in results] == [
        "rounds",
        "error",
        "error",
        "infeasible",
        "rounds",
    ]
    assert results[1].instance == "broken"


@pytest.fixture
def folder(cli):
    Path("in").mkdir()
    for seed in range(6):
        cli(f"generate qubo -n 20 --seed {seed} -o in/q{seed}")
    return "in"


@pytest.mark.parametrize("suffix", ["json", "jsonl", "csv"])
def test_a_bad_file_gives_an_error_row_and_resuming_does_only_what_is_left(suffix, cli, folder):
    good = Path("in/q2").read_text()
    Path("in/q2").write_text(good[:50])
    done = cli(f"solve in --rounds 2 --json -o out.{suffix}")
    assert (done.code, len(done.records)) == (2, 6)
    assert [record["instance"] for record in done.records if "error" in record] == ["q2"]
    Path("in/q2").write_text(good)
    done = cli(f"solve in --rounds 2 --json --resume out.{suffix}")
    assert (done.code, [record["instance"] for record in done.records]) == (0, ["q2"])
    assert sorted(result.instance for result in g.read_results(f"out.{suffix}")) == [
        f"q{k}" for k in range(6)
    ]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_batch_resumes(number, cli, folder):
    out = Path("out.jsonl")
    line = "solve in --time-limit 0.6 -o out.jsonl"
    with subprocess.Popen([*COMMAND, *line.split()], stdout=subprocess.DEVNULL) as process:
        while not (out.exists() and out.read_text().count("\n") >= 2) and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(number)
    first = json.loads(out.read_text().splitlines()[0])
    assert first.pop("input_digest")
    done = cli("solve in --rounds 1 --resume out.jsonl")
    assert "done before" in done.out
    records = [result.to_dict() for result in g.read_results(out)]
    assert (len(records), records[0]) == (6, first)


def test_a_file_of_several_instances_gives_a_row_for_each(cli):
    Path("two").write_text("2\n1 1\n1 1 7\n1 1\n1 1 9\n")
    records = cli("solve two --problem qubo --json").records
    assert [(record["instance"], record["objective"]) for record in records] == [
        ("two#1", 7),
        ("two#2", 9),
    ]


@pytest.mark.parametrize("backend", ["cpu", "numpy"])
def test_small_qubos_of_all_sorts_are_formulated_together_as_they_would_be_alone(backend):
    random = np.random.default_rng(3)
    problems = [g.QUBO(np.full((128, 128), -126)), g.QUBO.from_ising(None, np.tri(7, k=-1))]
    for n, factor in zip((1, 9, 30, 12, 5, 17), (1, 6, 300, 10**7, 0.25, np.pi), strict=True):
        matrix = random.integers(-99, 100, (n, n)) * factor
        problems.append(g.QUBO(matrix, offset=n / 2, maximize=n % 2 == 0))
    options = {"rounds": 2, "seed": 1, "backend": backend, "batch_size": 3}
    for together in (problems[:3], problems):
        alone = [essence(g.solve(problem, **options)) for problem in together]
        assert list(map(essence, g.solve_many(together, **options))) == alone


def test_a_wide_batch_acts_as_one_population_in_company_as_it_does_alone():
    problems = [g.generate("maxsat", n) for n in (20, 30, 200)]
    options = {"rounds": 2, "seed": 1, "batch_size": 128, "local_search": "annealing"}
    alone = [essence(g.solve(problem, **options)) for problem in problems]
    assert list(map(essence, g.solve_many(problems, **options))) == alone
