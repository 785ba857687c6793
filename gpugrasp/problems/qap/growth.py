"""Grows QAP layouts outward from one item, so that items with flows between them stay together.

This is our own randomised variant of the classic constructions for plant layout. The next item is
the one with the most flow to those already placed, and it takes its cheapest free place. Ties are
broken at random, so the first item is random too. A trajectory grows several layouts.

There are always as many free places as free items. `x` holds the best complete layout so far.
"""

from gpugrasp.compiler.containers import IndexedSet, Int32Array, Int64Array, RaggedRows
from gpugrasp.compiler.language import Routine, given, part, row, scratch, table

_INFINITY = 1 << 62
READS_PER_STEP = 1 << 20  # A step ends with a layout, or once it has read this many entries.


class LayoutGrowth(Routine):
    n: int = given()
    steps: int = given()  # A trajectory grows this many layouts.
    # These are the matrices of flows.py's `Flows`, with `a` in sparse form.
    terms: int = given()
    pairs: int = given()
    partners: RaggedRows = table()  # Row i lists the items with which item i has a flow.
    flows: Int64Array = table("pairs", "terms")  # Each entry of `partners` has a row.
    distances: Int64Array = table("terms", "n", "n")
    linear: Int64Array = table("n", "n")  # It is indexed by item and place.
    x: Int32Array = row("n")

    free_items: IndexedSet = part(capacity="n")
    free_places: IndexedSet = part(capacity="n")
    place_of: Int32Array = scratch("n")
    attraction: Int64Array = scratch("n")  # This is each item's flow to those already placed.
    added_cost: Int64Array = scratch("n")  # This is what the next item would add in each place.
    layout_cost: int = 0
    best_cost: int = _INFINITY
    kept_items: int = 0  # The first so many items of a layout take the places that they have in x.
    layouts: int = 0

    def start(self) -> None:
        """Begins a layout."""
        self.kept_items = self.items_to_keep()
        self.layout_cost = 0
        for k in range(self.n):
            self.free_items.add(k)
            self.free_places.add(k)
            self.attraction[k] = 0

    def step(self, t: int) -> bool:
        reads = 0
        while len(self.free_items) > 0:
            if reads >= READS_PER_STEP:
                return True
            item = self.most_attracted_item()
            self.evaluate_places(item)
            is_kept = self.n - len(self.free_items) < self.kept_items
            self.assign(item, self.x[item] if is_kept else self.cheapest_place(item))
            reads += self.n * (4 + len(self.partners[item]))  # Choosing takes about four passes.
        if self.layout_cost <= self.best_cost:
            self.store_layout()
        self.layouts += 1
        self.start()
        return self.layouts < self.steps

    def finish(self) -> None:
        """If time ran out in the first layout, the free items take any free places."""
        if self.best_cost == _INFINITY:
            for k, item in enumerate(self.free_items):
                self.place_of[item] = self.free_places[k]
            self.store_layout()

    def most_attracted_item(self) -> int:
        count = len(self.free_items)
        first = self.random.below(count)  # A cyclic scan from a random start breaks the ties.
        best = self.free_items[first]
        for k in range(first, first + count):
            item = self.free_items[k if k < count else k - count]
            best = item if self.attraction[item] > self.attraction[best] else best
        return best

    def evaluate_places(self, item: int) -> None:
        for place in range(self.n):
            self.added_cost[place] = self.linear[item, place]
        for pair in self.partners.entries(item):
            partner = self.partners.columns[pair]
            if partner not in self.free_items:
                origin = self.place_of[partner]
                for term in range(self.terms):
                    flow = self.flows[pair, term]
                    for place in range(self.n):
                        self.added_cost[place] += flow * self.distances[term, origin, place]

    def cheapest_place(self, item: int) -> int:
        """Returns the preferred place if it is free and among the cheapest, or else any of them."""
        cheapest = ties = 0
        least = _INFINITY
        for place in self.free_places:
            if self.added_cost[place] < least:
                least, ties = self.added_cost[place], 0
            if self.added_cost[place] == least:  # Reservoir sampling gives each the same chance.
                ties += 1
                cheapest = place if self.random.below(ties) == 0 else cheapest
        preferred = self.preferred_place(item)
        is_as_good = preferred in self.free_places and self.added_cost[preferred] == least
        return preferred if is_as_good else cheapest

    def assign(self, item: int, place: int) -> None:
        self.place_of[item] = place
        self.layout_cost += self.added_cost[place]
        self.free_items.discard(item)
        self.free_places.discard(place)
        for pair in self.partners.entries(item):
            for term in range(self.terms):
                self.attraction[self.partners.columns[pair]] += abs(self.flows[pair, term])

    def store_layout(self) -> None:
        self.best_cost = self.layout_cost
        for item in range(self.n):
            self.x[item] = self.place_of[item]

    def items_to_keep(self) -> int:
        return 0

    def preferred_place(self, item: int) -> int:
        return self.free_places[self.random.below(len(self.free_places))]


class LayoutRegrowth(LayoutGrowth):
    """A relinking. Each layout keeps a connected region of x, and grows the rest anew.

    An item prefers its place in the guide. The first layout replaces x even if it costs more.
    """

    guide: Int32Array = row("n")

    def items_to_keep(self) -> int:
        return self.n // 8 + self.random.below(self.n - self.n // 4)  # It keeps 1/8 to 7/8 of them.

    def preferred_place(self, item: int) -> int:
        return self.guide[item]

    def finish(self) -> None:
        """An incomplete layout is dropped, since x is a solution already."""
