"""Integer programs agree with brute force, with HiGHS, and with dimod and PuLP."""

import io
import itertools
import runpy
from pathlib import Path

import dimod
import numpy as np
import pulp
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import gpugrasp as g
from gpugrasp.backends.arrays import NumPyBackend
from gpugrasp.backends.clock import Clock
from gpugrasp.core.problem import Presolve
from gpugrasp.problems.integer.prices import primal_dual
from tests.end_to_end.test_brute_force import assert_optimal
from tests.support.helpers import ROOT, python
from tests.support.truth import case

MPS = """NAME example
OBJSENSE
    MAX
ROWS
 N profit
 L room
 E mix
COLUMNS
    m1 'MARKER' 'INTORG'
    x profit 3 room 2
    x mix 1
    y profit 4 room 3
    y mix -1
    m2 'MARKER' 'INTEND'
    spare room 1
RHS
    rhs room 12.5 mix -1
    rhs profit -10
RANGES
    rng mix 3
BOUNDS
 UP bnd x 9
 LO bnd y -2
 UP bnd y 9
ENDATA
"""
LP = """Minimize
 obj: x - 9 y + [ 2 y^2 + 4 x*y ] / 2
Subject To
 r: x + y >= 2
General
 x y
End
"""


def test_brute_force_agrees():
    for seed in range(10, 50):
        assert_optimal(case("integer-program", seed), rounds=6)


@pytest.mark.parametrize("seed", range(12))
def test_presolve_and_prices_keep_highs_optimum(seed):
    """Each has sparse constraints of either sense, variables of no cost, and a switch."""
    random = np.random.default_rng(seed)
    n = 20
    a = random.integers(-3, 6, (6, n)) * (random.random((6, n)) < 0.25)
    upper = np.where(np.arange(n) < 12, 1, 4)
    met = a @ random.integers(0, upper + 1)
    above = random.random(6) < 0.5
    constraints = [LinearConstraint(a, np.where(above, met, -np.inf), np.where(above, np.inf, met))]
    constraints.append(LinearConstraint([1, 1, 1, -3] + [0] * (n - 4), ub=0))
    constraints.append(LinearConstraint([1, 1, 1] + [0] * (n - 3), lb=1))
    c = random.integers(-9, 10, n) * (np.arange(n) > 2)
    exact = milp(c, constraints=constraints, bounds=Bounds(0, upper), integrality=1)
    result = g.solve(g.IntegerProgram(c, constraints=constraints, bounds=Bounds(0, upper)), seed=1)
    assert result.objective == (round(exact.fun) if exact.success else None)


def test_first_order_steps_come_close_to_the_relaxation():
    program = g.generate("integer-program", 400, m=6)._program
    x, duals = primal_dual(program, lambda: False)
    constraints = LinearConstraint(program.a, program.least, program.most)
    exact = milp(program.c, constraints=constraints, bounds=Bounds(0, 1)).fun
    reduced = program.c - duals @ program.a
    sides = np.where(np.isfinite(program.least), program.least, program.most)
    assert program.c @ x == pytest.approx(exact, rel=1e-3)
    assert duals @ sides + reduced[reduced < 0].sum() == pytest.approx(exact, rel=1e-3)


def _assignment(k):
    return np.vstack([np.kron(np.eye(k), np.ones(k)), np.kron(np.ones(k), np.eye(k))]), 1, 1


def _disguised(kind):
    random = np.random.default_rng(1)
    if kind == "Qap":
        flow, distance = (random.integers(0, 9, (3, 3)) * (1 - np.eye(3)) for _ in "fd")
        return np.zeros(9), -np.kron(flow, distance + distance.T), _assignment(3)
    c, constraints = (
        random.integers(1, 9, 9),
        (random.random((6, 9)) < 0.3) | np.eye(6, 9, dtype=bool),
    )
    if kind == "Quadratic":
        return c, random.integers(-9, 9, (9, 9)), (np.zeros((0, 9)), 0, 0)
    if kind == "packing":
        return c, np.zeros((9, 9)), (np.eye(8, 9) + np.eye(8, 9, 1), -np.inf, 1)
    return -c, np.zeros((9, 9)), (constraints, 1, np.inf)


