"""LP, MPS, OPB and solution files, as other tools write them and as people mistype them."""

import io
import itertools
import shutil
from pathlib import Path

import dimod
import numpy as np
import pulp
import pytest

import gpugrasp as g
from tests.problems.integer.test_programs import MPS
from tests.support.helpers import best, python


def read(text, format="lp", **options):
    return g.read(io.StringIO(text), format=format, **options)


def lp(constraints, objective="Maximize\n 5 a + 4 b + 3 c", more=""):
    return f"{objective}\nSubject To\n {constraints}\n{more}Binaries\n a b c\nEnd\n"


@pytest.mark.parametrize(
    ("constraints", "holds"),
    [
        ("r: 2 a + 3 b + c + 2 <= 6", lambda a, b, c: 2 * a + 3 * b + c <= 4),
        ("r: -1 - a >= -1", lambda a, b, c: a == 0),
        ("1 <= a + b + c <= 2", lambda a, b, c: 1 <= a + b + c <= 2),
        ("r: 2 >= a + 2b >= 1", lambda a, b, c: 1 <= a + 2 * b <= 2),
        ("a + a - - b =< 2\n c => 1", lambda a, b, c: 2 * a + b <= 2 and c),
        ("a + b < 1\nLazy Constraints\n b + c = 1", lambda a, b, c: a + b <= 1 == b + c),
        ("r: c + [ 2 a * b - c ^ 2 ] <= 1", lambda a, b, c: a * b == 0),
        ("min: 1e1 a\n + .5E+1b \\ a remark <= 3\n <= 5", lambda a, b, c: a == 0),
        ("r:\u00a0a\u00a0+ b\u202f>= 2", lambda a, b, c: a and b),
    ],
)
def test_each_constraint_means_what_it_says(constraints, holds):
    problem = read(lp(constraints))
    for x in itertools.product((0, 1), repeat=3):
        assert (not problem.violations(x)) == bool(holds(*x))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (lp("2 (a + b) <= 3"), "line 4: .*parentheses"),
        (lp("a + b <= 3 + c"), "line 4: expected the end of the row"),
        (lp("a <= b"), "line 4: expected a number"),
        (lp("abc a + b <= 1"), "line 4: expected \\+, -"),
        (lp("a * b <= 1"), "line 4: expected \\+, -"),
        (lp("r: a = 1 -> b + c <= 1"), "line 4: indicator"),
        (lp("9007199254740993 a >= 1"), "past 2\\^53"),
        (lp("a >= 0", "min\n a + [ a * b ]"), "/ 2"),
        (lp("a >= 0", more="SOS\n s: S1:: a:1 b:2\n"), "line 5: nothing under SOS"),
        (lp("a >= 0", more="Weights\n a 1\n"), "line 6"),
        (lp("a >= 0")[:-4], "without End"),
        ("max: 2 a;\nr: a <= 3;\nint a;\n", "lp_solve"),
    ],
)
def test_what_is_not_understood_is_refused_with_its_line(text, words):
    with pytest.raises(g.InputError, match=words):
        read(text)


def test_bounds_and_names_of_every_form():
    text = """\\* a plan *\\
        min cost: x[1,2] - y(a_b) + end_time + 3 + w
        s.t.
        bounds
         -inf <= y(a_b) <= 4
         x[1,2] >= -2
         end_time = 7
         w free
         -5 <= w
        general x[1,2] y(a_b) w
        end"""
    assert best(read(text)).by_label == {"x[1,2]": -2, "y(a_b)": 4, "end_time": 7, "w": -5}


def knapsack():
    model = pulp.LpProblem("knapsack", pulp.LpMaximize)
    x, y = (model.add_variable(name, -1, 5, "Integer") for name in ("x_('a',_1)", "y"))
    model += 3 * x + 4 * y
    model += 2 * x + 3 * y <= 7
    return model


@pytest.mark.parametrize("options", [None, {}, {"with_objsense": True}])
def test_pulps_own_files_are_maximised(options, tmp_path):
    path = tmp_path / ("m.lp" if options is None else "m.mps")
    knapsack().writeLP(path) if options is None else knapsack().writeMPS(path, **options)
    assert best(g.read(path)).objective == 11


def test_dimods_own_file_is_its_model():
    cqm = dimod.generators.quadratic_assignment(*np.random.default_rng(1).random((2, 3, 3)))
    a, b = map(dimod.Binary, list(cqm.variables)[:2])
    cqm.add_constraint(3 * a * b - a <= 0, "product")
    cqm.relabel_constraints({old: f"r{at}" for at, old in enumerate(cqm.constraints)})
    problem = read(dimod.lp.dumps(cqm))
    for bits in itertools.product((0, 1), repeat=9):
        x = dict(zip(cqm.variables, bits, strict=True))
        assert problem.evaluate(x) == pytest.approx(cqm.objective.energy(x))
        assert (not problem.violations(x)) == cqm.check_feasible(x)


