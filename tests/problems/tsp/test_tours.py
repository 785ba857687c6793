"""Tours from the user's side: the forms of input, the side constraints, and files."""

import csv
import io

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import cdist

import gpugrasp as g
from gpugrasp.core.context import take_rows
from gpugrasp.strategies.steps import step_for
from tests.end_to_end.test_brute_force import assert_optimal
from tests.support.helpers import ROOT, context_of, essence, python, random_batch
from tests.support.truth import case

POINTS = np.random.default_rng(0).uniform(-60, 60, (260, 2))


@pytest.mark.parametrize("n", [6, 8])
def test_brute_force_agrees_on_paths_and_side_constraints(n):
    for seed in range(10, 30 if n == 6 else 13):
        assert_optimal(case("tsp", seed, n=n), rounds=4)


@pytest.mark.parametrize(
    ("distances", "options", "objective"),
    [
        ([[7]], {}, 0),
        ([[7]], {"path": True}, 0),
        ([[0, 2], [3, 0]], {}, 5),
        ([[0, 2], [2, 0]], {"required": [(0, 1)]}, 4),
        ([[0, 2], [3, 0]], {"start": 1, "path": True}, 3),
        ([[0, 1, 9], [1, 0, 2], [9, 2, 0]], {"start": 1, "end": 2}, 10),
    ],
)
def test_the_smallest_instances(distances, options, objective):
    assert g.solve(g.TSP(distances, **options)).objective == objective


@pytest.mark.parametrize("rounding", ["none", "nearest", "up"])
@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "chebyshev"])
def test_distances_that_are_computed_on_demand_equal_those_of_a_matrix(metric, rounding):
    d = cdist(POINTS, POINTS, metric)
    d = {"none": d, "nearest": np.floor(d + 0.5), "up": np.ceil(d)}[rounding]
    sides = {"start": 5, "end": 9, "required": [(1, 2)], "forbidden": [(0, np.argsort(d[0])[1])]}
    problem = g.TSP.from_points(POINTS, metric=metric, distance_rounding=rounding, **sides)
    assert problem._matrix is None
    result = g.solve(problem, rounds=2, seed=1)
    tour = result.solution.tolist()
    assert (tour[0], tour[-1], abs(tour.index(1) - tour.index(2))) == (5, 9, 1)
    assert result.objective == pytest.approx(d[tour[:-1], tour[1:]].sum(), rel=1e-12)
    assert result.history[-1].objective == result.objective
    assert result.objective < 1.02 * g.solve(g.TSP(d, **sides), rounds=3, seed=1).objective


@pytest.mark.parametrize("metric", ["euclidean", "great-circle"])
def test_each_routine_keeps_its_costs_right(metric, monkeypatch):
    monkeypatch.setattr("gpugrasp.problems.tsp.point_distances._TABULATED", 0)
    problem = g.TSP.from_points(POINTS, metric=metric, path=True)
    context = context_of(problem)
    built = step_for(g.TailoredConstruction()).construct(context, np.zeros(4))
    searched = step_for(g.TailoredSearch(iterations=50)).improve(context, built)
    relinked = step_for(g.TailoredRelinking()).relink(
        context, built, take_rows(context, searched, np.arange(4)[::-1])
    )
    for batch in (built, searched, relinked):
        assert context.formulation.space.valid(batch.x).all()
        assert (batch.cost == context.formulation.costs(batch.x)).all()
    assert (searched.cost < built.cost).all()
    assert (relinked.cost < built.cost).all()
    options = {"rounds": 1, "seed": 1, "batch_size": 2, "relinking": "none"}
    assert essence(g.solve(problem, **options)) == essence(
        g.solve(problem, backend="numpy", **options)
    )


def test_relinking_random_directed_tours_gives_tours():
    context = context_of(g.TSP(np.random.default_rng(0).integers(0, 99, (30, 30))))
    batch = random_batch(context, 8)
    found = step_for(g.TailoredRelinking()).relink(
        context, batch, take_rows(context, batch, np.arange(8)[::-1])
    )
    assert context.formulation.space.valid(found.x).all()
    assert (found.cost == context.formulation.costs(found.x)).all()
    assert found.cost.sum() < batch.cost.sum()


