"""Tables of places, from GIS tools and spreadsheets: each column is used, or else named."""

import io
import json
import tracemalloc
import zipfile

import geopandas
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest

import gpugrasp as g
from tests.support.helpers import best

LAT, LON = np.array([[59.9, 60.4, 63.4, 58.9, 69.6], [10.7, 5.3, 10.4, 5.7, 18.9]])
NAMES = ["Oslo", "Bergen", "Trondheim", "Stavanger", "Tromso"]
LAYER = geopandas.GeoDataFrame(
    {"name": NAMES}, geometry=geopandas.points_from_xy(LON, LAT), crs=4326
)


def kilometres():
    """Returns the length of the tour in the order given, by the haversine formula."""
    lat, lon = np.radians([LAT, LON])
    along = np.cos(lat) * np.cos(np.roll(lat, 1)) * np.sin((lon - np.roll(lon, 1)) / 2) ** 2
    return (
        2 * 6371.0088 * np.arcsin(np.sqrt(np.sin((lat - np.roll(lat, 1)) / 2) ** 2 + along)).sum()
    )


def csv(**columns):
    return io.StringIO(pd.DataFrame(columns).to_csv(index=False))


@pytest.mark.parametrize("suffix", ["shp", "shp.zip", "gpkg", "parquet", "csv", "frame"])
def test_a_map_layer_is_read_in_each_container(suffix, tmp_path):
    path = tmp_path / f"towns.{suffix}"
    if suffix != "frame":
        {"parquet": LAYER.to_parquet, "csv": LAYER.to_csv}.get(suffix, LAYER.to_file)(path)
    problem = g.read(LAYER if suffix == "frame" else path, "tsp")
    assert problem.evaluate(NAMES) == pytest.approx(kilometres())


def test_a_projected_layer_lies_in_a_plane(tmp_path):
    flat = LAYER.to_crs(25833)
    flat.to_parquet(tmp_path / "flat.parquet")
    metres = flat.distance(flat.geometry.iloc[np.roll(range(5), 1)], align=False).sum()
    for problem in g.read(tmp_path / "flat.parquet", "tsp"), g.TSP.from_points(flat):
        assert problem.evaluate(range(5)) == pytest.approx(metres)


def test_both_coordinates_may_share_a_cell():
    places = [f"{a}, {b}" for a, b in zip(LAT, LON, strict=True)]
    problem = g.read(csv(name=NAMES, stars=LAT / 20, visits=LON, LatLng=places), "tsp")
    assert problem.evaluate(NAMES) == pytest.approx(kilometres())
    with pytest.raises(g.InputError, match="the places are in 'where'"):
        g.read(csv(name=NAMES, stars=LAT / 20, visits=LON, where=places), "tsp")


def test_x_is_the_longitude(warned):
    frame = pd.DataFrame({"X": LON, "Y": LAT})
    options = {"metric": "great-circle"}
    for problem in g.read(frame, "tsp", **options), g.TSP.from_points(frame, **options):
        assert problem.evaluate(range(5)) == pytest.approx(kilometres())
    assert "x is taken as the longitude" in warned()


@pytest.mark.parametrize("names", [("lat", "lon"), ("x", "y")])
def test_a_coordinate_that_is_no_number_is_not_dropped(names):
    columns = dict(zip(names, (LAT, [f"{value} east" for value in LON]), strict=True))
    with pytest.raises(g.InputError, match=f"line 2: {names[1]} is '10.7 east'"):
        g.read(csv(name=NAMES, **columns), "tsp", format="points")


@pytest.mark.parametrize(
    ("problem", "columns", "named"),
    [
        ("tsp", {"stars": LAT, "visits": LON}, "stars, visits are taken as the coordinates"),
        ("tsp", {"x": LAT, "y": LON, "minutes": 5}, "'minutes' is not used"),
        ("pmedian", {"x": LAT, "y": LON, "demand": 3, "capacity": 6}, "'capacity' is not used"),
        ("pmedian", {"x": LAT, "y": LON, "demand": 3, "rent": 6}, "'rent' is not used"),
        ("maxsum-diversity", {"x": LAT, "y": LON, "must_open": "no"}, "'must_open' is not used"),
    ],
)
def test_a_column_that_is_guessed_or_left_out_is_named(problem, columns, named, warned):
    g.read(csv(name=NAMES, **columns), problem, size=None if problem == "tsp" else 2)
    assert named in warned()


