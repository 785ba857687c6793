import io
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gpugrasp as g
from gpugrasp.core.context import take_rows
from gpugrasp.strategies.steps import step_for
from tests.end_to_end.test_brute_force import assert_optimal
from tests.support.helpers import context_of
from tests.support.truth import case

ROADS = [("a", "x", 1), ("b", "x", 1), ("c", "x", 1), ("a", "b", 3), ("b", "c", 3), ("c", "z", 0)]
STP = "SECTION Graph\nNodes 3\nEdges 2\nE 1 2 4\nE 2 3 5\nEND\nSECTION Terminals\nTerminals 2\n"


@pytest.mark.parametrize("kind", ["steiner", "pcst"])
def test_brute_force_agrees(kind):
    for seed in range(10, 22):
        assert_optimal(case(kind, seed), rounds=4)


@pytest.mark.parametrize("kind", ["steiner", "pcst"])
@pytest.mark.parametrize("size", [5, 150])
def test_each_routine_keeps_its_costs_right(kind, size):
    context = context_of(g.generate(kind, 300, m=500, size=size))
    context.approach = len(context.formulation.tunings) - 1
    built = step_for(g.TailoredConstruction()).construct(context, np.zeros(6))
    searched = step_for(g.TailoredSearch(iterations=100)).improve(context, built)
    relinked = step_for(g.TailoredRelinking()).relink(
        context, built, take_rows(context, built, np.arange(6)[::-1])
    )
    for batch in (built, searched, relinked):
        assert (batch.cost == context.formulation.costs(batch.x)).all()
        assert (batch.cost < context.formulation.infeasible_from).all()
    assert (searched.cost <= built.cost).all()
    assert size == 5 or searched.cost.sum() < built.cost.sum()  # Five terminals leave no room.


@pytest.mark.parametrize("form", ["tuples", "frame", "dictionary", "networkx", "sparse", "dense"])
def test_each_form_of_graph_gives_the_tree_under_its_labels(form):
    graph = nx.Graph()
    graph.add_weighted_edges_from(ROADS)
    labels = {"labels": list(graph)} if form in ("sparse", "dense") else {}
    given = {
        "tuples": ROADS,
        "frame": pd.DataFrame(ROADS, columns=["source", "target", "length"]),
        "dictionary": {(u, v): length for u, v, length in ROADS},
        "networkx": graph,
        "sparse": nx.to_scipy_sparse_array(graph),
        "dense": nx.to_numpy_array(graph),
    }[form]
    result = g.solve(g.SteinerTree(given, ["a", "b", "c"], **labels))
    assert result.objective == 3
    assert sorted(map(sorted, result.edges)) == [["a", "x"], ["b", "x"], ["c", "x"]]
    assert g.Result.from_json(result.to_json()).edges == result.edges


def test_a_grid_is_no_worse_than_networkx_and_has_a_map():
    grid = nx.grid_2d_graph(12, 12)
    nx.set_node_attributes(grid, {node: node for node in grid}, "pos")
    terminals = list(grid)[::11]
    problem = g.SteinerTree(grid, terminals)
    result = g.solve(problem, rounds=3, seed=1)
    tree = nx.Graph(result.edges)
    assert nx.is_tree(tree)
    assert set(terminals) <= set(tree)
    assert (
        len(result.edges)
        == result.objective
        <= len(nx.approximation.steiner_tree(grid, terminals).edges)
    )
    assert (
        len(g.plots.site_map(problem, result).axes[0].collections[0].get_segments())
        == result.objective
    )


def test_terminals_that_cannot_be_joined_are_infeasible():
    result = g.solve(g.SteinerTree([*ROADS, ("p", "q", 1)], ["a", "q"]))
    assert (result.status, result.violations) == ("infeasible", ("no path joins 'a' and 'q'",))


def test_a_warm_start_may_hold_what_the_reductions_left_out():
    problem = g.SteinerTree([*ROADS, ("p", "a", 7)], ["a", "b", "c"])
    for start in ({"a", "b", "c", "p"}, {"a", "b", "c"}):
        warm = g.solve(problem, initial=start, target=99)
        assert (warm.rounds, warm.objective) == (0, problem.evaluate(start))
        assert g.solve(problem, initial=start).objective == 3


def test_an_edge_table_takes_terminals_and_prizes(cli):
    pd.DataFrame(ROADS, columns=["from", "to", "length"]).to_csv("roads.csv", index=False)
    Path("prizes.csv").write_text("town,prize\na,9\nb,0.5\nc,9\n")
    (record,) = cli("solve roads.csv --problem steiner --terminals a,b --json -o t.csv").records
    assert record["edges"] == [list(edge) for edge in g.read_results("t.csv")[0].edges]
    assert record["objective"] == 2
    (record,) = cli("solve roads.csv --problem pcst --prizes prizes.csv --json").records
    assert record["objective"] == 2.5
    assert "give --terminals" in cli("solve roads.csv --problem steiner").err
    assert (
        "'w', which is on no edge" in cli("solve roads.csv --problem steiner --terminals a,w").err
    )
    assert "no meaning" in cli("solve roads.csv --problem maxcut --terminals a").err


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (STP + "T 1\nT 4\nEND\n", "line 10: vertex 4 is out of the range"),
        (STP + "T 1\nEND\n", "line 9: the file ends after 1 of the 2 terminals"),
        (STP + "T 1\nT 3\n", "line 7: the section Terminals has no END"),
        (STP + "TP 1 2\nTP 1 3\nEND\n", "line 10: vertex 1 has two prizes"),
        (STP.replace("E 2 3 5", "E 2 3") + "T 1\nT 3\nEND\n", "line 5: expected 3 numbers"),
        (STP.replace("3 5", "3 -5") + "T 1\nT 3\nEND\n", "line 5: a length must not be negative"),
        (STP.replace("E 2", "A 2") + "T 1\nT 3\nEND\n", "line 5: 'A' is not"),
    ],
)
def test_a_malformed_file_is_refused_with_its_line(text, complaint):
    with pytest.raises(g.InputError, match=complaint):
        g.read(io.StringIO(text))


def test_a_root_stays_in_the_tree():
    prizes = "TP 2 1\nTP 3 20\n"
    assert g.solve(g.read(io.StringIO(f"{STP}{prizes}END\n"))).objective == 1
    assert g.solve(g.read(io.StringIO(f"{STP}RootP 1\n{prizes}END\n"))).objective == 9