@pytest.mark.parametrize("sense", ["OBJSENSE MAXIMIZE", "OBJSENSE\n MAXIMIZE", "OBJSENSE  MAX"])
def test_an_mps_file_keeps_its_sense_unless_a_flag_turns_it(sense, warned):
    text = MPS.replace("OBJSENSE\n    MAX", sense)
    assert best(read(text, "mps")).objective == 27
    assert not warned()
    assert best(read(text, "mps", maximize=False)).objective == 2
    assert "not as it states" in warned()


def test_an_mps_file_names_its_objective():
    text = MPS.replace("ROWS\n", "OBJNAME\n profit\nROWS\n N other\n")
    assert best(read(text.replace("x mix 1", "x mix 1 other -9"), "mps")).objective == 27


@pytest.mark.parametrize(("lower", "feasible"), [("", True), (" LO bnd y 0\n", False)])
def test_a_lone_negative_upper_bound_frees_the_lower(lower, feasible):
    text = MPS.replace(" LO bnd y -2\n UP bnd y 9\n", f" UP bnd y -0.5\n{lower}")
    assert best(read(text, "mps")).feasible == feasible


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (MPS.replace("x profit 3", "x profit abc"), "abc"),
        (MPS.replace("ENDATA", "INDICATORS\n IF room x 1\nENDATA"), "INDICATORS"),
        ("* #variable= 1 #constraint= 2\n+1 x1 >= 1 ;\n", "counts 2 constraints"),
        ("* #variable= 1 #constraint= 1\nsoft: ;\n[2] +1 x1 >= 1 ;\n", "line 2: soft"),
    ],
)
def test_other_files_are_refused_by_their_cause(text, words):
    with pytest.raises(g.InputError, match=words):
        read(text, None)


@pytest.mark.parametrize("style", [0, 4])
def test_highs_own_solution_files_are_checked(cli, style):
    Path("m.lp").write_text(lp("a + b + c <= 2").replace(" a", " Objective"))
    code = f"""if True:
        import highspy, sys
        h = highspy.Highs()
        h.silent()
        h.readModel(sys.argv[1] + "/m.lp")
        h.run()
        h.writeSolution(sys.argv[1] + "/m.sol", {style})
    """
    python("-c", code, Path.cwd())
    assert "objective 9, as claimed" in cli("check m.lp m.sol").out
    Path("m.sol").write_text("objective value: ten\nb 1\n")
    assert "line 1: the objective is 'ten'" in cli("check m.lp m.sol").err


def test_a_name_with_a_blank_keeps_its_value():
    from gpugrasp.data.source import Source
    from gpugrasp.problems.integer.sol_files import read_solution

    file = io.StringIO("=obj= 5\nshift 1 4\nshift 1\n")
    file.name = "m.sol"
    problem = g.IntegerProgram([1, 1], labels=["shift", "shift 1"])
    assert read_solution(Source(file), problem).solution.tolist() == [1, 4]


def test_a_batch_is_known_by_its_data_and_by_its_whole_names(cli):
    Path("m#2.mps").write_text(MPS)
    shutil.copy("m#2.mps", "m.mps")
    line = "solve m#2.mps m.mps --rounds 1 --resume all.csv"
    assert "2 solved" in cli(line).out
    assert cli("check m#2.mps all.csv").out.count("as claimed") == 1
    assert "2 done before" in cli(line).out
    assert "other flags" in cli(f"{line} --minimize").err
    Path("m.mps").write_text(MPS.replace("12.5", "15"))
    assert "m.mps from other data" in cli(line).err
    assert len(g.read_results("all.csv")) == 2


@pytest.mark.parametrize(
    "header",
    ["OBJSENSE\n* profit\n\n  MAX", " OBJSENSE\n  MAX", "OBJSENSE MAX $ x", "OBJSENSE\n MAXIMUM"],
)
def test_the_sense_of_an_mps_file_is_found_in_any_layout(header):
    body = "ROWS\n N o\nCOLUMNS\n x o 1\nBOUNDS\n UI B x 3\nENDATA\n"
    assert best(read(f"NAME t\n{header}\n{body}", "mps")).objective == 3


def test_the_spellings_of_programmers_are_read():
    problem = read(lp("a + b == 1", "Maximize\n 3 * a + b + [ 4 b * c ] / 2.0"))
    assert [problem.evaluate(x) for x in ([1, 0, 0], [0, 1, 1])] == [3, 3]
    assert problem.violations([1, 1, 0])
    with pytest.raises(g.InputError, match="'binary' must start a line"):
        read("max\n x + y\nst\n x + y <= 4\ngeneral x binary y\nend\n")


@pytest.mark.parametrize("line", ["a 1,0", "a nan", "a=1"])
def test_a_bad_first_line_of_a_solution_is_no_title(line, cli):
    Path("m.lp").write_text(lp("a + b <= 2"))
    Path("m.sol").write_text(f"{line}\nb 1\n")
    assert cli("check m.lp m.sol").code == 2
