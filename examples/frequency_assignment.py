"""Frequency assignment: give each transmitter a channel, so that neighbours interfere least.

A table of what each channel would cost each transmitter is kept between moves, so a move's delta
takes two look-ups.
"""

import numpy as np

import gpugrasp


@gpugrasp.compiled
def interference(channel, gap):
    total = 0
    for a in range(len(channel)):
        for b in range(a):
            total += max(0, gap[a, b] - abs(channel[a] - channel[b]))
    return total


@gpugrasp.compiled
def radiate(transmitter, channel, sign, gap, cost):
    for other, wanted in enumerate(gap[transmitter]):
        for near in range(max(0, channel - wanted + 1), min(cost.shape[1], channel + wanted)):
            cost[other, near] += sign * (wanted - abs(near - channel))


@gpugrasp.compiled
def prepare(channel, gap, cost):
    for transmitter, own in enumerate(channel):
        radiate(transmitter, own, 1, gap, cost)


@gpugrasp.compiled
def update(channel, transmitter, new, gap, cost):
    radiate(transmitter, channel[transmitter], -1, gap, cost)
    radiate(transmitter, new, 1, gap, cost)


@gpugrasp.compiled
def change(channel, transmitter, new, cost):
    return cost[transmitter, new] - cost[transmitter, channel[transmitter]]


def problem(transmitters=100, channels=12, seed=0):
    places = np.random.default_rng(seed).random((transmitters, 2))
    apart = np.linalg.norm(places[:, None] - places, axis=2)
    gap = (apart < 0.25).astype(int) + (apart < 0.1) - 2 * np.eye(transmitters, dtype=int)
    return gpugrasp.CustomProblem(
        gpugrasp.Assignment(transmitters, channels),
        interference,
        data={"gap": gap},
        deltas=change,
        state={"cost": np.zeros((transmitters, channels), int)},
        prepare=prepare,
        update=update,
    )


if __name__ == "__main__":
    print("interference", gpugrasp.solve(problem(), time_limit=1).objective)