@pytest.mark.parametrize("kind", ["Qap", "Quadratic", "SetCover", "packing"])
def test_a_model_in_disguise_goes_to_its_own_solver(kind):
    c, q, (a, least, most) = _disguised(kind)
    problem = g.IntegerProgram(
        c, Q=q, constraints=(a, least, most), bounds=(0, 1), offset=5, maximize=True
    )
    formulation = problem._formulate(NumPyBackend(), Clock(), Presolve.RECAST)
    assert formulation.kernel.name.startswith(kind.replace("packing", "SetCover"))
    every = map(np.array, itertools.product((0, 1), repeat=9))
    best = max(c @ x + x @ q @ x + 5 for x in every if ((least <= a @ x) & (a @ x <= most)).all())
    result = g.solve(problem, seed=1)
    assert result.objective == result.history[-1].objective == best
    assert g.solve(problem, initial=result, target=best).rounds == 0


def test_an_mps_file_with_ranges_a_sense_and_a_slack(cli):
    Path("m.mps").write_text(MPS)
    (record,) = cli("solve m.mps --json -o m.sol").records
    assert (record["objective"], record["by_label"]) == (27, {"x": 3, "y": 2, "spare": 0})
    assert "27, as claimed" in cli("check m.mps m.sol").out
    assert cli("solve m.mps --json --initial m.sol --target 27").records[0]["rounds"] == 0
    # This runs in a process of its own, since OR-Tools carries another build of HiGHS.
    code = """if True:
        import highspy, sys
        h = highspy.Highs()
        h.silent()
        h.readModel(sys.argv[1] + "/m.mps")
        assert h.readSolution(sys.argv[1] + "/m.sol", 0) == highspy.HighsStatus.kOk
        print(h.getSolution().col_value, h.getSolution().row_value)
    """
    assert python("-c", code, Path.cwd()).strip() == "[3.0, 2.0, 0.0] [12.0, 1.0]"
    Path("m.sol").write_text("=obj= 3\nx 9\n")
    assert "row 'room' is 18, but must be at most 12.5" in cli("check m.mps m.sol").out
    Path("m.sol").write_text("x 1\nz 2\n")
    assert "line 2" in cli("check m.mps m.sol").err


def test_a_slack_gets_its_value_and_keeps_it_in_a_file():
    result = g.solve(g.read(io.StringIO(MPS.replace(" L room", " E room"))))
    assert result.solution.tolist() == [3, 2, 0.5]
    assert g.Result.from_json(result.to_json()) == result


