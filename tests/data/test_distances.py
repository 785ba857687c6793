"""Distances and graphs as users hold them, in Python and in files: none is misread in silence."""

import io
import itertools
import tracemalloc

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy
import torch

import gpugrasp as g
from gpugrasp.data.distances import Points
from tests.support.helpers import best

NAMES = ["Ash", "Box", "Elm", "Fir", "Oak", "Yew"]
HALF = np.triu(np.random.default_rng(5).integers(10, 99, (6, 6)), 1)
KM = HALF + HALF.T


def shortest(km, ends=None):
    orders = itertools.permutations(range(len(km)))
    if ends is None:
        return min(km[order, np.roll(order, 1)].sum() for order in orders)
    return min(km[o[:-1], o[1:]].sum() for o in orders if (o[0], o[-1]) == ends)


def chart(cell, ragged=False):
    rows = [[cell(i, j) for j in range(i + 1 if ragged else 6)] for i in range(6)]
    lines = [["", *NAMES], *([name, *row] for name, row in zip(NAMES, rows, strict=True))]
    return "".join(",".join(map(str, line)) + "\n" for line in lines)


def bare(rows, mark=" "):
    return "".join(mark.join(map(str, row)) + "\n" for row in rows)


def read(text, problem="tsp", **options):
    return g.read(io.StringIO(text), problem, **options)


CHARTS = {
    "lower": chart(lambda i, j: KM[i, j] if j <= i else ""),
    "upper, no diagonal": chart(lambda i, j: KM[i, j] if j > i else ""),
    "ragged": chart(lambda i, j: KM[i, j], ragged=True),
    "ragged, no names": bare((row[: at + 1] for at, row in enumerate(KM)), ","),
    "dashes": chart(lambda i, j: KM[i, j] if j < i else "-"),
    "dashed diagonal": chart(lambda i, j: KM[i, j] or "\u2013"),
    "zeros above": chart(lambda i, j: KM[i, j] * (j < i)),
    "counted": "6\n" + bare(KM),
    "numbered header": bare([[f"v{k}" for k in range(6)], *KM], ","),
    "zero corner": bare([range(7), *([at, *row] for at, row in enumerate(KM, 1))], ","),
}


