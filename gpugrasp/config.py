"""The choice of strategies and their parameters, from Python objects or a TOML file."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from gpugrasp.backends.arrays import BLOCKED
from gpugrasp.construction.base import Construction
from gpugrasp.construction.biased import Biased, Cardinality
from gpugrasp.construction.long_term_memory import LongTermMemory
from gpugrasp.construction.perturbation import Perturbation
from gpugrasp.construction.proportional import Proportional
from gpugrasp.construction.random_plus_greedy import RandomPlusGreedy
from gpugrasp.construction.reactive import Reactive
from gpugrasp.construction.sample_greedy import SampleGreedy
from gpugrasp.construction.semi_greedy import SemiGreedy
from gpugrasp.errors import (
    InputError,
    check_choice,
    check_flag,
    check_integer,
    check_number,
    unknown,
)
from gpugrasp.problems.protocol import Model
from gpugrasp.relinking.base import NoRelinking, Relinking
from gpugrasp.relinking.components import Components
from gpugrasp.relinking.path import Backward, Both, Forward, Mixed
from gpugrasp.search.annealing import Annealing
from gpugrasp.search.base import LocalSearch
from gpugrasp.search.best import BestImprovement
from gpugrasp.search.first import FirstImprovement
from gpugrasp.search.ils import ILS, VNS
from gpugrasp.search.sampled import Sampled
from gpugrasp.search.tabu import Tabu
from gpugrasp.search.variable_depth import VariableDepth
from gpugrasp.search.vnd import VND
from gpugrasp.search.weighting import Weighting


def _by_name(*strategies: Any) -> dict[str, Any]:
    return {strategy.name: strategy for strategy in strategies}


STRATEGIES = {
    "construction": _by_name(
        SemiGreedy,
        Cardinality,
        SampleGreedy,
        RandomPlusGreedy,
        Proportional,
        Reactive,
        LongTermMemory,
        Biased,
        Perturbation,
    ),
    "local_search": _by_name(
        BestImprovement,
        FirstImprovement,
        Sampled,
        VND,
        VNS,
        Tabu,
        Annealing,
        ILS,
        VariableDepth,
        Weighting,
    ),
    "relinking": _by_name(NoRelinking, Forward, Backward, Both, Mixed, Components),
}

PRESETS: dict[str, dict[str, Any]] = {
    "default": {},
    # Algorithm 6 with Algorithms 1, 3 and 5, as the chapter prints them.
    "chapter": {
        "construction": "semi-greedy",
        "local_search": "best",
        "relinking": {"name": "mixed", "margin": 0},
        "mates": 0,
        "guides": 1,
        "guide_choice": "uniform",
        "replacement": "worst",
        "post_optimization": "end",
        "restart": 0,
        "presolve": False,
    },
}


@dataclass(frozen=True, kw_only=True)
class Config:
    """How to search. Whatever is None is taken from `preset`, or chosen to suit the instance."""

    preset: str | None = None
    construction: Construction | str | None = None
    local_search: LocalSearch | str | None = None
    relinking: Relinking | str | None = None
    starts: int | None = None
    mates: int | None = None
    guides: int | None = None
    guide_choice: str | None = None
    pool_size: int | None = None
    pool_distance: float | None = None
    replacement: str | None = None
    post_optimization: int | str | None = None
    restart: int | None = None
    presolve: bool | None = None

    def __post_init__(self) -> None:
        if self.preset is not None:
            check_choice("preset", self.preset, PRESETS)
            for name, value in PRESETS[self.preset].items():
                if getattr(self, name) is None:
                    object.__setattr__(self, name, value)
        for role in STRATEGIES:
            if getattr(self, role) is not None:
                object.__setattr__(self, role, _strategy(role, getattr(self, role)))
        check_integer("starts", self.starts, 1)
        check_integer("mates", self.mates, 0, 1000)
        check_integer("guides", self.guides, 1, 1000)
        check_integer("pool_size", self.pool_size, 1, 1000)
        check_number("pool_distance", self.pool_distance, 0, 1)
        check_integer("restart", self.restart, 0)
        check_flag("presolve", self.presolve)
        if self.guide_choice is not None:
            check_choice("guide_choice", self.guide_choice, ("uniform", "distance"))
        if self.replacement is not None:
            check_choice("replacement", self.replacement, ("worst", "similar"))
        if isinstance(self.post_optimization, str):
            check_choice("post_optimization", self.post_optimization, ("none", "end"))
        else:
            check_integer("post_optimization", self.post_optimization, 1)


ConfigSource: TypeAlias = Config | str | os.PathLike[str] | None


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A configuration with nothing left open."""

    construction: Construction
    local_search: LocalSearch
    relinking: Relinking
    starts: int | None = None
    mates: int = 0
    guides: int = 1
    guide_choice: str = "uniform"
    pool_size: int = 12
    pool_distance: float = 0.01
    replacement: str = "similar"
    post_optimization: int | str = 1
    restart: int = 12
    presolve: bool = True

    def kernels(self, model: Model) -> set[str]:
        """The names of those that its steps launch."""
        steps = (self.construction, self.local_search, self.relinking)
        algorithms = {name for step in steps for name in step._kernels(model)}
        if model.bar != BLOCKED and model.weighted_steps:
            algorithms.add("Weighting")  # which repairs
        return {f"{algorithm}<{model.kernel}>" for algorithm in algorithms}


