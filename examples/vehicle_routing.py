"""Vehicle routing with time windows. One order lists all the customers, and a vehicle goes back
to the depot whenever the next customer would overload it or be reached too late."""

import numpy as np

import gpugrasp


@gpugrasp.compiled
def driven(order, distance, load, opens, closes, capacity):
    depot = len(order)
    total, here, carried, clock = 0, depot, 0, 0
    for customer in order:
        late = clock + distance[here, customer] > closes[customer]
        if late or carried + load[customer] > capacity:
            total += distance[here, depot]
            here, carried, clock = depot, 0, 0
        total += distance[here, customer]
        clock = max(clock + distance[here, customer], opens[customer])
        carried += load[customer]
        here = customer
    return total + distance[here, depot]


def problem(customers=60, seed=0):
    random = np.random.default_rng(seed)
    places = random.integers(0, 100, (customers + 1, 2))
    opens = random.integers(0, 400, customers)
    data = {
        "distance": np.linalg.norm(places[:, None] - places, axis=2).round().astype(int),
        "load": random.integers(1, 20, customers),
        "opens": opens,
        "closes": opens + 150,
        "capacity": 100,
    }
    return gpugrasp.CustomProblem(gpugrasp.Ordering(customers), driven, data=data)


if __name__ == "__main__":
    print("distance", gpugrasp.solve(problem(), time_limit=1).objective)