@pytest.mark.parametrize("shape", ["line", "heap", "clusters"])
def test_points_that_defeat_a_triangulation(shape):
    along = np.arange(300)
    x = {"line": along, "heap": 0 * along, "clusters": along // 100 * 50}[shape]
    result = g.solve(g.TSP.from_points(np.stack([x, 0 * x], axis=1)), rounds=3, seed=1)
    assert result.objective == 2 * x.max()


SMALL_TOURS = """if True:
    import io, sys
    import numpy as np
    import gpugrasp as g
    points = 80 * np.random.default_rng(0).random((200, 2))
    lines = "".join(f"{k + 1} {x:.2f} {y:.2f}\\n" for k, (x, y) in enumerate(points))
    header = "TYPE: TSP\\nDIMENSION: 200\\nEDGE_WEIGHT_TYPE: {}\\nNODE_COORD_SECTION\\n"
    for problem in [
        *(g.TSP.from_points(points, metric=each) for each in ("euclidean", "great-circle")),
        *(g.read(io.StringIO(header.format(each) + lines)) for each in ("EUC_2D", "ATT", "GEO")),
        g.TSP(np.abs(points[:, None] - points).sum(axis=2), forbidden=[(1, 2)], end=3),
    ]:
        g.solve(problem, rounds=1)
    print("scipy" in sys.modules)
"""


def test_a_tour_of_200_cities_does_not_import_scipy():
    assert python("-c", SMALL_TOURS).split() == ["False"]


def test_a_graph_allows_only_its_edges():
    ring = nx.cycle_graph("abcdefghijklmnopqrstuvwxyz")
    assert "".join(g.solve(g.TSP(ring, start="c"), seed=1).by_label[:3]) in ("cba", "cde")
    ring.remove_edge("a", "b")
    result = g.solve(g.TSP(ring))
    assert result.status == "infeasible"
    assert result.violations[0] == "too few ways lead to and from 'a'"
    assert g.solve(g.TSP(ring, path=True), seed=1).objective == 25


def test_a_graph_with_no_tour_names_what_its_nearest_miss_uses():
    result = g.solve(g.TSP(nx.petersen_graph()), seed=1)
    assert (result.feasible, len(result.violations)) == (False, 1)


def test_a_table_of_towns_gives_a_tour_and_a_map(cli):
    towns = ROOT / "examples" / "towns.csv"
    (record,) = cli("solve --problem tsp --json --plot tour.png -o t.json", towns).records
    assert len(set(record["by_label"])) == 30
    assert "as claimed" in cli("check", towns, "t.json").out
    figure = g.plots.site_map(g.read(towns, "tsp"), g.Result.from_dict(record))
    assert len(figure.axes[0].collections[0].get_segments()) == 30


def test_a_malformed_tour_is_refused_with_its_line(cli):
    cli("generate tsp -n 3 -o t.tsp")
    with open("t.tour", "w") as file:  # noqa: PTH123
        file.write("TYPE : TOUR\nTOUR_SECTION\n1\n2\n7\n-1\n")
    assert "line 5: city 7 is out of the range" in cli("check t.tsp t.tour").err


def test_fixed_edges_are_kept():
    text = "TYPE: TSP\nDIMENSION: 4\nFIXED_EDGES_SECTION\n1 3\n-1\nNODE_COORD_SECTION\n"
    square = g.read(io.StringIO(text + "1 0 0\n2 0 3\n3 4 3\n4 4 0\n"))
    assert g.solve(square).objective == 16


def test_every_published_tour_scores_its_optimum(data, cli):
    with (data / "tsp" / "solutions.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert len(rows) >= 17
    for row in rows:
        (verdict,) = cli(
            "check --json", data / "tsp" / row["instance"], data / "tsp" / row["file"]
        ).records
        assert verdict["objective"] == int(row["evaluated"]), row
