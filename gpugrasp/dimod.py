"""Samplers for dimod, which need the extra `dimod`.

`gpugrasp.dimod.GraspSampler()` can take the place of `SimulatedAnnealingSampler()`.
"""

import inspect
from dataclasses import replace
from types import SimpleNamespace
from typing import Any, Self

import numpy as np

from gpugrasp.config import load_config
from gpugrasp.data.matrices import MAX_VARIABLES
from gpugrasp.errors import InputError, check_choice, check_integer, require
from gpugrasp.problems.integer.cqm import NearestMissProgram, from_cqm
from gpugrasp.problems.integer.program import TOLERANCE
from gpugrasp.problems.qubo.problem import QUBO
from gpugrasp.result import Result
from gpugrasp.runs.single import solve

__all__ = ["GraspCQMSampler", "GraspSampler"]

_dimod = require("dimod", "dimod", "the dimod sampler")

_OPTIONS = tuple(
    name for name in inspect.signature(solve).parameters if name not in ("problem", "initial")
)
# SimulatedAnnealingSampler takes these for its schedule, which here depends only on the instance.
_SCHEDULE = (
    *("beta_range", "num_sweeps", "num_sweeps_per_beta", "beta_schedule_type", "beta_schedule"),
    *("randomize_order", "proposal_acceptance_criteria"),
)
_OWN = ("num_reads", "initial_states", "initial_states_generator", "interrupt_function")
_CONNECTION = ("token", "endpoint", "region", "profile", "config_file", "solver", "client")
_MIN_SECONDS = 1.0
_SECONDS_PER_BIAS = 1e-5
_MAX_POOL_SIZE = 32  # Relinking all pairs of a larger pool would take most of the time.


class GraspSampler(_dimod.Sampler):  # type: ignore[misc, name-defined]
    """A dimod sampler that minimises a binary quadratic model.

    Parameters
    ----------
    **options
        The defaults for the options of `sample`.
    """

    def __init__(self, **options: Any) -> None:
        self._options = options

    @property
    def parameters(self) -> dict[str, list[str]]:
        return {name: [] for name in (*_OWN, *_OPTIONS, *_SCHEDULE)}

    @property
    def properties(self) -> dict[str, Any]:
        return {}

    def sample(self, bqm: Any, **options: Any) -> Any:
        """Returns the elite solutions of one run, best first, as a dimod `SampleSet`.

        They are good and different, and follow no Boltzmann distribution.

        Parameters
        ----------
        bqm
            The model.
        **options
            The options of `gpugrasp.solve`, and two more. `num_reads` is the number of samples,
            which are repeated if there are too few. `initial_states` warm-start the run, and set
            the default of `num_reads`. The options of an annealing schedule have no effect.
        """
        options = self.remove_unknown_kwargs(**self._options | options)
        reads = options.get("num_reads")
        generator = options.get("initial_states_generator", "random")
        check_integer("num_reads", reads, 1)
        check_choice("initial_states_generator", generator, ("none", "tile", "random"))
        variables = list(bqm.variables)
        starts = _initial_bits(options.get("initial_states"), variables)
        reads = reads or len(starts) or 1
        if generator == "none" and len(starts) < reads:
            raise InputError(f"num_reads is {reads}, but there are {len(starts)} initial states")
        if not variables:
            return _dimod.SampleSet.from_samples_bqm((np.empty((reads, 0), np.int8), []), bqm)

        given = {name: options[name] for name in _OPTIONS if name in options}
        config = load_config(given.get("config"))
        if config.pool_size is None and reads > 8:
            given["config"] = replace(config, pool_size=min(reads, _MAX_POOL_SIZE))
        if interrupt := options.get("interrupt_function"):
            given["callback"] = lambda progress: interrupt()
        result = solve(QUBO(bqm), initial=starts[:reads] if len(starts) else None, **given)
        bits = np.array([member.solution for member in result.elite], np.int8)
        bits = bits[np.sort(np.arange(reads) % len(bits))]

        values = 2 * bits - 1 if bqm.vartype is _dimod.SPIN else bits
        return _dimod.SampleSet.from_samples_bqm((values, variables), bqm, info=_info(result))