@pytest.mark.parametrize("name", CHARTS)
def test_each_way_to_write_a_chart_gives_its_distances(name):
    assert best(read(CHARTS[name])).objective == shortest(KM)
    widest = max(KM[np.ix_(s, s)].sum() // 2 for s in itertools.combinations(range(6), 3))
    assert best(read(CHARTS[name], "maxsum-diversity", size=3)).objective == widest


@pytest.mark.parametrize("name", ["lower", "upper, no diagonal", "ragged"])
def test_a_triangle_serves_location_too(name):
    assert best(read(CHARTS[name], "pmedian", size=1)).objective == KM.sum(axis=0).min()


def test_places_on_a_line_are_not_taken_for_labels(warned):
    line = np.abs(np.arange(5)[:, None] - np.arange(5))
    assert best(read(bare(line, ","))).objective == 8
    assert "--columns name=1" in warned()
    assert read(bare(line, ","), columns={"name": 1}).n == 4


def test_a_blank_beside_a_full_chart_is_no_road(warned):
    tour = best(g.TSP(KM)).solution
    closed = KM.astype(float)
    closed[tour[0], tour[1]] = closed[tour[1], tour[0]] = np.inf
    text = chart(lambda i, j: "" if np.isinf(closed[i, j]) else KM[i, j])
    assert best(read(text)).objective == shortest(closed) > shortest(KM)
    assert "no way" in warned()
    with pytest.raises(g.InputError, match="not a number"):
        read(text, "pmedian", size=1)


@pytest.mark.parametrize(
    ("text", "words"),
    [("7\n" + bare(KM, ","), "counts 7 rows"), ("12\n19,9\n8,17,14\n5,3,2,7\n", "diagonal")],
)
def test_a_chart_that_lacks_something_is_refused(text, words):
    with pytest.raises(g.InputError, match=words):
        read(text, format="matrix")


@pytest.mark.parametrize("make", [g.TSP, lambda km: g.PMedian(km, 1)])
@pytest.mark.parametrize("mark", [-1, 0])
def test_a_mark_for_no_road_is_named(make, mark, warned):
    make(KM)
    assert not warned()
    km = KM.copy()
    km[[0, 1, 2, 3], [1, 0, 3, 2]] = mark
    make(km)
    assert "write inf" in warned()


def test_the_diagonal_may_hold_anything():
    km = np.where(np.eye(6), np.nan, KM)
    assert best(g.TSP(km)).objective == shortest(KM)
    assert best(g.MaxMinDiversity(km, 2)).objective == KM.max()
    assert np.isnan(km[0, 0])


PAIRS = list(itertools.combinations(range(6), 2))
GRAPH = nx.Graph([(NAMES[i], NAMES[j], {"km": KM[i, j], "toll": 1}) for i, j in PAIRS])
FORMS = {
    "tuples": [(i, j, KM[i, j]) for i, j in PAIRS],
    "lists": [[NAMES[i], NAMES[j], int(KM[i, j])] for i, j in PAIRS],
    "large ids": [(7**12 + i, 7**12 + j, KM[i, j] + 0.0) for i, j in PAIRS],
    "ids past floats": [(2**55 + i, 2**55 + j, KM[i, j] + 0.0) for i, j in PAIRS],
    "nested": {a: dict(zip(NAMES, row, strict=True)) for a, row in zip(NAMES, KM, strict=True)},
    "pairs": {(NAMES[i], NAMES[j]): KM[i, j] for i, j in PAIRS},
    "view": GRAPH.edges(data="km"),
    "frame": pd.DataFrame([(i, j, KM[i, j]) for i, j in PAIRS], columns=["from", "to", "km"]),
}


@pytest.mark.parametrize("name", FORMS)
def test_tours_and_trees_take_the_same_forms(name):
    tour = g.TSP(FORMS[name])
    assert best(tour).objective == shortest(KM)
    tree = g.SteinerTree(FORMS[name], list(tour.labels or range(6)))
    assert best(tree).objective == scipy.sparse.csgraph.minimum_spanning_tree(KM).sum()


def test_three_tuples_are_edges_and_three_lists_a_matrix():
    rows = [(0, 1, 4), (1, 2, 6), (2, 0, 9)]
    assert best(g.TSP(rows)).objective == 19
    assert best(g.TSP(list(map(list, rows)))).objective == min(1 + 6 + 2, 4 + 0 + 1)


def test_a_tour_takes_the_weight_that_is_named():
    assert best(g.TSP(GRAPH, weight="km")).objective == shortest(KM)
    assert best(g.TSP(GRAPH.edges, weight="toll")).objective == 6


def test_a_tour_over_roads_lists_those_that_it_drives():
    roads = nx.random_labeled_tree(9, seed=2)
    nx.set_edge_attributes(roads, {edge: sum(edge) % 4 for edge in roads.edges}, "km")
    result = best(g.TSP.from_graph(roads, weight="km", start=4))
    assert result.objective == 2 * roads.size("km")
    assert sum(roads.edges[edge]["km"] for edge in result.edges) == result.objective
    assert [v for _, v in result.edges] == [*(u for u, _ in result.edges[1:]), 4]


def test_the_ends_of_a_path_are_given_as_the_file_names_them(cli, tmp_path):
    (tmp_path / "named.csv").write_text(CHARTS["lower"])
    (tmp_path / "bare.txt").write_text(CHARTS["counted"])
    for flags in ("named.csv --start Box --end Oak", "bare.txt --start 2 --end 5"):
        run = cli(f"solve {flags} --problem tsp --rounds 3 --json")
        assert run.records[0]["objective"] == shortest(KM, (1, 4))
    assert "no city has that name" in cli("solve named.csv --problem tsp --start Gum").err
    assert "no meaning" in cli("solve named.csv --problem maxcut --path").err


def test_an_option_says_whether_roads_run_one_way(warned):
    ring = "from,to,km\n" + "".join(f"{k},{(k + 1) % 7},5\n" for k in range(7)) + "1,0,2\n"
    assert best(read(ring)).objective == 32
    assert "--directed" in warned()
    assert best(read(ring, directed=True)).objective == 35
    assert not warned()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_asymmetry_by_rounding_is_none(dtype):
    km = (KM / 7).astype(dtype)
    km[0, 1:] = np.nextafter(km[0, 1:], dtype(99))
    assert not g.TSP(km)._directed
    assert best(g.MaxCut(km)).objective == pytest.approx(best(g.MaxCut(KM)).objective / 7)
    assert best(g.SteinerTree(km, [0, 1])).feasible
    assert g.TSP(1e9 + KM / 7 + np.triu(KM) / 99)._directed


@pytest.mark.parametrize("layout", [torch.sparse_coo, torch.sparse_csr, torch.sparse_csc])
@pytest.mark.filterwarnings("ignore:Sparse")
def test_sparse_tensors_are_read(layout):
    tensor = torch.tensor(KM).to_sparse(layout=layout)
    assert best(g.MaxCut(tensor)).objective == best(g.MaxCut(KM)).objective


@pytest.mark.parametrize(("stops", "as_matrix"), [(50, True), (260, False)])
def test_visits_that_must_not_follow_each_other_are_kept_apart(stops, as_matrix):
    points = np.r_[np.zeros((24, 2)), np.random.default_rng(3).random((stops, 2))]
    forbidden = list(itertools.combinations(range(24), 2))
    km = scipy.spatial.distance.cdist(points, points)
    km[:24, :24] = np.inf
    problem = g.TSP(km) if as_matrix else g.TSP.from_points(points, forbidden=forbidden)
    assert best(problem).feasible


def test_a_sparse_graph_takes_little_more_than_its_matrix():
    graph = nx.circulant_graph(500, [1, 3])
    best(g.TSP(KM), 1)
    tracemalloc.start()
    assert best(g.TSP(graph), 1).objective == 500
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 60 * 500**2


def test_numbers_that_could_be_labels_or_positions_are_named(warned):
    graph = nx.Graph([(2, 0, {"weight": 1}), (0, 1, {"weight": 1})])
    g.PrizeCollectingSteinerTree(graph, {0: 1, 1: 2, 2: 3})
    g.SteinerTree(graph, [0, 1])
    assert not warned()
    g.PrizeCollectingSteinerTree(graph, [1, 2, 3])
    assert "by the order" in warned()
    g.SteinerTree([(0, 1, 1), (1, 2, 1)], [1, 0, 1])
    assert "flag for each" in warned()
    g.TSP(KM, labels=[1, 2, 4, 5, 6, 7], start=3)
    assert "index of 5" in warned()


def tsplib(more="", kind="TSP", rule="EUC_2D", first=1, scale=1):
    square = [(0, 0), (3, 4), (3, 0), (0, 4)]
    points = bare([at, x * scale, y * scale] for at, (x, y) in enumerate(square, first))
    return (
        f"TYPE: {kind}\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: {rule}\nNODE_COORD_SECTION\n{points}{more}"
    )


def test_tsplib_rounds_unless_it_is_told_not_to(warned):
    assert best(read(tsplib(scale=0.1))).objective == 0
    assert "leaves little" in warned()
    assert best(read(tsplib(scale=0.1), distance_rounding="none")).objective == pytest.approx(1.4)
    read(CHARTS["lower"], metric="cityblock")
    assert "--metric is not used" in warned()


@pytest.mark.parametrize("first", [0, 1])
def test_fixed_edges_are_numbered_as_the_points_are(first):
    text = tsplib(f"FIXED_EDGES_SECTION\n{first} {first + 1}\n-1\n", first=first)
    assert best(read(text)).objective == 5 + 3 + 5 + 3


STP = "SECTION Graph\nNodes {}\nEdges 1\nE 1 2 3\nEND\nSECTION Terminals\nT 1\nT 2\nEND\n{}"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (tsplib(kind="SOP"), "sequential ordering"),
        (tsplib("EDGE_DATA_SECTION\n1 2\n-1\n"), "line 9: an EDGE_DATA_SECTION"),
        (STP.format(2, "SECTION NodeWeights\nNW 1\nNW 4\nEND\n"), "line 10: the section NodeW"),
        (STP.format(30_000_000, ""), "without gaps"),
    ],
)
def test_a_file_of_another_problem_is_refused(text, words):
    with pytest.raises(g.InputError, match=words):
        read(text, None)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (tsplib("TIME_WINDOW_SECTION\n1 0 9\nCAPACITY: 4\n"), "TIME_WINDOW_SECTION, CAPACITY"),
        (tsplib(rule="GEO", scale=100), "no latitude"),
        (STP.format(2, "SECTION Presolve\nFixed 9\nEND\n"), "Presolve is not used"),
    ],
)
def test_what_a_file_holds_in_vain_is_named(text, words, warned):
    read(text, None)
    assert words in warned()