def test_an_lp_file_halves_its_quadratic_part():
    result = g.solve(g.read(io.StringIO(LP)), seed=1)
    assert result.objective == -20


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (MPS.replace("spare room 1", "spare room 1 profit 2"), "variable 'spare' is continuous"),
        (MPS.replace("ENDATA", ""), "ends without ENDATA"),
        (LP.replace(">= 2", ">= >= 2"), "line 4: expected a number"),
        ("min: 1 x1 ;\n1 x1 >= 1 ;\n1 x1 > 0 ;\n", "line 3: a row must end like"),
        ("min: 1 x1 ;\nx1 >= 1 ;\n", "line 2: expected a number"),
        ("min: 1 x1 ;\n1 x1 >= 1\n", "line 2: the last statement has no ;"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(text, complaint):
    with pytest.raises(g.InputError, match=complaint):
        g.read(io.StringIO(text))


def test_products_and_negations_in_an_opb_file():
    text = """min: 2 ~x1 -3 x2 x3 +4 x1 ~x4 x10 -1 x10 +1 x4 ;
        1 x1 x2 +2 ~x3 ~x4 +1 x10 >= 2 ;
        1 x1 +1 ~x2
          +1 x3 x3 = 2 ;"""
    problem = g.read(io.StringIO(text))
    values = []
    for x in itertools.product((0, 1), repeat=5):
        a, b, c, d, e = x
        value = 2 * (1 - a) - 3 * b * c + 4 * a * (1 - d) * e - e + d
        feasible = a * b + 2 * (1 - c) * (1 - d) + e >= 2 and a + 1 - b + c == 2
        assert (problem.evaluate(x), not problem.violations(x)) == (value, feasible)
        values += [value] * feasible
    assert g.solve(problem, seed=1).objective == min(values)


def test_the_nearest_miss_names_its_constraints():
    constraints = ([[2, 2], [1, 0]], [3, 0], [3, 5])
    result = g.solve(
        g.IntegerProgram([1, 1], constraints=constraints, row_labels=["odd", "fine"]), seed=1
    )
    assert (result.feasible, result.status) == (False, "stall")
    assert [words[:9] for words in result.violations] == ["row 'odd'"]


def test_the_tolerance_holds_on_the_users_own_coefficients():
    def most(bound):
        return g.solve(g.IntegerProgram([-1], constraints=([0.1], None, bound))).solution[0]

    assert (most(0.3), most(0.3 - 1e-7), most(0.3 - 1e-5)) == (3, 3, 2)


def test_an_unbounded_model_is_said_to_reach_its_working_bound(caplog):
    assert g.solve(g.IntegerProgram([-1, 1])).solution.tolist() == [10**6, 0]
    assert "variable 0 is at its working bound" in caplog.text


def test_negative_values_survive_a_checkpoint(tmp_path):
    problem = g.IntegerProgram([1, 1], bounds=([-70000, -3], 0))
    g.solve(problem, rounds=1, checkpoint=tmp_path / "state")
    assert g.solve(problem, resume=tmp_path / "state", rounds=1).solution.tolist() == [-70000, -3]


def test_the_cqm_sampler_agrees_with_dimods_exact_solver():
    (a, b, c), s = dimod.Binaries("abc"), dimod.Spin("s")
    k = dimod.Integer("k", lower_bound=-2, upper_bound=4)
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(k * k - 5 * k - 3 * a * b + 2 * s * k - c + 1.5)
    cqm.add_constraint(a * c + b * s + k <= 1, "mixed")
    cqm.add_constraint(a + b + c - 1 == 1, "two")
    samples = g.dimod.GraspCQMSampler(seed=1).sample_cqm(cqm, label="test")
    exact = dimod.ExactCQMSolver().sample_cqm(cqm).filter(lambda row: row.is_feasible)
    assert samples.first.energy == exact.first.energy
    assert samples.record.is_feasible.all()
    cqm.add_constraint(a + b + c >= 3)
    samples = g.dimod.GraspCQMSampler().sample_cqm(cqm, rounds=2)
    assert not samples.record.is_feasible.any()
    assert samples.info["violations"]
    assert samples.info["status"] != "infeasible"
    cqm.add_constraint(k * a <= 3)
    with pytest.raises(g.InputError, match="'k' is in a product, but is not binary"):
        g.dimod.GraspCQMSampler().sample_cqm(cqm)


def test_pulp_is_told_what_its_own_solvers_say_at_a_limit():
    model = pulp.LpProblem("small", pulp.LpMaximize)
    x, y = (model.add_variable(name, 0, 9, "Integer") for name in "xy")
    model += 3 * x + 4 * y + 1
    model += 2 * x + 3 * y <= 7
    solver = g.pulp.Solver(seed=1)
    assert model.solve(solver) == pulp.LpStatusOptimal
    assert (model.sol_status, pulp.value(model.objective)) == (pulp.LpSolutionIntegerFeasible, 11)
    model += 2 * x + 2 * y == 3
    assert (model.solve(solver), model.sol_status, x.value()) == (pulp.LpStatusNotSolved, 0, None)
    model += x >= 10
    assert model.solve(solver) == pulp.LpStatusInfeasible


def test_the_pulp_example_reaches_highs_optimum():
    model = runpy.run_path(ROOT / "examples" / "facilities_in_pulp.py")["model"]
    model.solve(pulp.HiGHS(msg=False))
    optimum = pulp.value(model.objective)
    model.solve(g.pulp.Solver(seed=1, rounds=12, target=optimum))
    assert model.valid()
    assert pulp.value(model.objective) == pytest.approx(optimum)
