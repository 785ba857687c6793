"""Tables and graph files as people have them: each gives the right instance, or a refusal."""

import io
import json
import tracemalloc

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest

import gpugrasp as g
from tests.formats.test_reading import assert_same, stream
from tests.support.helpers import context_of

COSTS = np.array([[4, 9, 6], [7, 2, 8], [5, 6, 1], [3, 8, 9]])
TOWNS, DEPOTS = ["Ayr", "Bude", "Crewe", "Deal"], ["North", "South", "East"]
SERVICE = g.PMedian(COSTS, 2, labels=DEPOTS, customer_labels=TOWNS)
GLOBE = [[48.1, 11.6], [52.5, 13.4], [50.9, 6.9]]
KITE = [(0, 1), (0, 2), (1, 2), (2, 3)]


def lines(header, rows):
    return "".join(
        ",".join(map(str, row)) + "\n" for row in ([[header]] if header else []) + list(rows)
    )


def long_form(header, customers=TOWNS, sites=DEPOTS):
    return lines(
        header, ([c, s, COSTS[i, j]] for i, c in enumerate(customers) for j, s in enumerate(sites))
    )


def wide(header, side=TOWNS, tail=()):
    return lines(header, ([name, *row, *tail] for name, row in zip(side, COSTS, strict=True)))


def on_globe(labels, **options):
    return g.PMedian.from_points(GLOBE, 2, metric="great-circle", labels=labels, **options)


def cut(edges, weights=None, labels="abcd"):
    return g.MaxCut.from_edges(edges, weights, labels=list(labels))


TSPLIB = "DIMENSION: 3\nEDGE_WEIGHT_TYPE: {}\nNODE_COORD_SECTION\n1 0 0\n2 30 41\n3 100 7.5\n"
TRIANGLE = np.array([[0, 3, 9], [3, 0, 7], [9, 7, 0]])
COVER = g.SetCover.from_sets({"p": "ab", "q": "bc", "r": "c"}, [2, 3, 1])
SHEET = g.GAP([[8, 4, 7], [5, 2, 3]], [3, 2, 4], [5, 6], labels="xyz", agent_labels=["Ann", "Bo"])