def test_a_tree_is_read_from_a_chart():
    way = scipy.sparse.csgraph.shortest_path(KM)[0, 3]
    assert best(read(CHARTS["lower"], None, terminals="Ash,Fir")).objective == way


def test_prizes_may_have_more_columns_and_lie_off_the_graph(tmp_path, warned):
    (tmp_path / "prizes.csv").write_text("place,kind,prize\na,inn,7\nb,inn,7\nz,mill,2\n")
    problem = read("from,to,km\na,b,3\n", "pcst", prizes=tmp_path / "prizes.csv")
    assert best(problem).objective == 3 + 2
    assert all(map(warned().__contains__, ["'kind' is not used", "'z'"]))


@pytest.mark.parametrize("fraction", [0.0, 0.5, 0.3])
def test_a_small_real_asymmetry_is_no_rounding(fraction):
    km = (1000 * KM + np.triu(KM > 0) * 5 + fraction).astype(np.float32)
    assert g.TSP(km)._directed


def test_a_triangle_with_no_way_in_it_is_mirrored():
    half = HALF.astype(float)
    half[0, 1:4] = np.inf
    assert best(g.TSP(half)).objective == shortest(half + half.T)


def test_a_triangle_of_costs_stays_as_it_is(warned):
    assert best(g.PMedian(HALF, 1)).objective == 0
    assert "add its transpose" in warned()


