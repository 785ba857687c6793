"""A greedy construction of our own: in a random order, each i takes its best free candidate.

It starts from the triples (i, i, i) and inserts, so the assignment is complete throughout. An index
is free until its owner has had its turn. An i with no free candidate keeps the triple that it has.
"""

from gpugrasp.compiler.containers import Int8Array, Int32Array
from gpugrasp.compiler.language import scratch
from gpugrasp.problems.three_index.triples import ANY_DELTA, J, K, TripleRoutine


class GreedyTriples(TripleRoutine):
    order: Int32Array = scratch("n")
    is_fixed: Int8Array = scratch("n")

    def start(self) -> None:
        for i in range(self.n):
            self.assignment.assign(i, i, i)
            other = self.random.below(i + 1)
            self.order[i], self.order[other] = self.order[other], i
        for i in self.order:
            for rank in range(self.candidate_count):
                j, k = self.candidates[i, rank, J], self.candidates[i, rank, K]
                if not (
                    self.is_fixed[self.assignment.owner_of_j[j]]
                    or self.is_fixed[self.assignment.owner_of_k[k]]
                ):
                    self.assignment.insert(i, j, k, ANY_DELTA)
                    break
            self.is_fixed[i] = 1
        self.save()
