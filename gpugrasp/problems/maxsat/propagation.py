"""A construction by unit propagation, after the decimation of Cai, Luo and Zhang (2017).

Each step assigns one variable. It satisfies a random hard unit clause if there is one, or else a
random soft one, or else gives a random variable a random value. Nothing is undone, so a conflict
leaves a false clause for the local search to repair.

A unit clause is one that is not yet satisfied, and that has one unassigned literal. Every unit
clause is in one of two lists, which may also hold clauses that have since been decided.
"""

from gpugrasp.compiler.containers import IndexedSet, Int8Array, Int32Array, IntList, RaggedRows
from gpugrasp.compiler.language import Routine, given, part, row, scratch, table


class UnitPropagation(Routine):
    # The formula is laid out as assignment.py describes. It has m clauses in all.
    n: int = given()
    m: int = given()
    hard: int = given()
    literals: RaggedRows = table()
    occurrences: RaggedRows = table()
    x: Int8Array = row()

    # This counts each clause's unassigned literals, and is 0 once the clause is satisfied.
    open_literals: Int32Array = scratch("m")
    hard_units: IntList = part(capacity="hard")
    soft_units: IntList = part(capacity="m")
    unassigned: IndexedSet = part(capacity="n")

    def start(self) -> None:
        for v in range(self.n):
            self.unassigned.add(v)
        for c in range(self.m):
            self.set_open_literals(c, len(self.literals[c]))

    def step(self, t: int) -> bool:
        literal = self.next_literal()
        v = literal >> 1
        self.x[v] = 1 - (literal & 1)
        self.unassigned.discard(v)
        for occurrence in self.occurrences[v]:
            c = occurrence >> 1
            if occurrence & 1 == literal & 1:
                self.open_literals[c] = 0
            elif self.open_literals[c] > 0:
                self.set_open_literals(c, self.open_literals[c] - 1)
        return len(self.unassigned) > 0

    def next_literal(self) -> int:
        while len(self.hard_units) > 0 or len(self.soft_units) > 0:
            is_hard = len(self.hard_units) > 0
            c = self.pop_random(self.hard_units) if is_hard else self.pop_random(self.soft_units)
            if self.open_literals[c] == 1:
                for literal in self.literals[c]:
                    if literal >> 1 in self.unassigned:
                        return literal
        v = self.unassigned[self.random.below(len(self.unassigned))]
        return 2 * v + self.random.below(2)

    def set_open_literals(self, c: int, count: int) -> None:
        self.open_literals[c] = count
        if count == 1 and c < self.hard:
            self.hard_units.append(c)
        elif count == 1:
            self.soft_units.append(c)

    def pop_random(self, units: IntList) -> int:
        at = self.random.below(len(units))
        c = units[at]
        units[at] = units[len(units) - 1]
        units.pop()
        return c
