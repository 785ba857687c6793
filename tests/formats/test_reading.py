import bz2
import contextlib
import gzip
import io
import lzma
import re
import tracemalloc
import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import gpugrasp as g
from gpugrasp.formats.reading import FORMATS
from gpugrasp.runs.snapshot import fingerprint
from tests.support.files import GRAPH, POINTS, SAMPLES, TABLES, A, B
from tests.support.truth import KINDS

samples = pytest.mark.parametrize("name", SAMPLES)


def assert_same(found, wanted):
    assert fingerprint(found) == fingerprint(wanted)
    assert found.labels == wanted.labels


def stream(text):
    return io.BytesIO(text if isinstance(text, bytes) else text.encode())


def test_every_format_has_a_sample():
    elsewhere = {"numpy", "csv", "wcnf", "coo-spin", "coo-binary", "mps", "lp", "opb"}
    assert FORMATS.keys() - SAMPLES.keys() == elsewhere


def test_a_coo_file_must_say_what_its_variables_are():
    with pytest.raises(g.InputError, match="--format coo-spin or --format coo-binary"):
        g.read(stream("0 0 2\n"), format="coo")
    spin, bit = (g.read(stream("0 0 2\n"), format=name) for name in ("coo-spin", "coo-binary"))
    assert (spin.evaluate([0]), bit.evaluate([0])) == (-2, 0)


@samples
def test_a_sample_reads_with_and_without_its_format(name):
    sample = SAMPLES[name]
    assert_same(sample.read(stream(sample.text)), sample.wanted)
    assert_same(sample.read(stream(sample.text), format=name), sample.wanted)


def _semicolons(text):
    """Writes the rows of numbers as a spreadsheet does in a locale with a decimal comma."""
    if "," in text:
        return text.replace(",", ";").replace(".", ",")
    return re.sub(r"(?m)^[-\d. ]+$", lambda row: row[0].replace(" ", ";").replace(".", ","), text)


SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "Windows-1252": lambda text: ("# café\n" + text).encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "tabs": lambda text: text.replace("," if "," in text else " ", "\t"),
    "semicolons": _semicolons,
    "comments": lambda text: "# made by a script\n" + text + "# the end\n",
    "blank rows": lambda text: "\n" + text.replace("\n", "\n\n"),
    "trailing blanks": lambda text: text.replace("\n", "  \n"),
    "title": lambda text: "My instance\n" + text,
    "capitals": lambda text: re.sub(r"\b[a-z]+\b", lambda word: word[0].upper(), text),
    "gzip": lambda text: gzip.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "bz2": lambda text: bz2.compress(text.encode()),
}


@samples
def test_a_file_saved_differently_gives_the_same_problem(name):
    sample, wrong = SAMPLES[name], {}
    for way, save in SAVED.items():
        try:
            assert_same(sample.read(stream(save(sample.text))), sample.wanted)
        except (AssertionError, g.InputError) as error:
            wrong[way] = str(error)[:150]
    assert wrong == {}


@pytest.mark.parametrize("name", [n for n in SAMPLES if n not in (*TABLES, "wcnf-2022")])
def test_a_truncated_file_is_refused_with_its_line(name, tmp_path):
    lines = SAMPLES[name].text.removesuffix("EOF\n").splitlines()
    (tmp_path / "cut").write_text("\n".join(lines[:-1]))
    with pytest.raises(g.InputError, match=r"cut, line \d+: "):
        SAMPLES[name].read(tmp_path / "cut", format=name)


@pytest.mark.parametrize(
    ("problem", "text", "message"),
    [
        ("maxcut", "3 2\n1 2 1\n2 4 1\n", "line 3: index 4 is out of the range 1 to 3"),
        ("maxcut", "3 1\n1 2 1\n2 3 1\n", "line 3: the file goes on"),
        ("maxcut", "3 2\n1 2 1\n2 3 x\n", "line 3: 'x' is not a finite number"),
        ("maxcut", "3 2\n1 2 1\n2 3 nan\n", "line 3"),
        ("maxcut", "3 1\n1 2 1,234\n", "line 2: the comma in 1,234 could mark"),
        ("maxcut", "1000000000000 1\n1 2 1\n", "line 1: .* past the limit"),
        ("maxcut", "", "it is empty"),
        ("maxcut", "source,target,weight\na,b,1\nb,c,\n", "line 3: the weight is ''"),
        ("maxsat", "p cnf 2 1\n1 3 0\n", "line 2: literal 3"),
        ("maxsat", "p cnf 2 2\n1 2 0\n", "line 1: the header says 2 clauses"),
        ("maxsat", "h 1 0\n3 2", "line 2: the file ends inside a clause"),
        ("qap", "90000000\n1 2\n", "ends early"),
        ("pmedian", "name,x,y\na,1,2\nb,3,4\nTotal,4,6\n", "line 4: the row 'Total' adds up"),
        ("pmedian", "name,x,y\na,1,2\nb,3,4\nTotal,5,7\n", "give --size"),
        ("maxcut", ",a,b\na,0,1\nc,1,0\n", "row 'c' stands where column 'b' does"),
        ("pmedian", "name,lat,lon\na,100,2\n", "line 2: .* no latitude"),
        ("pmedian", "name,x,y\na,1,2\nb,3,4\n", "give --size"),
        ("pmedian", "4 2 1\n1 2 1\n3 4 1\n", "disconnected"),
        (None, "3 2\n1 2 1\n2 3 1\n", "give --problem"),
    ],
)
def test_a_malformed_or_ambiguous_file_names_the_cause(problem, text, message):
    with pytest.raises(g.InputError, match=message):
        g.read(stream(text), problem)