# Each case has a name, a text, the instance that it holds, and a word of the expected warning.
READ = [
    ("long form", long_form("customer,site,km"), SERVICE, None),
    ("origins", long_form("OriginID,DestinationID,Total_Minutes"), SERVICE, None),
    ("from and to", long_form("from,to,cost"), SERVICE, "first column is taken as customers"),
    ("compass names", wide("customer,North,South,East"), SERVICE, None),
    ("remarks", wide("customer,North,South,East,Note", tail=["seen"]), SERVICE, None),
    ("units", wide("customer,North,South,East,West", tail=["4 km"]), SERVICE, "no plain number"),
    ("blank corner", wide(",North,South,East"), SERVICE, "taken as a matrix"),
    ("title with a comma", "Depots, north\n" + wide("customer,North,South,East"), SERVICE, None),
    (
        "numbers on both sides",
        wide("customer,11,12,13", "1234"),
        g.PMedian(COSTS, 2, labels=["11", "12", "13"]),
        None,
    ),
    (
        "pandas' own header",
        lines("0,1,2", TRIANGLE),
        g.PMedian(TRIANGLE, 2, labels="012"),
        None,
    ),
    (
        "every ordered pair",
        "from,to,time\na,b,1\nb,a,2\na,c,9\nc,a,8\nb,c,1\nc,b,3\n",
        g.PMedian([[0, 1, 9], [2, 0, 1], [8, 3, 0]], 2, labels="abc"),
        None,
    ),
    (
        "names that repeat",
        "city,state,population,lat,lon\nAue,BY,5,48.1,11.6\nAue,BE,7,52.5,13.4\nHof,NW,1,50.9,6.9\n",
        on_globe(["Aue", "Aue (2)", "Hof"], demand=[5, 7, 1]),
        None,
    ),
    (
        "prefixed axes",
        "shop,shop_lon,shop_lat,visits\na,11.6,48.1,5\nb,13.4,52.5,7\nc,6.9,50.9,1\n",
        on_globe("abc"),
        "'visits' is not used",
    ),
    (
        "a class column",
        "length,width,species\n1,2,a\n3,4,a\n9,9,b\n5,0,b\n",
        g.PMedian.from_points([[1, 2], [3, 4], [9, 9], [5, 0]], 2),
        None,
    ),
    (
        "names that start with #",
        "name,x,y\n# 7 Yard,5,0\n#8,1,0\nc,2,0\n",
        g.PMedian.from_points([[5, 0], [1, 0], [2, 0]], 2, labels=["# 7 Yard", "#8", "c"]),
        "shaped like data",
    ),
    (
        "a long cell",
        'name,x,y,shape\na,0,0,"' + "3 4," * 60_000 + '"\nb,1,0,\nc,5,0,\n',
        g.PMedian.from_points([[0, 0], [1, 0], [5, 0]], 2, labels="abc"),
        None,
    ),
    (
        "GeoJSON",
        json.dumps(
            {
                "type": "FeatureCollection",
                "features": [
                    {
                        "properties": {"name": name},
                        "geometry": {"type": "Point", "coordinates": p[::-1]},
                    }
                    for name, p in zip("abc", GLOBE, strict=True)
                ],
            }
        ),
        on_globe("abc"),
        None,
    ),
    (
        "demands",
        TSPLIB.format("EUC_2D") + "DEMAND_SECTION\n1 0\n3 9\n2 4\nDEPOT_SECTION\n1\n-1\nEOF\n",
        g.PMedian.from_points([[0, 0], [30, 41], [100, 7.5]], 2, demand=[0, 4, 9]),
        "DEPOT_SECTION",
    ),
    ("sets and elements", "set,element,cost\np,a,2\np,b,2\nq,b,3\nq,c,3\nr,c,1\n", COVER, None),
    ("a row for each set", "set,a,b,c,cost\np,1,1,0,2\nq,0,1,1,3\nr,0,0,1,1\n", COVER, None),
    ("a GAP sheet", "worker,x,y,z,capacity\nAnn,8,4,7,5\nBo,5,2,3,6\nsize,3,2,4,\n", SHEET, None),
    (
        "the same, turned",
        "job,Ann,Bo,size\nx,8,5,3\ny,4,2,2\nz,7,3,4\ncapacity,5,6,\n",
        SHEET,
        None,
    ),
    ("an edge's id", "id,source,target\n7,a,b\n8,a,c\n9,b,c\n4,c,d\n", cut(KITE), None),
    ("an unknown number", "source,target,ohms\na,b,4\n", cut([(0, 1)], [4], "ab"), "is taken as"),
    (
        "SNAP",
        "# Nodes: 4 Edges: 4\n0\t1\n0\t2\n1\t2\n2\t50\n",
        cut(KITE, None, [*"012", "50"]),
        None,
    ),
    (
        "SNAP, both ways",
        "# FromNodeId\tToNodeId\n1\t2\n2\t1\n2\t3\n3\t2\n",
        cut([(0, 1), (1, 2)], None, "123"),
        None,
    ),
    ("bare pairs", "0 1\n0 2\n1 2\n2 3\n", cut(KITE, None, "0123"), None),
    ("NetworkX", "a b {'weight': 2.5}\nb c {}\n", cut([(0, 1), (1, 2)], [2.5, 1], "abc"), None),
    ("METIS", "% a kite\n5 4\n2 3\n1 3\n1 2 4\n3\n\n", g.MaxCut.from_edges(KITE, n=5), None),
    (
        "METIS with weights",
        "3 2 11\n9 2 5\n9 1 5 3 6\n9 2 6\n",
        g.MaxCut.from_edges([(0, 1, 5), (1, 2, 6)]),
        None,
    ),
    *(
        (
            name,
            f"%{banner} matrix coordinate pattern symmetric\n{body}",
            g.MaxCut.from_edges(KITE),
            None,
        )
        for name, banner, body in [
            ("one percent sign", "MatrixMarket", "4 4 4\n2 1\n3 1\n3 2\n4 3\n"),
            ("the size in a comment", "%MatrixMarket", "% 4 4 4\n2 1\n3 1\n3 2\n4 3\n"),
            ("both triangles", "%MatrixMarket", "4 4 6\n2 1\n1 2\n3 1\n1 3\n3 2\n4 3\n"),
        ]
    ),
    (
        "composed letters",
        "source,target\nRené,b\nRene\u0301,b\n",
        cut([(0, 1)], [2], ["René", "b"]),
        None,
    ),
    (
        "letter case",
        "source,target\nAl,b\nb,AL\n",
        cut([(0, 1), (1, 2)], None, ["Al", "b", "AL"]),
        "case",
    ),
    (
        "a stray byte",
        "source,target\nRené,b\nb,c".encode() + b"\xa0\n",
        cut([(0, 1), (1, 2)], None, ["René", "b", "c"]),
        "not UTF-8",
    ),
    (
        "spins",
        "# vartype=SPIN\n0 0 1.5\n0 7 2\n7 7 -1\n",
        g.QUBO.from_ising({0: 1.5, 7: -1}, {(0, 7): 2}),
        None,
    ),
    (
        "every pair of items",
        "i,j,distance\na,b,1\na,c,9\nb,c,1\n",
        g.MaxSumDiversity([[0, 1, 9], [1, 0, 1], [9, 1, 0]], 2, labels="abc"),
        None,
    ),
]