def test_points_in_python_leave_out_an_id(warned):
    frame = pd.DataFrame({"stop_id": [7, 90, 3], "x": [0, 3, 3], "y": [0, 0, 4]})
    assert best(g.TSP.from_points(frame)).objective == 12
    assert "'stop_id'" in warned()
    assert best(g.TSP.from_points({"a": (0, 0), "b": (0, 2)})).by_label == ["a", "b"]


def test_a_name_may_repeat_with_its_place():
    table = csv(stop_name=list("aab"), x=[0, 0, 1], y=0, next_stops=list("pqr"))
    assert g.read(table, "tsp").labels == ("a", "a (2)", "b")


@pytest.mark.parametrize(
    ("titles", "labels"),
    [(("stop1", "stop2"), "abcde"), (("stop_a", "stop_b"), "12345"), (("here", "there"), "abcde")],
)
def test_a_table_of_pairs_is_not_taken_for_points(titles, labels):
    u, v = np.triu_indices(5, 1)
    ends = dict(zip(titles, np.array(list(labels))[[u, v]], strict=True))
    given = {"weight": "km"}
    table = ends | {"km": u + v, "minutes": 2 * v}
    assert best(g.read(csv(**table), "tsp", columns=given)).objective == 20
    with pytest.raises(g.InputError, match="--columns"):
        g.read(csv(**table), "tsp")


def collection(geometries, properties):
    features = [
        {"type": "Feature", "geometry": shape, "properties": each}
        for shape, each in zip(geometries, properties, strict=True)
    ]
    return io.StringIO(json.dumps({"type": "FeatureCollection", "features": features}))


def test_lines_are_roads_if_they_name_their_ends():
    lines = [{"type": "LineString", "coordinates": [[0, 0], [1, 1]]}] * 2
    roads = [{"from": "a", "to": "b", "km": 2}, {"from": "b", "to": "c", "km": 5}]
    assert best(g.read(collection(lines, roads), "steiner", terminals="a,c")).objective == 7
    with pytest.raises(g.InputError, match="name the properties"):
        g.read(collection(lines, [{"lanes": 2, "km": 5}] * 2), "tsp")


def test_rare_properties_make_no_columns(warned):
    points = [{"type": "Point", "coordinates": [k / 999, 0]} for k in range(999)]
    problem = g.read(collection(points, [{"name": f"p{k}", f"k{k}": 1} for k in range(999)]), "tsp")
    assert problem.labels[5] == "p5"
    assert "999 properties" in warned()


def test_a_small_parquet_file_cannot_fill_the_memory():
    file = io.BytesIO()
    long = pa.DictionaryArray.from_arrays(np.zeros(9000, np.int32), ["z" * 50_000])
    table = pa.table({"note": long, "x": np.arange(9000), "y": np.arange(9000)})
    pyarrow.parquet.write_table(table, file, store_schema=False, compression="zstd")
    tracemalloc.start()
    with pytest.raises(g.InputError, match="expands past"):
        g.read(io.BytesIO(file.getvalue()), "tsp")
    assert tracemalloc.get_traced_memory()[1] < 50 << 20
    tracemalloc.stop()


def test_a_workbook_cannot_claim_more_rows_than_excel_has():
    book, saved, changed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.active["A777"] = 1
    book.save(saved)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            data = old.read(name)
            new.writestr(name, data.replace(b"777", b"1777777777") if "sheet1" in name else data)
    with pytest.raises(g.InputError, match="more than Excel's"):
        g.read(io.BytesIO(changed.getvalue()), "tsp")
