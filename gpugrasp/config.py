"""The choice of strategies and their parameters, from Python objects or a TOML file."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, TypeAlias

from gpugrasp.construction.base import Construction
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
from gpugrasp.relinking.path import Mixed
from gpugrasp.search.annealing import Annealing
from gpugrasp.search.base import LocalSearch
from gpugrasp.search.best import BestImprovement
from gpugrasp.search.tabu import Tabu


def _by_name(*strategies: Any) -> dict[str, Any]:
    return {strategy.name: strategy for strategy in strategies}


STRATEGIES = {
    "construction": _by_name(SemiGreedy, SampleGreedy, Reactive),
    "local_search": _by_name(BestImprovement, Tabu, Annealing),
    "relinking": _by_name(NoRelinking, Mixed, Components),
}


@dataclass(frozen=True, kw_only=True)
class Config:
    """How to search. Whatever is None is chosen to suit the instance."""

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
    presolve: bool | None = None

    def __post_init__(self) -> None:
        for role in STRATEGIES:
            if getattr(self, role) is not None:
                object.__setattr__(self, role, _strategy(role, getattr(self, role)))
        check_integer("starts", self.starts, 1)
        check_integer("mates", self.mates, 0, 1000)
        check_integer("guides", self.guides, 1, 1000)
        check_integer("pool_size", self.pool_size, 1, 1000)
        check_number("pool_distance", self.pool_distance, 0, 1)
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
    presolve: bool = True


def _build(kind: Any, table: Mapping[str, Any], what: str) -> Any:
    names = [f.name for f in fields(kind)]
    for key in table:
        if key not in names:
            raise InputError(unknown(what, key, names) if names else f"unknown {what} {key!r}")
    return kind(**table)


def _strategy(role: str, choice: object) -> Any:
    """A strategy, from itself, its name, or a table of its name and parameters."""
    known = STRATEGIES[role]
    if isinstance(choice, tuple(known.values())):
        return choice
    table = dict(choice) if isinstance(choice, Mapping) else {"name": choice}
    if "name" not in table:
        raise InputError(f"{role} needs a name; choose from {', '.join(known)}")
    name = table.pop("name")
    check_choice(role, name, known)
    if "scheme" in table:
        table["scheme"] = _strategy(role, table["scheme"])
    return _build(known[name], table, f"{name} parameter")


def _given(config: Config) -> dict[str, Any]:
    return {name: value for name, value in vars(config).items() if value is not None}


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


def make_plan(config: Config, model: Model) -> Plan:
    settings, given = _given(Config(**model.defaults())), _given(config)
    if given.keys() & {"construction", "local_search"}:
        settings.pop("starts", None)  # sharing a start suits only the default search
    if "relinking" in given and given["relinking"].name != settings["relinking"].name:
        settings.pop("mates", None)
    plan = Plan(**settings | given)
    if reason := plan.relinking._refusal(model):
        raise InputError(f"relinking {plan.relinking.name!r} does not apply here: {reason}")
    return plan
