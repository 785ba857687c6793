import dataclasses
import datetime
import io
import itertools
import logging
import unittest

import dimod
import dimod.testing
import networkx as nx
import numpy as np
import pandas as pd
import pulp
import pytest
import scipy.sparse
import torch

import gpugrasp as g
from gpugrasp.dimod import GraspSampler
from tests.support.files import POINTS, SAMPLES, B
from tests.support.truth import KINDS


@dimod.testing.load_sampler_bqm_tests(GraspSampler)
class TestDimodConformance(unittest.TestCase):
    def test_api(self):
        dimod.testing.assert_sampler_api(GraspSampler())


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_the_sampler_honours_reads_seed_and_initial_states(vartype):
    bqm = dimod.generators.gnp_random_bqm(list("abcdefghijkl"), 0.6, vartype, random_state=1)
    exact = dimod.ExactSolver().sample(bqm).first
    first, second = (
        GraspSampler().sample(bqm, num_reads=25, seed=4, num_sweeps=9) for _ in range(2)
    )
    dimod.testing.assert_sampleset_energies(first, bqm)
    assert (len(first), first.vartype, first.first.energy) == (
        25,
        bqm.vartype,
        pytest.approx(exact.energy),
    )
    assert (first.record.sample == second.record.sample).all()
    warm = GraspSampler().sample(
        bqm, initial_states=dict(reversed(exact.sample.items())), time_limit=1e-6
    )
    assert warm.first.sample == exact.sample


def test_graphs_frames_and_dictionaries_keep_their_labels():
    graph = nx.path_graph("abcde")
    for form in (graph, nx.to_pandas_adjacency(graph), dict.fromkeys(graph.edges, 1)):
        sides = g.solve(g.MaxCut(form)).by_label
        assert sides["a"] == sides["c"] == sides["e"] != sides["b"] == sides["d"]
    assert g.solve(g.QUBO({("x", "x"): -1, ("y", "y"): -2, ("x", "y"): 5})).by_label == {
        "x": 0,
        "y": 1,
    }
    result = g.solve(g.PMedian.from_graph(graph, 1))
    assert (result.by_label, result.assignment_by_label) == (["c"], dict.fromkeys("abcde", "c"))
    assert g.solve(
        g.SetCover({"p": {1, 2}, "q": {2, 3}, "r": {1, 2, 3}}, {"p": 1, "q": 1, "r": 3})
    ).by_label == ["p", "q"]
    towns = pd.DataFrame(POINTS, index=list("wxyz"))
    demand = pd.Series([1, 100, 1, 1], index=list("zyxw"))
    assert g.solve(g.PMedian.from_points(towns, 1, demand=demand)).by_label == ["y"]
    flow, distance = (
        pd.DataFrame(B, index=list(names), columns=list(names)) for names in ("abc", "XYZ")
    )
    assert g.solve(g.QAP(flow, distance, fixed={"a": "Y"})).by_label == {
        "a": "Y",
        "b": "Z",
        "c": "X",
    }
    costs = pd.DataFrame([[1, 5], [5, 1]], index=["Ann", "Bo"], columns=["dig", "mow"])
    assert g.solve(g.GAP(costs, [1, 1], {"Bo": 0, "Ann": 2})).by_label == {
        "dig": "Ann",
        "mow": "Ann",
    }


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "dok", "lil", "dia"])
def test_every_sparse_layout_is_accepted(form):
    for matrix in (
        scipy.sparse.csr_array(B).asformat(form),
        scipy.sparse.csr_matrix(B).asformat(form),
    ):
        assert g.solve(g.MaxCut(matrix)).objective == 5
        assert g.solve(g.QUBO(matrix, maximize=True)).objective == 12
        assert g.solve(g.SetCover(matrix > 0)).objective == 2


@pytest.mark.parametrize("kind", [*KINDS, "labels", "infeasible"])
def test_results_round_trip_through_json(kind):
    special = {"labels": g.MaxCut({(1, "1"): 1, ((2, 3), 1): 2}), "infeasible": g.SetCover([[0]])}
    result = g.solve(special.get(kind) or g.generate(kind, 12), rounds=2)
    back = g.Result.from_json(result.to_json())
    assert (back, back.by_label, back.history) == (result, result.by_label, result.history)
    assert f"objective={result.objective}" in repr(result)
    assert len(repr(result)) < 400


def test_the_library_prints_nothing_and_logs(capfd, caplog):
    with caplog.at_level(logging.DEBUG, "gpugrasp"):
        g.solve(g.generate("qubo", 10), rounds=2)
    assert capfd.readouterr() == ("", "")
    assert "round 2" in caplog.text