def read_as(wanted, source, **options):
    sized = wanted.kind in ("pmedian", "maxsum-diversity")
    return g.read(source, wanted.kind, size=2 if sized else None, **options)


@pytest.mark.parametrize(
    ("text", "wanted", "warning"), [pytest.param(*c[1:], id=c[0]) for c in READ]
)
def test_a_file_gives_its_instance(text, wanted, warning, caplog):
    assert_same(read_as(wanted, stream(text)), wanted)
    assert warning in caplog.text if warning else not caplog.text


@pytest.mark.parametrize(
    ("problem", "text", "message"),
    [
        ("maxcut", "target,weight\nb,2\nc,3\n", "the source column is missing"),
        ("maxcut", "source,target,cost,km\na,b,1,2\n", "weight=cost or --columns weight=km"),
        ("pmedian", "from_lat,from_lon,to_lat,to_lon\n1,2,3,4\n", "lat=from_lat,lon=from_lon or"),
        ("pmedian", "height,weight\n1,2\n3,4\n5,1\n", "demand=weight or --columns demand="),
        ("pmedian", "zone,a,b\np,1,2\nq,3,4\nr,5,1\n", "--format matrix or --format points"),
        ("pmedian", "customer,age,income\np,1,2\nq,3,4\nr,5,1\n", "--format matrix or"),
        ("pmedian", "customer,site,cost\na,s,1\na,s,2\n", "line 3: cost is 2, but was 1"),
        ("pmedian", "customer,site,cost,demand\na,s,1,5\na,t,2,6\n", "line 3: demand is 6"),
        ("setcover", "a,b\np,x\nq,y\n", "cannot tell the element from the set"),
        ("gap", ",x,y\nAnn,1,2\n", "needs each agent's capacity"),
        ("maxcut", "4 4\n2 4\n1 3\n2 4\n1 3\n", "--format metis or --format rudy"),
        (
            "maxcut",
            "%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 2 1\n2 1 5\n",
            "mirror",
        ),
        (
            "pmedian",
            '{"features": [{"geometry": {"type": "Polygon"}}], "a": "Feature"}',
            "feature 1",
        ),
    ],
)
def test_two_readings_or_none_are_refused(problem, text, message):
    with pytest.raises(g.InputError, match=message):
        g.read(stream(text), problem, size=2 if problem == "pmedian" else None)


