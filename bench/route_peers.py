"""Peers for tours and trees, in the form that `peers` describes."""

from time import perf_counter

import numpy as np


def distances(problem):
    return (problem._points.matrix() if problem._matrix is None else problem._matrix).astype(int)


def fast_tsp(problem, seconds, seed):
    import fast_tsp

    matrix = distances(problem)
    yield seconds, fast_tsp.find_tour(matrix, seconds, max_threads=2)


def pyvrp(problem, seconds, seed):
    import pyvrp

    matrix, n = distances(problem), problem.n
    data = pyvrp.ProblemData(
        [pyvrp.Location(0, 0) for _ in range(n)],
        [pyvrp.Client(k) for k in range(1, n)],
        [pyvrp.Depot(0)],
        [pyvrp.VehicleType(1)],
        [matrix],
        [0 * matrix],
    )
    found = pyvrp.solve(data, pyvrp.stop.MaxRuntime(seconds), seed, display=False)
    yield seconds, [0, *(1 + step.idx for step in found.best.routes()[0] if step.is_client())]


def routed(matrix, seconds=None):
    """By OR-Tools. With no time limit, it stops at the first local optimum."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    manager = pywrapcp.RoutingIndexManager(len(matrix), 1, 0)
    model = pywrapcp.RoutingModel(manager)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(matrix.tolist()))
    options = pywrapcp.DefaultRoutingSearchParameters()
    if seconds:
        guided = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
        options.local_search_metaheuristic = guided
        options.time_limit.FromMilliseconds(int(1000 * seconds))
    if (found := model.SolveWithParameters(options)) is None:
        return None
    tour, at = [], model.Start(0)
    while not model.IsEnd(at):
        tour.append(manager.IndexToNode(at))
        at = found.Value(model.NextVar(at))
    return tour


def ortools_routing(problem, seconds, seed):
    if tour := routed(distances(problem), seconds):
        yield seconds, tour


def networkx(problem, seconds, seed):
    """Mehlhorn's approximation, once. Like every tree, it is scored by its vertices."""
    import networkx as nx

    graph, edges = nx.Graph(), problem._graph
    graph.add_weighted_edges_from(
        zip(*(a.tolist() for a in (edges.u, edges.v, edges.lengths)), strict=True)
    )
    began = perf_counter()
    tree = nx.approximation.steiner_tree(graph, np.flatnonzero(problem._terminals).tolist())
    yield perf_counter() - began, np.array(tree)


def pcst_fast(problem, seconds, seed):
    """Once. Terminals are prizes that outweigh all edges."""
    import pcst_fast

    graph = problem._graph
    prizes = problem._prizes + problem._terminals * (graph.lengths.sum() + 1.0)
    ends, lengths = np.stack([graph.u, graph.v], axis=1), graph.lengths.astype(float)
    began = perf_counter()
    vertices, _ = pcst_fast.pcst_fast(ends, prizes, lengths, -1, 1, "strong", 0)
    yield perf_counter() - began, vertices
