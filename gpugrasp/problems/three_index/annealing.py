"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) whose move inserts a triple.

Most trials draw a candidate, and draw those of low reduced cost more often. `x` and `cost` always
hold the best assignment so far.
"""

from gpugrasp.compiler.containers import CoolingSchedule
from gpugrasp.compiler.language import given, part
from gpugrasp.problems.three_index.triples import J, K, TripleRoutine

TRIALS_PER_STEP = 256
_HALVINGS = 5  # The temperature halves this many times in a search.
_RANDOM_ONE_IN = 8  # One trial in this many ignores the candidates, so no triple is out of reach.


class TripleAnnealing(TripleRoutine):
    steps: int = given()
    spread: int = given()  # The reduced costs of one i's candidates span about so much.
    first_temperature: float = given()  # It is a multiple of the spread.
    cooling: CoolingSchedule = part(halvings=_HALVINGS)

    def start(self) -> None:
        self.load()

    def step(self, t: int) -> bool:
        temperature = self.spread * self.first_temperature * self.cooling.factor(t)
        for _ in range(TRIALS_PER_STEP):
            i = self.random.below(self.n)
            rank = self.random.below(1 + self.random.below(self.candidate_count))
            j, k = self.candidates[i, rank, J], self.candidates[i, rank, K]
            if self.random.below(_RANDOM_ONE_IN) == 0:
                j = self.random.below(self.n)
                k = self.assignment.ks[i] if self.random.below(2) else self.random.below(self.n)
            self.assignment.insert(i, j, k, int(temperature * self.random.exponential()))
            if self.assignment.total < self.cost:
                self.save()
        return t + 1 < self.steps