def test_a_suffix_settles_a_graph_that_is_also_rudy(tmp_path):
    (tmp_path / "ring.graph").write_text("4 4\n2 4\n1 3\n2 4\n1 3\n")
    assert_same(
        g.read(tmp_path / "ring.graph", "maxcut"), g.MaxCut(nx.to_numpy_array(nx.cycle_graph(4)))
    )


def test_labels_may_be_on_the_right_and_at_the_bottom():
    text = lines(
        None, [*([*row, town] for row, town in zip(COSTS, TOWNS, strict=True)), [*DEPOTS, ""]]
    )
    assert_same(read_as(SERVICE, stream(text), format="matrix"), SERVICE)


@pytest.mark.parametrize(
    ("rule", "distances"),
    [
        ("ATT", [17, 32, 25]),
        ("CEIL_2D", [51, 101, 78]),
        ("MAN_2D", [71, 108, 104]),
        ("MAX_2D", [41, 100, 70]),
    ],
)
def test_tsplib_distance_rules(rule, distances):
    problem = g.read(stream(TSPLIB.format(rule)), "maxsum-diversity", size=2)
    assert [problem.evaluate(pair) for pair in ([0, 1], [0, 2], [1, 2])] == distances
    median = g.solve(g.read(stream(TSPLIB.format(rule)), "pmedian", size=1), rounds=1)
    assert median.objective == distances[0] + distances[2]


@pytest.mark.parametrize("by", ["ROW", "COL"])
@pytest.mark.parametrize("diagonal", ["", "DIAG_"])
@pytest.mark.parametrize("half", ["UPPER", "LOWER"])
def test_tsplib_matrix_layouts(half, diagonal, by):
    matrix = np.triu(np.arange(25).reshape(5, 5), 1)
    matrix += matrix.T
    places = [(a, b) if by == "ROW" else (b, a) for a in range(5) for b in range(5)]
    listed = [
        matrix[i, j] for i, j in places if (diagonal if i == j else (i < j) == (half == "UPPER"))
    ]
    text = f"DIMENSION: 5\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {half}_{diagonal}{by}\n"
    text += f"EDGE_WEIGHT_SECTION\n{' '.join(map(str, listed))}\nEOF\n"
    assert_same(g.read(stream(text), "pmedian", size=2), g.PMedian(matrix, 2))


def test_published_tours_have_their_lengths_under_tsplibs_rules(data):
    for name, length in {"att48": 10628, "gr96": 55209, "bayg29": 1610, "gr120": 6942}.items():
        distances = g.read(data / "tsp" / f"{name}.tsp", "maxsum-diversity", size=2)._distances
        words = (data / "tsp" / f"{name}.opt.tour").read_text().partition("TOUR_SECTION")[2].split()
        tour = np.array(words[: len(distances)], int) - 1
        assert distances[tour, np.roll(tour, 1)].sum() == length


FRAMES = {
    "points": ("pmedian", {"id": [7, 8, 9], "lon": [11.6, 13.4, 6.9], "lat": [48.1, 52.5, 50.9]}),
    "edges": ("maxcut", {"weight": [1.5, 2], "to": ["b", "c"], "from": ["a", "b"]}),
    "pairs": ("setcover", {"set": ["p", "p", "q"], "element": [1, 2, 2]}),
    "matrix": ("pmedian", {"customer": TOWNS, **dict(zip(DEPOTS, COSTS.T, strict=True))}),
}