class GraspCQMSampler:
    """Minimises a constrained quadratic model here, in place of a hybrid sampler in the cloud.

    Parameters
    ----------
    **options
        The defaults for the options of `sample_cqm`. Those that choose a cloud solver are ignored.
    """

    def __init__(self, **options: Any) -> None:
        self._options = {key: value for key, value in options.items() if key not in _CONNECTION}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """There is no connection to close, but scripts for the hybrid sampler call this."""

    @property
    def solver(self) -> Any:
        """An object with a `name`, an `id` and `properties`, like the hybrid sampler's solver."""
        return SimpleNamespace(name="gpugrasp", id="gpugrasp", properties=self.properties)

    @property
    def client(self) -> Any:
        """An object with a method `close`, like the hybrid sampler's client."""
        return SimpleNamespace(close=self.close)

    def min_time_limit(self, cqm: Any) -> float:
        """Returns a time limit, in seconds, that leaves time to search once the model is set up.

        Unlike the hybrid sampler's, it is only advice: a shorter limit is accepted.

        Parameters
        ----------
        cqm
            The model.
        """
        return _MIN_SECONDS + _SECONDS_PER_BIAS * int(cqm.num_biases())

    @property
    def parameters(self) -> dict[str, list[str]]:
        return {name: [] for name in ("label", *_OPTIONS)}

    @property
    def properties(self) -> dict[str, Any]:
        return {
            "category": "hybrid",
            "supported_problem_types": ["cqm"],
            "minimum_time_limit_s": _MIN_SECONDS,
            "maximum_number_of_variables": MAX_VARIABLES,
        }

    def sample_cqm(
        self, cqm: Any, time_limit: float | None = None, label: str | None = None, **options: Any
    ) -> Any:
        """Returns the elite solutions of one run, best first, as a dimod `SampleSet`.

        If none is feasible, it holds the nearest miss, which is marked so, and
        `info["violations"]` says which constraints it violates.

        Parameters
        ----------
        cqm
            The model. Its constraints must be hard, and may multiply only binaries and spins.
        time_limit
            The time limit, in seconds.
        label
            A name for the run, which `info` repeats.
        **options
            The options of `gpugrasp.solve`.
        """
        variables = list(cqm.variables)
        if not variables:
            return _dimod.SampleSet.from_samples_cqm([{}], cqm)
        spins = np.array([cqm.vartype(v) is _dimod.SPIN for v in variables])
        binary = cqm.spin_to_binary(inplace=False) if spins.any() else cqm
        limit: dict[str, Any] = {} if time_limit is None else {"time_limit": time_limit}
        options = self._options | limit | options
        result = solve(from_cqm(binary), **options)
        if result.status == "infeasible":
            options["rounds"] = 2
            searched = solve(from_cqm(binary, NearestMissProgram), **options)
            result = replace(result, nearest_miss=searched.nearest_miss)
        lowest = [max(cqm.lower_bound(v), min(cqm.upper_bound(v), 0)) for v in variables]
        miss = np.ceil(lowest) if result.nearest_miss is None else result.nearest_miss
        values = np.array([member.solution for member in result.elite] or [miss])
        samples = (np.where(spins, 2 * values - 1, values), variables)
        found = _dimod.SampleSet.from_samples_cqm(samples, cqm, atol=TOLERANCE, rtol=0)
        found.info.update(
            _info(result),
            problem_label=label,
            violations=list(result.violations),
            run_time=round(1e6 * result.seconds),  # The hybrid sampler counts microseconds.
            charge_time=0,
            qpu_access_time=0,
        )
        return found


def _info(result: Result) -> dict[str, Any]:
    return {key: getattr(result, key) for key in ("seed", "backend", "status", "rounds", "seconds")}


def _initial_bits(states: Any, variables: list[Any]) -> Any:
    if states is None:
        return np.empty((0, len(variables)), np.int8)
    values, labels = _dimod.as_samples(states)
    if set(labels) != set(variables):
        raise InputError("initial_states must have the model's variables, and no others")
    if not np.isin(values, (-1, 0, 1)).all():
        raise InputError("initial_states must hold 0/1 or -1/+1")
    index = {label: at for at, label in enumerate(labels)}
    return (values[:, [index[label] for label in variables]] > 0).astype(np.int8)