@pytest.mark.parametrize(
    "name", ["qbsolv", "cnf", "wcnf-2022", "qaplib", "orlib-scp", "cordeau-gqap", "points"]
)
def test_the_problem_is_inferred_where_the_file_settles_it(name):
    sample = SAMPLES[name]
    assert_same(g.read(stream(sample.text), **sample.options), sample.wanted)


def test_tsplib_headers_vary():
    text = "EDGE_WEIGHT_TYPE: EUC_2D\nDIMENSION: 4\nNODE_COORD_SECTION:\n"
    text += "1 0 0\n2 3.5 4\n3 1e1 1\n4 7 7.25"
    assert_same(SAMPLES["tsplib"].read(stream(text)), SAMPLES["tsplib"].wanted)


def test_repeated_edges_add_and_loops_are_ignored():
    assert_same(g.read(stream("2 3\n1 2 1\n2 1 2\n1 1 9\n"), "maxcut"), g.MaxCut([[0, 3], [3, 0]]))


def test_another_code_page_is_read_when_named():
    raw = "source,target\nŁódź,Kraków\n".encode("cp1250")
    assert g.read(stream(raw), "maxcut", encoding="cp1250").labels == ("Łódź", "Kraków")


def test_a_long_edge_list_equals_the_same_edges_given_directly():
    ends = np.random.default_rng(0).integers(0, 500, (20_000, 2))
    text = "u,v,w\n" + "".join(f"{u},{v},{u % 7}\n" for u, v in ends)
    assert_same(
        g.read(stream(text), "maxcut"),
        g.MaxCut.from_edges(ends, ends[:, 0] % 7, labels=map(str, range(500))),
    )


def test_arrays_saved_by_numpy_and_scipy(tmp_path):
    np.save(tmp_path / "a.npy", GRAPH)
    scipy.sparse.save_npz(tmp_path / "b.npz", scipy.sparse.csr_array(GRAPH))
    scipy.io.mmwrite(tmp_path / "c.mtx", GRAPH)
    for name in ("a.npy", "b.npz", "c.mtx"):
        assert_same(g.read(tmp_path / name, "maxcut"), g.MaxCut(GRAPH))
    np.savez(tmp_path / "d.npz", flow=A, distance=B)
    assert_same(g.read(tmp_path / "d.npz"), g.QAP(A, B))
    np.savez(tmp_path / "e.npz", points=POINTS, size=2)
    assert_same(g.read(tmp_path / "e.npz", "pmedian"), g.PMedian.from_points(POINTS, 2))
    np.save(tmp_path / "f.npy", np.array([{}]), allow_pickle=True)
    with pytest.raises(g.InputError, match="not safe to load"):
        g.read(tmp_path / "f.npy", "maxcut")


def test_archives_that_expand_without_end_are_refused_in_little_memory():
    zipped = io.BytesIO()
    with zipfile.ZipFile(zipped, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.npy", bytes(80 << 20))
    for raw in (bz2.compress(b"1 " * (1 << 20)) * 5000, zipped.getvalue()):
        tracemalloc.start()
        with pytest.raises(g.InputError, match="expands past the limit"):
            g.read(stream(raw), "maxcut")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 200e6


def read_or_refuse(raw, problem, **options):
    with contextlib.suppress(g.InputError):
        assert isinstance(g.read(stream(raw), problem, **options), g.Problem)


@settings(max_examples=300)
@given(
    st.binary(max_size=60) | st.text('0123456789 \n,;.-eph"', max_size=60),
    st.sampled_from([None, *KINDS]),
)
def test_any_bytes_give_a_problem_or_our_error(raw, problem):
    read_or_refuse(raw, problem)


PIECES = [
    "",
    "0",
    "1",
    "-1",
    "7",
    "0.5",
    "1e400",
    "9" * 25,
    "nan",
    "inf",
    "x",
    "\n",
    " ",
    ",",
    ";",
    '"',
    "\0",
    "#",
    "é",
]


@samples
@settings(max_examples=60)
@given(st.lists(st.tuples(st.integers(0, 200), st.sampled_from(PIECES)), min_size=1, max_size=3))
def test_any_damage_gives_a_problem_or_our_error(name, edits):
    parts = re.findall(r"[\w.]+|\W", SAMPLES[name].text)
    for at, piece in edits:
        parts[at % len(parts)] = piece
    read_or_refuse("".join(parts), SAMPLES[name].wanted.kind, **SAMPLES[name].options)
