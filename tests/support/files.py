"""A small file in each text format, and the problem that it must give."""

from dataclasses import dataclass, field

import numpy as np

import gpugrasp as g


@dataclass
class Sample:
    text: str
    wanted: g.Problem
    options: dict = field(default_factory=dict)

    def read(self, source, **options):
        return g.read(source, self.wanted.kind, **self.options | options)


GRAPH = np.array([[0, 2.5, 0, -1], [2.5, 0, 3, 0], [0, 3, 0, 4], [-1, 0, 4, 0]])
Q = np.array([[-3, 2, 0], [2, 1, -4], [0, -4, 5]])
A, B = np.array([[1, 2, 3], [4, 5, 6], [7, 8, 9]]), np.array([[0, 3, 1], [3, 0, 2], [1, 2, 0]])
COSTS = np.array([[1.5, 4], [3, 2], [5, 6.25]])
POINTS = np.array([[0, 0], [3.5, 4], [10, 1], [7, 7.25]])
COVER = g.SetCover([[1, 0, 1, 0], [0, 1, 0, 1], [1, 1, 1, 0]], [2, 3, 4, 5])
GAP = g.GAP([[1, 2, 3], [4, 5, 6]], [[2, 2, 1], [1, 3, 2]], [4, 5])
PARTIAL = g.MaxSAT([[-1], [2, 3]], [4, 5], hard=[[1, -2]])
NAMES = ["NA", "007", "Zürich", "=1+1"]