@pytest.mark.parametrize("ragged", [False, True])
@pytest.mark.parametrize("order", [range(6), [3, 5, 0, 4, 1, 2]])
def test_a_chart_needs_no_diagonal_and_no_order(ragged, order):
    header, *lines = chart(lambda i, j: KM[i, j] if j < i else "", ragged).splitlines()
    text = "\n".join([header, *(lines[at] for at in order)])
    assert best(read(text)).objective == shortest(KM)


def test_one_way_roads_that_list_each_pair_once_are_noticed(warned):
    arcs = [(0, 1, 10), (1, 2, 10), (2, 3, 10), (3, 0, 1), (0, 2, 1), (1, 3, 1)]
    graph = nx.DiGraph([(u, v, {"weight": length}) for u, v, length in arcs])
    assert best(g.TSP(graph.edges(data="weight"))).objective == 31
    assert best(g.TSP(sorted((*sorted(arc[:2]), arc[2]) for arc in arcs))).objective == 13
    assert not warned()
    assert best(g.TSP(arcs)).objective == 13
    assert "directed=True" in warned()
    assert best(read(",A,B,C,D\nA,,10,1,\nB,,,10,1\nC,,,,10\nD,1,,,\n")).objective == 31
    read("from,to,km,oneway\na,b,1,yes\nb,c,2,no\nc,d,3,no\nd,a,1,no\n")
    assert "'oneway' is not used" in warned()


def test_a_matrix_of_one_way_roads_is_driven_so_on_request(warned):
    roads = [[0, 1, 9], [9, 0, 1], [9, 9, 0]]
    assert best(g.TSP.from_graph(roads, directed=True)).objective == 11
    assert best(g.TSP.from_graph(roads)).objective == 4
    assert "two lengths" in warned()
    with pytest.raises(g.InputError, match="no meaning for points"):
        g.TSP.from_points(np.eye(3), directed=True)


def test_weights_that_count_from_zero_are_no_labels():
    assert read("0,1,2,3\n1,0,9,2\n2,9,0,7\n3,2,7,0\n", "maxcut").n == 4


@pytest.mark.parametrize("axes", ["lon+lat", "x+y"])
def test_chosen_coordinates_keep_their_names(axes):
    text = f"name,{axes.replace('+', ',')}\na,10,60\nb,20,60\n"
    problem = read(text, metric="great-circle", columns={"coordinates": axes})
    assert problem.evaluate([0, 1]) == pytest.approx(1111, abs=2)


def test_a_layer_is_where_its_geometry_says(warned):
    import geopandas

    x, y = [10.0, 20.0], [60.0, 60.0]
    shapes = geopandas.points_from_xy(x, y)
    layer = geopandas.GeoDataFrame({"x": x, "y": y}, geometry=shapes, crs=4326)
    assert g.read(layer, "tsp").evaluate([0, 1]) == pytest.approx(1111, abs=2)


@pytest.mark.parametrize(
    ("header", "cells", "words"),
    [
        ("name,pickup,dropoff", "POINT ({0} 0),POINT (0 9)", "'dropoff' are not used"),
        ("store,loc", "POINT ({0} 0)", ""),
        ("name,position", "POINT Z ({0} 0 7)", "third coordinate"),
    ],
)
def test_points_as_text_are_read_under_any_header(header, cells, words, warned):
    lines = [f"{name},{cells.format(1000 * at)}" for at, name in enumerate(NAMES)]
    assert best(read("\n".join([header, *lines]))).objective == 10_000
    assert words in warned()


@pytest.mark.parametrize("dimensions", [1, 2, 3, 4, 7, 8, 17, 64, 65])
@pytest.mark.parametrize("n", [37, 513])
def test_euclidean_distances_have_the_same_bits_as_scipys(n, dimensions):
    random = np.random.default_rng(dimensions)
    points = random.normal(size=(n, dimensions)) * 10.0 ** random.integers(-2, 3, dimensions)
    cdist = scipy.spatial.distance.cdist
    assert np.array_equal(Points(points, "euclidean", "none").matrix(), cdist(points, points))
    att = np.sqrt(cdist(points, points, "sqeuclidean") / 10)
    assert np.array_equal(Points(points, "tsplib-att", "none").matrix(), att)
