"""What a unit of each agent's capacity is worth, by the Lagrangian relaxation of capacities."""

from typing import Any

import numpy as np

from gpugrasp.backends import rng
from gpugrasp.backends.arrays import Host
from gpugrasp.backends.clock import Clock

_STEPS = 150
_JOBS_PER_AGENT = 2000  # A sample of so many gives nearly the same prices as all the jobs.


def capacity_prices(costs: Host, use: Host, capacities: Host, clock: Clock) -> tuple[Host, float]:
    """The prices, and the lower bound that they give. costs and use: [agent, job]."""
    agents, jobs = costs.shape
    sample: Any = slice(None)
    if jobs > _JOBS_PER_AGENT * agents:
        sample = rng.keys(_JOBS_PER_AGENT * agents, 0) % jobs
    share = use[:, sample].shape[1] / jobs
    prices = _ascend(costs[:, sample], use[:, sample], capacities * share, clock)
    bound = (costs + prices[:, None] * use).min(axis=0).sum() - (prices * capacities).sum()
    return prices, float(bound)


def _ascend(costs: Host, use: Host, capacities: Host, clock: Clock) -> Host:
    """Climbs a smoothed dual, in which each job is shared out by a softened minimum, with a step
    scaled by each agent's own curvature."""
    costs = costs.astype(np.float64)
    use = use.astype(np.float64)
    spread = float((costs.max(axis=0) - costs.min(axis=0)).mean())
    prices = best_prices = velocity = np.zeros(len(costs))
    best = float(costs.min(axis=0).sum())
    unit = spread / max(float(use.mean()), 1e-300)
    for softness in spread * 0.2 * np.cumprod(np.full(_STEPS if spread else 0, 0.96)):
        if clock.setup_expired():
            break
        priced = costs + prices[:, None] * use
        least = priced.min(axis=0)
        if (bound := float(least.sum() - (prices * capacities).sum())) > best:
            best, best_prices = bound, prices
        # A power of a ratio stands in for exp, which need not round alike on all processors.
        shares = np.square(np.square(np.square(1 / (1 + (priced - least) / (8 * softness)))))
        shares /= shares.sum(axis=0)
        excess = (shares * use).sum(axis=1) - capacities
        curvature = (shares * (1 - shares) * use * use).sum(axis=1) / softness
        step = np.clip(excess / np.maximum(curvature, 1e-100), -unit, unit)
        velocity = 0.7 * velocity + 0.5 * step
        prices = np.maximum(prices + velocity, 0)
    return best_prices
