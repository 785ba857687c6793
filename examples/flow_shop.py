"""Flow-shop scheduling: order the jobs so that the last one leaves the last machine soonest."""

import numpy as np

import gpugrasp


@gpugrasp.compiled
def makespan(order, times):
    done = np.zeros(times.shape[1], np.int64)
    for job in order:
        t = 0
        for machine in range(times.shape[1]):
            t = max(t, done[machine]) + times[job, machine]
            done[machine] = t
    return done[-1]


def taillard(jobs, machines, seed):
    """The times of one of Taillard's instances, from his generator."""
    times = np.empty((machines, jobs), np.int64)
    for place in np.ndindex(times.shape):
        seed = 16807 * seed % 2147483647
        times[place] = 1 + int(seed / 2147483647 * 99)
    return times.T


def problem(jobs=20, machines=20, seed=479340445):
    data = {"times": taillard(jobs, machines, seed)}
    return gpugrasp.CustomProblem(gpugrasp.Ordering(jobs), makespan, data=data)


if __name__ == "__main__":
    print("makespan", gpugrasp.solve(problem(), time_limit=1).objective)