def _build(kind: Any, table: Mapping[str, Any], what: str) -> Any:
    names = [f.name for f in fields(kind)]
    for key in table:
        if key not in names:
            raise InputError(unknown(what, key, names) if names else f"unknown {what} {key!r}")
    for f in fields(kind):
        if table.get(f.name, 0) is None and f.default is not None:
            raise InputError(f"{what} {f.name} needs a value")
    return kind(**table)


def _strategy(role: str, choice: object) -> Any:
    """A strategy, from itself, its name, or a table of its name and parameters."""
    known = STRATEGIES[role]
    if isinstance(choice, tuple(known.values())):
        return choice
    table: dict[str, Any] = dict(choice) if isinstance(choice, Mapping) else {"name": choice}
    if "name" not in table:
        raise InputError(f"{role} needs a name; choose from {', '.join(known)}")
    name = table.pop("name")
    check_choice(role, name, known)
    if "scheme" in table:
        table["scheme"] = _strategy(role, table["scheme"])
    return _build(known[name], table, f"{name} parameter")


def _given(config: Config) -> dict[str, Any]:
    return {k: value for k, value in vars(config).items() if value is not None and k != "preset"}


def load_config(source: ConfigSource, **overrides: Any) -> Config:
    """A name among the overrides keeps the parameters that the source gives that strategy."""
    if source is None or isinstance(source, Config):
        config = source or Config()
    elif isinstance(source, str | os.PathLike):
        try:
            table = tomllib.loads(Path(source).read_text(encoding="utf-8-sig"))
            config = _build(Config, table, "setting")
        except OSError as error:
            raise InputError(f"{source}: {error.strerror}") from None
        except ValueError as error:
            raise InputError(f"{source}: {error}") from None
    else:
        raise InputError(f"config must be a Config or the path of a TOML file, not {source!r}")
    changes = {
        role: choice
        for role, choice in overrides.items()
        if choice is not None and choice != getattr(getattr(config, role), "name", None)
    }
    return replace(config, **changes)


_plans: dict[tuple[Config, str], Plan] = {}


def make_plan(config: Config, model: Model) -> Plan:
    defaults = model.defaults()
    key = (config, repr(defaults))
    if key not in _plans:  # checking every field anew would dwarf a small solve
        settings, given = _given(Config(**defaults)), _given(config)
        if given.keys() & {"construction", "local_search"}:
            settings.pop("starts", None)  # sharing a start suits only the default search
        if "relinking" in given and given["relinking"].name != settings["relinking"].name:
            settings.pop("mates", None)
        if len(_plans) > 1000:
            _plans.clear()
        _plans[key] = Plan(**settings | given)
    plan = _plans[key]
    for role, strategy in (("local search", plan.local_search), ("relinking", plan.relinking)):
        if reason := strategy._refusal(model):
            raise InputError(f"{role} {strategy.name!r} does not apply here: {reason}")
    return plan


def plan_table(plan: Plan) -> dict[str, Any]:
    """The plan in the form of a TOML file, with None for what follows the instance."""

    def table(value: Any) -> Any:
        if isinstance(value, Construction | LocalSearch | Relinking):
            return {"name": value.name} | {key: table(item) for key, item in vars(value).items()}
        if isinstance(value, tuple):
            return [table(item) for item in value]
        return value.item() if isinstance(value, np.generic) else value

    return {key: table(value) for key, value in vars(plan).items()}


def plan_from_table(table: Mapping[str, Any]) -> Plan:
    return Plan(**_given(_build(Config, table, "setting")))