SAMPLES = {
    "rudy": Sample("4 4\n1 2 2.5\n2 3 3\n3 4 4\n1 4 -1\n", g.MaxCut(GRAPH)),
    "dimacs": Sample(
        "c a ring\np edge 4 4\ne 1 2 2.5\ne 2 3 3\ne 3 4 4\ne 1 4 -1\n", g.MaxCut(GRAPH)
    ),
    "matrix-market": Sample(
        "%%MatrixMarket matrix coordinate real symmetric\n4 4 4\n2 1 2.5\n3 2 3\n4 3 4\n4 1 -1\n",
        g.MaxCut(GRAPH),
    ),
    "sparse-single": Sample("3 5\n1 1 -3\n1 2 2\n2 2 1\n2 3 -4\n3 3 5\n", g.QUBO(Q)),
    "orlib-bqp-multi": Sample(
        "2\n1 1\n1 1 7\n3 5\n1 1 -3\n1 2 2\n2 2 1\n2 3 -4\n3 3 5\n",
        g.QUBO(Q, maximize=True),
        {"instance": 2},
    ),
    "qbsolv": Sample("p qubo 0 3 3 2\n0 0 -3\n1 1 1\n2 2 5\n0 1 2\n1 2 -4\n", g.QUBO(np.triu(Q))),
    "cnf": Sample("p cnf 3 3\n1 -2 0\n-1 0\n2 3 0\n", g.MaxSAT([[1, -2], [-1], [2, 3]])),
    "wcnf-old-top": Sample("p wcnf 3 3 10\n10 1 -2 0\n4 -1 0\n5 2 3 0\n", PARTIAL),
    "wcnf-2022": Sample("h 1 -2 0\n4 -1 0\n5 2 3 0\n", PARTIAL),
    "qaplib": Sample("3\n1 2 3\n4 5 6\n7 8 9\n0 3 1\n3 0 2\n1 2 0\n", g.QAP(A, B)),
    "gap-single": Sample("2 3\n1 2 3\n4 5 6\n2 2 1\n1 3 2\n4 5\n", GAP),
    "orlib-gap-multi": Sample(
        "2\n1 1\n1\n1\n1\n2 3\n1 2 3\n4 5 6\n2 2 1\n1 3 2\n4 5\n", GAP, {"instance": 2}
    ),
    "cordeau-gqap": Sample(
        "3 2 2\n0 3 1\n3 0 2\n1 2 0\n0 4\n4 0\n1.5 4\n3 2\n5 6.25\n1 2 3\n4 5\n",
        g.GQAP(B, [[0, 8], [8, 0]], [1, 2, 3], [4, 5], costs=COSTS),
    ),
    "elloumi-ctap": Sample(
        "3\n2\n1.5 3 5\n4 2 6.25\n3 1\n2\n1 2 3\n4 5\n",
        g.GQAP(np.triu(B), [[0, 1], [1, 0]], [1, 2, 3], [4, 5], costs=COSTS),
    ),
    "orlib-pmed": Sample(
        "3 3 2\n1 2 9\n2 3 2\n2 1 4\n", g.PMedian([[0, 4, 6], [4, 0, 2], [6, 2, 0]], 2)
    ),
    "orlib-cap": Sample(
        "2 3\n99 7\n99 8\n5\n1.5 4\n5\n3 2\n5\n5 6.25\n", g.FacilityLocation(COSTS, [7, 8])
    ),
    "ufllib-simple": Sample(
        "2 3 0\n1 7 1.5 3 5\n2 8 4 2 6.25\n", g.FacilityLocation(COSTS, [7, 8])
    ),
    "tsplib": Sample(
        "NAME : four\nDIMENSION : 4\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n"
        "1 0 0\n2 3.5 4\n3 10 1\n4 7 7.25\nEOF\n",
        g.PMedian.from_points(POINTS, 2),
        {"size": 2},
    ),
    "mdplib-maxsum": Sample("3 2\n0 1 3\n0 2 1\n1 2 2\n", g.MaxSumDiversity(B, 2)),
    "mmdp-maxmin-pairs": Sample("3\n0 1 3\n0 2 1\n1 2 2\n", g.MaxMinDiversity(B, 2), {"size": 2}),
    "mmdp-maxmin-coords": Sample(
        "4\n2\n0 0 0\n1 3.5 4\n2 10 1\n3 7 7.25\n",
        g.MaxMinDiversity.from_points(POINTS, 2),
        {"size": 2},
    ),
    "orlib-scp": Sample("3 4\n2 3 4 5\n2\n1 3\n2\n2 4\n3\n1 2 3\n", COVER),
    "orlib-rail": Sample("3 4\n2 2 1 3\n3 2 2 3\n4 2 1 3\n5 1 2\n", COVER),
    "steiner-triple": Sample("4 2\n1 2 3\n2 3 4\n", g.SetCover([[1, 1, 1, 0], [0, 1, 1, 1]])),
    "ap3": Sample(
        "2\n1 2\n3 4\n5 6\n7 8\n", g.ThreeIndexAssignment([[[1, 2], [3, 4]], [[5, 6], [7, 8]]])
    ),
    "stp": Sample(
        "SECTION Graph\nNodes 3\nEdges 3\nE 1 2 3\nE 1 3 1\nE 2 3 2\nEND\n"
        "SECTION Terminals\nTerminals 2\nT 1\nT 2\nEND\nEOF\n",
        g.SteinerTree(B, [0, 1]),
    ),
    "metis": Sample("4 4 1\n2 2.5 4 -1\n1 2.5 3 3\n2 3 4 4\n1 -1 3 4\n", g.MaxCut(GRAPH)),
    "coo": Sample("# vartype=BINARY\n0 0 -3\n1 1 1\n2 2 5\n0 1 2\n1 2 -4\n", g.QUBO(np.triu(Q))),
    "pairs": Sample(
        "customer,site,cost\nNA,007,1.5\nNA,=1+1,4\nZürich,007,3\nZürich,=1+1,2\n",
        g.PMedian(COSTS[:2], 1, labels=["007", "=1+1"]),
        {"size": 1},
    ),
    "edges": Sample(
        "source,target,weight\nNA,007,2.5\n007,Zürich,3\nZürich,=1+1,4\nNA,=1+1,-1\n",
        g.MaxCut(GRAPH, labels=NAMES),
    ),
    "matrix": Sample(
        "name,NA,007,Zürich,=1+1\nNA,0,2.5,0,-1\n007,2.5,0,3,0\nZürich,0,3,0,4\n=1+1,-1,0,4,0\n",
        g.MaxCut(GRAPH, labels=NAMES),
    ),
    "points": Sample(
        "name,x,y,demand\nNA,0,0,5\n007,3.5,4,1\nZürich,10,1,2\n=1+1,7,7.25,3\n",
        g.PMedian.from_points(POINTS, 2, demand=[5, 1, 2, 3], labels=NAMES),
        {"size": 2},
    ),
}
TABLES = ("edges", "pairs", "matrix", "points", "coo")  # no header says how long they are
