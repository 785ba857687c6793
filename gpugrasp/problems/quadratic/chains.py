"""Simulated annealing whose moves are chains of flips. It is our own variant of ejection chains.

A chain flips a random variable, and goes on among the neighbours of those that it has flipped. It
takes the best improving flip if there is one, which repairs the constraints that the chain has
violated. Otherwise it takes an uphill flip: the one whose delta the chain has lowered most, which
moves a whole domain of strongly coupled variables. The chain is then cut back to its best prefix,
as in the search of Kernighan and Lin (1970), and the Metropolis rule accepts or rejects that.

A variable's field is what setting it to 1 adds to the objective, and is always exact. The search
moves `value`. After each step, `x` is the incumbent and `best_cost` is its cost, and the two
solutions differ only in variables that `flipped` holds.
"""

from gpugrasp.compiler.containers import (
    IndexedSet,
    Int8Array,
    Int32Array,
    Int64Array,
    IntList,
    SparseRows,
)
from gpugrasp.compiler.language import (
    Component,
    Random,
    Routine,
    given,
    part,
    row,
    scratch,
    shared,
    table,
)

_MAX_READS = 1 << 21  # A chain ends after this many, so that a step is short on any instance.
_SCALE = 256  # The temperature is in units of 1 / this.
_FEEDBACK_DIVISOR = 16  # The temperature rises and falls by 1 / this of itself.
_MAX_TEMPERATURE = 1 << 52
_MAX_THRESHOLD = 1 << 60


class RisingTemperature(Component):
    """A temperature that starts at 0, and then follows a target rate of accepted uphill moves.

    `AdaptiveTemperature` in its place gave worse cuts on three-dimensional spin glasses, in
    searches of a few chains for each variable.
    """

    random: Random = shared()
    value: int = 0

    def accepts(self, delta: int, odds: int) -> bool:
        """Decides on an uphill move. In the long run, about one in `odds` is accepted."""
        # A uniform variate plus a geometric one is roughly exponential.
        threshold = self.value * self.random.below(_SCALE) // _SCALE
        while self.random.below(2) and threshold < _MAX_THRESHOLD:
            threshold += self.value
        if delta <= threshold // _SCALE:
            self.value -= self.value // _FEEDBACK_DIVISOR
            return True
        if self.random.below(odds) == 0 or self.value < delta:
            self.value = min(self.value + self.value // _FEEDBACK_DIVISOR + 1, _MAX_TEMPERATURE)
        return False


class ChainAnnealing(Routine):
    n: int = given()
    steps: int = given()
    # One uphill chain in this many is to be accepted. The odds go linearly from first to last.
    first_odds: int = given()
    last_odds: int = given()
    uphill_bits: int = given()  # A chain makes fewer than 2 ** this uphill flips after its first.
    linear: Int64Array = table()
    couplings: SparseRows = table()
    x: Int8Array = row()
    cost: int = row()

    value: Int8Array = scratch("n")
    field: Int64Array = scratch("n")
    objective: int = 0
    # This holds the chain's variables in order, and then their neighbours, the candidates.
    reached: IntList = part(capacity="n")
    reached_by: Int32Array = scratch("n")  # This is the last chain that reached each variable.
    field_before: Int64Array = scratch("n")  # This was its field when that chain began.
    temperature: RisingTemperature = part()
    flipped: IndexedSet = part(capacity="n")
    best_cost: int = 0

    def start(self) -> None:
        for v in range(self.n):
            coupled = sum(weight * self.x[u] for u, weight in self.couplings.items(v))
            self.field[v] = self.linear[v] + coupled
            self.value[v] = self.x[v]
            self.objective += (2 * self.linear[v] + coupled) * self.x[v]
        self.objective //= 2  # Each coupling was met from both its ends.
        self.best_cost = self.objective

    def step(self, t: int) -> bool:
        length, best_length, delta = self.run_chain(t + 1)
        odds = self.first_odds + (self.last_odds - self.first_odds) * t // self.steps
        kept = best_length if delta <= 0 or self.temperature.accepts(delta, odds) else 0
        for at in range(kept, length):
            self.flip(self.reached[at])
        for at in range(kept):
            self.flipped.add(self.reached[at])
        if self.objective < self.best_cost:
            self.best_cost = self.objective
            for v in self.flipped:
                self.x[v] = self.value[v]
            self.flipped.clear()
        return t + 1 < self.steps

    def finish(self) -> None:
        self.cost = self.best_cost

    def run_chain(self, chain: int) -> tuple[int, int, int]:
        """Flips a chain. Returns its length, and the length and delta of its best prefix."""
        before = self.objective
        uphill_left = self.random.below(1 << self.random.below(self.uphill_bits + 1))
        self.reached.clear()
        self.reach(self.random.below(self.n), chain)
        at = length = best_length = best_delta = reads = 0
        while at >= 0 and 2 * length < self.n and reads < _MAX_READS:
            v = self.reached[at]
            self.reached[at] = self.reached[length]
            self.reached[length] = v
            length += 1
            if len(self.reached) < self.n:
                for u in self.couplings[v]:
                    self.reach(u, chain)
            uphill_left -= int(self.flip(v) >= 0 and length > 1)
            if length == 1 or self.objective - before < best_delta:
                best_delta = self.objective - before
                best_length = length
            at = self.next_candidate(length, may_go_uphill=uphill_left > 0)
            reads += len(self.reached)
        return length, best_length, best_delta

    def next_candidate(self, length: int, may_go_uphill: bool) -> int:
        """Returns the index in `reached` of the next variable to flip, or -1 to end the chain."""
        improving = most_lowered = -1
        least_delta = least_change = 0
        for at in range(length, len(self.reached)):
            v = self.reached[at]
            sign = 1 - 2 * self.value[v]
            if sign * self.field[v] < least_delta:
                least_delta = sign * self.field[v]
                improving = at
            if may_go_uphill and sign * (self.field[v] - self.field_before[v]) < least_change:
                least_change = sign * (self.field[v] - self.field_before[v])
                most_lowered = at
        return improving if improving >= 0 else most_lowered

    def reach(self, v: int, chain: int) -> None:
        if self.reached_by[v] != chain:
            self.reached_by[v] = chain
            self.field_before[v] = self.field[v]
            self.reached.append(v)

    def flip(self, v: int) -> int:
        """Returns the change in the objective."""
        sign = 1 - 2 * self.value[v]
        self.value[v] += sign
        self.objective += sign * self.field[v]
        for u, weight in self.couplings.items(v):
            self.field[u] += sign * weight
        return sign * self.field[v]
