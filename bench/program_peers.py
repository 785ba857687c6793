"""Peers for integer programs, in the form that `peers` describes. HiGHS is there."""

import tempfile
from pathlib import Path

import numpy as np

from bench import formulations


def _terms(columns, values):
    terms = [f"{value:+.17g} x{j}" for j, value in zip(columns, values, strict=True)]
    return "\n ".join(" ".join(terms[k : k + 20]) for k in range(0, len(terms), 20))


def _write_lp(folder, model, q=None):
    objective = _terms(range(len(model.costs)), model.costs)
    if q is not None and q.nnz:
        pairs = zip(q.row, q.col, 2 * q.data, strict=True)
        objective += "\n + [" + "\n".join(f" {v:+.17g} x{i} * x{j}" for i, j, v in pairs) + " ] / 2"
    lines = ["Minimize", f" obj: {objective}", "Subject To"]
    for at, (low, high) in enumerate(zip(model.low, model.high, strict=True)):
        entries = slice(*model.rows.indptr[at : at + 2])
        terms = _terms(model.rows.indices[entries], model.rows.data[entries])
        sides = [("=", low)] if low == high else [(">=", low), ("<=", high)]
        lines += [
            f" r{at}_{k}: {terms} {sign} {side:.17g}"
            for k, (sign, side) in enumerate(sides)
            if terms and np.isfinite(side)
        ]
    bounds = enumerate(zip(*np.broadcast_arrays(*model.bounds, model.costs)[:2], strict=True))
    lines += ["Bounds", *(f" {low:.17g} <= x{j} <= {high:.17g}" for j, (low, high) in bounds)]
    lines += ["Generals", *(f" x{j}" for j in range(len(model.costs))), "End", ""]
    (path := Path(folder, "model.lp")).write_text("\n".join(lines))
    return str(path)


def scip(problem, seconds, seed):
    """It takes a quadratic objective as it is."""
    import pyscipopt

    model, solver = formulations.program(problem, linearise=False), pyscipopt.Model()
    solver.hideOutput()
    with tempfile.TemporaryDirectory() as folder:
        solver.readProblem(_write_lp(folder, model, problem._program.q.tocoo()))
    solver.setParams({"limits/time": seconds, "randomization/randomseedshift": seed})
    variables = {variable.name: variable for variable in solver.getVars()}
    solver.optimize()
    for found in reversed(solver.getSols()[:20]):
        values = [solver.getSolVal(found, variables[f"x{j}"]) for j in range(problem.n)]
        yield min(solver.getSolTime(found), seconds), np.rint(values)


def local_mip(problem, seconds, seed):
    """Its clock counts the reading of its file."""
    import localmip_py

    model, solver = formulations.linear(problem), localmip_py.LocalMIP()
    with tempfile.TemporaryDirectory() as folder, formulations.silenced():
        solver.set_model_file(_write_lp(folder, model))
        solver.set_time_limit(seconds)
        solver.set_random_seed(seed + 1)
        solver.set_log_obj(False)
        solver.set_sol_path(str(path := Path(folder, "found.sol")))
        solver.run()
        lines = path.read_text().splitlines() if solver.is_feasible() else None
    if lines is not None:
        values = np.zeros(len(model.costs))
        for name, value in (line.split() for line in lines if line.startswith("x")):
            values[int(name[1:])] = float(value)
        yield seconds, model.decode(np.rint(values))


def cp_sat(problem, seconds, seed):
    """Through the interface that scales real coefficients. Eight workers, as in `peers`."""
    from ortools.linear_solver.python import model_builder

    model, built = formulations.linear(problem), model_builder.Model()
    lower, upper, costs = (a.astype(float) for a in np.broadcast_arrays(*model.bounds, model.costs))
    rows = formulations.sp.csr_matrix(model.rows)
    built.helper.fill_model_from_sparse_data(lower, upper, costs, model.low, model.high, rows)
    for j in range(len(costs)):
        built.helper.set_var_integrality(j, True)
    solver = model_builder.Solver("sat")
    solver.set_time_limit_in_seconds(seconds)
    solver.set_solver_specific_parameters(f"num_workers:8 random_seed:{seed}")
    if solver.solve(built).name in ("OPTIMAL", "FEASIBLE"):
        values = [solver.value(built.var_from_index(j)) for j in range(problem.n)]
        yield min(solver.wall_time, seconds), np.rint(values)
