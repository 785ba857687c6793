"""An assignment with a weight for each clause and a score for each flip, for a routine to search.

The `hard` clauses come first, and then the `soft` ones. A linear cost is a soft unit clause.
`literals[c]` holds 2v for each variable v of clause c, and `occurrences[v]` holds 2c for each
clause of v. An entry is 1 more where the literal is negated.

A variable's score is the weight of the clauses that its flip would satisfy, less the weight of
those that it would falsify. `flip` and `add_weight` keep the scores, the set of improving
variables and the sets of false clauses exact, and each visits only the clauses concerned.
"""

from gpugrasp.compiler.containers import IndexedSet, Int8Array, Int32Array, Int64Array, RaggedRows
from gpugrasp.compiler.language import Component, given, part, scratch, table

# These are the columns of `true_literals`, which are interleaved to share a cache line. Where a
# clause has one true literal, the XOR of the variables of its true literals is that variable.
COUNT, XOR = range(2)


class WeightedAssignment(Component):
    n: int = given()
    hard: int = given()
    soft: int = given()
    literals: RaggedRows = table()
    occurrences: RaggedRows = table()
    soft_costs: Int64Array = table()  # Soft clause s is clause hard + s.

    value: Int8Array = scratch("n")
    score: Int64Array = scratch("n")
    improving: IndexedSet = part(capacity="n")  # These variables have a score above 0.
    true_literals: Int32Array = scratch("hard + soft", 2)
    weight: Int64Array = scratch("hard + soft")  # These only steer the search.
    false_hard: IndexedSet = part(capacity="hard")
    false_soft: IndexedSet = part(capacity="soft")
    objective: int = 0  # The costs of the false soft clauses are added to this.

    def add_clause(self, c: int, weight: int) -> None:
        """Evaluates a clause for the first time. `value` must have been filled."""
        for literal in self.literals[c]:
            if self.value[literal >> 1] != literal & 1:
                self.true_literals[c, COUNT] += 1
                self.true_literals[c, XOR] ^= literal >> 1
        if self.true_literals[c, COUNT] == 0:
            self.mark_false(c)
        if weight > 0:
            self.add_weight(c, weight)

    def add_weight(self, c: int, amount: int) -> None:
        self.weight[c] += amount
        if self.true_literals[c, COUNT] == 1:
            self.add_score(self.true_literals[c, XOR], -amount)
        elif self.true_literals[c, COUNT] == 0:
            self.add_score_to_clause(c, amount)

    def flip(self, v: int) -> None:
        score_before = self.score[v]
        value = 1 - self.value[v]
        self.value[v] = value
        for occurrence in self.occurrences[v]:
            c = occurrence >> 1
            count = self.true_literals[c, COUNT]
            self.true_literals[c, XOR] ^= v
            if value != occurrence & 1:  # The literal has become true.
                self.true_literals[c, COUNT] = count + 1
                if count == 1:
                    self.add_score(self.true_literals[c, XOR] ^ v, self.weight[c])
                elif count == 0:
                    self.mark_satisfied(c)
                    self.add_score_to_clause(c, -self.weight[c])
            else:
                self.true_literals[c, COUNT] = count - 1
                if count == 2:
                    self.add_score(self.true_literals[c, XOR], -self.weight[c])
                elif count == 1:
                    self.mark_false(c)
                    self.add_score_to_clause(c, self.weight[c])
        # A second flip would undo this one, so the variable's own score changes its sign.
        self.add_score(v, -score_before - self.score[v])

    def add_score(self, v: int, amount: int) -> None:
        self.score[v] += amount
        if 0 < self.score[v] <= amount:  # The score has risen above 0.
            self.improving.add(v)
        elif amount < self.score[v] <= 0:  # It has fallen from above 0.
            self.improving.discard(v)

    def add_score_to_clause(self, c: int, amount: int) -> None:
        for literal in self.literals[c]:
            self.add_score(literal >> 1, amount)

    def mark_false(self, c: int) -> None:
        if c < self.hard:
            self.false_hard.add(c)
        else:
            self.false_soft.add(c - self.hard)
            self.objective += self.soft_costs[c - self.hard]

    def mark_satisfied(self, c: int) -> None:
        if c < self.hard:
            self.false_hard.discard(c)
        else:
            self.false_soft.discard(c - self.hard)
            self.objective -= self.soft_costs[c - self.hard]