@pytest.mark.parametrize("kind", ["convergence", "time-to-target", "phases", "reactive", "map"])
def test_each_plot_is_drawn_from_result_files(kind, cli, tmp_path):
    (tmp_path / "$towns^.csv").write_text(SAMPLES["points"].text.replace("NA", r"$\frac$"))
    for seed in (1, 2):
        cli(f"solve $towns^.csv --size 2 --rounds 3 --seed {seed} -o {seed}.json")
    files = "1.json" if kind in ("reactive", "map") else "1.json 2.json"
    assert cli(f"plot {files} --kind {kind} --file $towns^.csv -o out.png").code == 0
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_plots_show_the_runs_own_numbers():
    result = g.solve(g.generate("maxcut", 500), rounds=3, seed=1)
    objectives = [step.objective for step in result.history]
    assert g.plots.convergence(result).axes[0].lines[0].get_ydata()[:-1].tolist() == objectives
    assert sum(
        len(dots.get_offsets()) for dots in g.plots.phases(result).axes[0].collections
    ) == len(objectives)
    short = g.solve(g.generate("maxcut", 500), rounds=1, seed=1, preset="chapter")
    runs = [result, dataclasses.replace(short, strategy=result.strategy)]
    line = g.plots.time_to_target(runs, target=result.objective).axes[0].lines[0]
    assert max(line.get_ydata()) == 0.5
    problem = SAMPLES["points"].read(io.StringIO(SAMPLES["points"].text))
    result = g.solve(problem)
    axes = g.plots.site_map(problem, result).axes[0]
    assert [text.get_text() for text in axes.texts] == result.by_label
    assert np.array_equal(axes.collections[-1].get_offsets(), POINTS[result.solution])


def test_pulp_scripts_run_with_their_options_and_a_stale_start():
    """Each cut forbids the last solution, as in PuLP's example that lists all sudokus."""
    model = pulp.LpProblem("pairs")
    bits = [model.add_variable(f"x{k}", cat="Binary") for k in range(4)]
    model += pulp.lpSum(bits) == 2
    solver = g.pulp.Solver(warmStart=True, gapRel=0.1, keepFiles=False, threads=1, rounds=3, seed=1)
    found = []
    while pulp.LpStatus[model.solve(solver)] == "Optimal":
        found.append(tuple(k for k, bit in enumerate(bits) if bit.value()))
        model += pulp.lpSum(bits[k] for k in found[-1]) <= 1
    assert sorted(found) == list(itertools.combinations(range(4), 2))


def test_scripts_for_the_hybrid_sampler_run_and_get_the_nearest_miss():
    cqm = dimod.ConstrainedQuadraticModel()
    bits = list(dimod.Binaries(range(5)))
    for pair in itertools.combinations(bits, 2):
        cqm.add_constraint(sum(pair) >= 2)
    cqm.add_constraint(sum(bits) <= 4)
    with g.dimod.GraspCQMSampler(token="unused", rounds=3, seed=1) as sampler:
        samples = sampler.sample_cqm(cqm, time_limit=sampler.min_time_limit(cqm))
        assert sampler.solver.name == "gpugrasp"
    assert (~samples.first.is_satisfied).sum() == 1
    assert samples.info["run_time"] == round(1e6 * samples.info["seconds"])


def test_each_strategy_gets_its_own_time_to_target_curve():
    problem = g.generate("qap", 8)
    runs = [g.solve(problem, rounds=1, seed=1, local_search=name) for name in ("best", "tabu") * 2]
    assert len(g.plots.time_to_target(runs).axes[0].lines) == 2


@pytest.mark.parametrize(("answer", "rounds"), [(True, 1), (np.True_, 1), (1, 1), ([7], 3), (0, 3)])
def test_only_a_truth_value_or_a_number_stops_a_run(answer, rounds):
    assert g.solve(g.generate("qap", 8), rounds=3, callback=lambda _: answer).rounds == rounds


def test_a_stored_result_with_dates_for_labels_is_a_start():
    days = [datetime.date(2025, 1, day) for day in range(1, 5)]
    costs = np.arange(16).reshape(4, 4) % 5
    for problem in (
        g.PMedian(costs, 2, labels=days),
        g.GAP(costs, [1] * 4, [2] * 4, labels=days, agent_labels=days),
    ):
        stored = g.Result.from_json(g.solve(problem, rounds=1).to_json())
        assert g.solve(problem, initial=stored, target=stored.objective).rounds == 0


def test_a_tensors_device_is_accepted():
    graph = torch.ones(3, 3)
    assert g.solve(g.MaxCut(graph), rounds=1, device=graph.device).objective == 2


def test_a_row_that_can_never_hold_still_gets_a_nearest_miss():
    bits = list(dimod.Binaries("abc"))
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(sum(bits))
    cqm.add_constraint(sum(bits) >= 4)
    cqm.add_constraint(bits[0] + bits[2] >= 2)
    samples = g.dimod.GraspCQMSampler().sample_cqm(cqm, seed=1)
    assert samples.info["status"] == "infeasible"
    assert sorted(samples.record.is_satisfied[0]) == [False, True]
