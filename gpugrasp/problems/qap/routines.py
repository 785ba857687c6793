"""Layouts that grow outward from one item, so that items with flows between them stay together."""

from gpugrasp.compiler.language import Int32Array, Int64Array, Routine, given, row, scratch, table

_NONE = 1 << 62
STEP = 1 << 20  # A step ends with a layout, or once it has read so many entries.


class Growth(Routine):
    """Takes next the item that has the most flow to those placed, and gives it its cheapest place.
    The first item and its place are random, and so are ties."""

    n: int = given()
    terms: int = given()
    steps: int = given()  # layouts, of which the best is kept
    offsets: Int32Array = table()  # of the items with which each has flows
    partners: Int32Array = table()
    flows: Int64Array = table()  # [pair, term]
    distances: Int64Array = table()  # [term, place, place]
    linear: Int64Array = table()  # [item, place]
    x: Int32Array = row()

    items: Int32Array = scratch("n")  # those that are left, and likewise the places
    places: Int32Array = scratch("n")
    placed: Int32Array = scratch("n")  # an item's place, plus 1
    pull: Int64Array = scratch("n")
    price: Int64Array = scratch("n")
    left: int = 0
    best: int = _NONE
    total: int = 0
    kept: int = 0  # The first so many items of this layout stay where they are.
    layouts: int = 0

    def next_item(self) -> int:
        """Its index among those that are left."""
        found = first = self.random.below(self.left)
        for k in range(first, first + self.left):
            at = k if k < self.left else k - self.left
            if self.pull[self.items[at]] > self.pull[self.items[found]]:
                found = at
        return found

    def price_places(self, item: int) -> None:
        n = self.n
        for place in range(n):
            self.price[place] = self.linear[item * n + place]
        for at in range(self.offsets[item], self.offsets[item + 1]):
            other = self.placed[self.partners[at]] - 1
            for term in range(self.terms if other >= 0 else 0):
                flow = self.flows[at * self.terms + term]
                for place in range(n):
                    self.price[place] += flow * self.distances[(term * n + other) * n + place]

    def cheapest(self) -> int:
        """Its index among the places that are left."""
        found = ties = 0
        least = _NONE
        for k in range(self.left):
            price = self.price[self.places[k]]
            ties = 0 if price < least else ties
            least = min(least, price)
            if price == least:
                ties += 1
                found = k if self.random.below(ties) == 0 else found
        return found

    def settle(self, item_index: int, place_index: int) -> None:
        item = self.items[item_index]
        self.placed[item] = self.places[place_index] + 1
        self.left -= 1
        self.items[item_index] = self.items[self.left]
        self.places[place_index] = self.places[self.left]
        for at in range(self.offsets[item], self.offsets[item + 1]):
            for term in range(self.terms):
                self.pull[self.partners[at]] += abs(self.flows[at * self.terms + term])

    def begin_layout(self) -> None:
        self.kept = self.items_to_keep()
        self.left = self.n
        self.total = 0
        for k in range(self.n):
            self.items[k] = self.places[k] = k
            self.placed[k] = self.pull[k] = 0

    def place_next(self) -> int:
        """Returns about how many entries it has read."""
        stays = self.n - self.left < self.kept
        at = self.next_item()
        item = self.items[at]
        self.price_places(item)
        found = 0 if stays else self.cheapest()
        wanted = self.x[item] if stays else self.preferred(item)
        if stays or self.price[wanted] == self.price[self.places[found]]:
            for k in range(self.left):
                found = k if self.places[k] == wanted else found
        self.total += self.price[self.places[found]]
        self.settle(at, found)
        return self.n * (4 + self.offsets[item + 1] - self.offsets[item])

    def keep(self) -> None:
        self.best = self.total
        for item in range(self.n):
            self.x[item] = self.placed[item] - 1

    def items_to_keep(self) -> int:
        return 0

    def preferred(self, item: int) -> int:
        return self.places[self.random.below(self.left)]

    def start(self) -> None:
        self.begin_layout()

    def step(self, t: int) -> bool:
        reads = 0
        while self.left and reads < STEP:
            reads += self.place_next()
        if self.left:
            return True
        if self.total <= self.best:
            self.keep()
        self.layouts += 1
        self.begin_layout()
        return self.layouts < self.steps

    def finish(self) -> None:
        """If time ran out in the first layout, the items that are left take any places."""
        if self.best == _NONE:
            for k in range(self.left):
                self.placed[self.items[k]] = self.places[k] + 1
            self.keep()


class Regrowth(Growth):
    """Keeps a connected region of the solution, and grows the rest anew, again and again. An item
    takes the place that it has in the guide if that is free and as cheap as any."""

    guide: Int32Array = row()

    def preferred(self, item: int) -> int:
        return self.guide[item]

    def items_to_keep(self) -> int:
        return self.n // 8 + self.random.below(self.n - self.n // 4)

    def finish(self) -> None:
        """The solution stays as it is until a layout is complete."""
