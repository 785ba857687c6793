"""Prices each agent's capacity by the Lagrangian relaxation of the capacity constraints.

The multipliers come from our own variant of gradient ascent on a smoothed dual. Each job is shared
among the agents by a soft minimum, which sharpens from step to step, and each agent's step is
scaled by its own curvature. Prices are never negative, so any of them give a valid lower bound.
"""

import numpy as np

from gpugrasp.backends import rng
from gpugrasp.backends.arrays import Host
from gpugrasp.backends.clock import Clock

_JOBS_PER_AGENT = 2000  # A sample of this size gives nearly the same prices as all the jobs.
# The ascent takes a step for each of these widths of the soft minimum. Their unit is a fifth of the
# mean spread of a job's costs.
_SMOOTHING = np.cumprod(np.full(150, 0.96))
_MOMENTUM = 0.7


def capacity_prices(costs: Host, usage: Host, capacities: Host, clock: Clock) -> tuple[Host, float]:
    """Returns the prices and the lower bound that they give. The matrices are [agent, job]."""
    agents, jobs = costs.shape
    sampled = min(jobs, _JOBS_PER_AGENT * agents)
    sample = rng.keys(sampled, 0) % jobs if sampled < jobs else slice(None)
    prices = _ascend(costs[:, sample], usage[:, sample], capacities * (sampled / jobs), clock)
    bound = (costs + prices[:, None] * usage).min(axis=0).sum() - (prices * capacities).sum()
    return prices, float(bound)


def _ascend(costs: Host, usage: Host, capacities: Host, clock: Clock) -> Host:
    spread = float((costs.max(axis=0) - costs.min(axis=0)).mean())
    prices = best_prices = velocity = np.zeros(len(costs))
    best_bound = float(costs.min(axis=0).sum())
    longest_step = spread / max(float(usage.mean()), 1e-300)
    for smoothing in spread * 0.2 * _SMOOTHING:
        if not spread or clock.setup_expired():
            break
        priced = costs + prices[:, None] * usage
        least = priced.min(axis=0)
        if (bound := float(least.sum() - (prices * capacities).sum())) > best_bound:
            best_bound, best_prices = bound, prices
        # An eighth power stands in for exp, which need not round alike on all processors.
        shares = np.square(np.square(np.square(1 / (1 + (priced - least) / (8 * smoothing)))))
        shares /= shares.sum(axis=0)
        gradient = (shares * usage).sum(axis=1) - capacities
        curvature = (shares * (1 - shares) * usage * usage).sum(axis=1) / smoothing
        step = np.clip(gradient / np.maximum(curvature, 1e-100), -longest_step, longest_step)
        velocity = _MOMENTUM * velocity + step / 2
        prices = np.maximum(prices + velocity, 0)
    return best_prices