@pytest.mark.parametrize("layout", FRAMES)
def test_a_table_means_the_same_in_every_container(layout, tmp_path):
    kind, columns = FRAMES[layout]
    frame, options = pd.DataFrame(columns), {"size": 2} if kind == "pmedian" else {}
    indexed = frame.set_index(frame.columns[0])
    frame.to_excel(tmp_path / "a.xlsx", index=False, startrow=2, startcol=1)
    indexed.to_parquet(tmp_path / "a.parquet")
    wanted = g.read(io.StringIO(frame.to_csv(index=False)), kind, **options)
    for source in (frame, indexed, pl.DataFrame(columns), *tmp_path.iterdir()):
        assert_same(g.read(source, kind, **options), wanted)


def test_a_workbook_with_several_sheets_needs_one_named(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "a.xlsx") as writer:
        for layout in ("points", "edges"):
            pd.DataFrame(FRAMES[layout][1]).to_excel(writer, sheet_name=layout, index=False)
    with pytest.raises(g.InputError, match="--sheet points or --sheet edges"):
        g.read(path, "maxcut")
    assert g.read(path, "maxcut", sheet="edges").labels == ("a", "b", "c")


def test_the_command_line_says_how_it_read_a_table_and_takes_roles(cli, tmp_path):
    (tmp_path / "t.csv").write_text("OBJECTID,name,P20,x,y\n1,a,1,0,0\n2,b,1,3,0\n3,c,9,10,0\n")
    command = "solve t.csv --problem pmedian --size 1 --rounds 1 --json"
    plain = cli(command)
    assert "t.csv: read as points; x=x, y=y, name=name; unused: OBJECTID+P20" in plain.err
    assert "--columns demand=P20" in plain.err
    weighted = cli(command, "--columns", "demand=p20", "-o", "r.json")
    assert (plain.records[0]["objective"], weighted.records[0]["objective"]) == (10, 17)
    assert len(weighted.err.splitlines()) == 1
    assert cli("check t.csv r.json --columns demand=P20").code == 0
    for wrong, message in (
        ("demand=P2", "did you mean 'P20'"),
        ("set=name", "no meaning"),
        ("a", "role=name"),
    ):
        assert message in cli(command, "--columns", wrong).err


@pytest.mark.parametrize(
    ("problem", "text"),
    [
        ("maxcut", "80000000 1\n1 2 1\n"),
        ("maxsat", "1 80000000 0\n"),
        ("setcover", "%%MatrixMarket matrix coordinate pattern general\n80000000 2 1\n1 1\n"),
    ],
)
def test_a_size_that_the_data_does_not_fill_is_refused_in_little_memory(problem, text):
    tracemalloc.start()
    with pytest.raises(g.InputError, match="640000000 bytes"):
        g.read(stream(text), problem)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


@pytest.mark.parametrize(
    ("problem", "text", "best"),
    [
        ("maxsat", "h 1 2 0\n4 -1 0\n3 -2 0\n1 900000 0\n", 3),
        ("maxcut", "900000 2\n1 2 1\n2 900000 4\n", 5),
    ],
)
def test_the_search_holds_only_the_variables_that_appear(problem, text, best):
    problem = g.read(stream(text), problem)
    assert context_of(problem).formulation.size == 3
    first = g.solve(problem, rounds=1, seed=1)
    assert first.objective == g.solve(problem, rounds=1, initial=first).objective == best


def test_long_files_read_as_their_numbers_say():
    """Past a few megabytes the numbers are scanned by compiled code."""
    random = np.random.default_rng(0)
    ends = random.integers(0, 3000, (200_000, 2))
    weights = [f"{w:.{k % 9}f}" for k, w in enumerate(random.normal(0, 50, len(ends)))]
    body = "".join(f"{u + 1} {v + 1} {w}\n" for (u, v), w in zip(ends, weights, strict=True))
    wanted = g.MaxCut.from_edges(ends, list(map(float, weights)))
    assert_same(g.read(stream(f"3000 {len(ends)}\n{body}"), "maxcut"), wanted)
    with pytest.raises(g.InputError, match="line 200002: '1-2' is not"):
        g.read(stream(f"3000 {len(ends) + 1}\n{body}1 2 1-2\n"), "maxcut")
