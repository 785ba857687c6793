"""The choice of strategies and their parameters, from Python objects or a TOML file."""

import importlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, Literal, TypeAlias

from gpugrasp.errors import InputError, check_choice, check_flag, check_integer, unknown
from gpugrasp.strategies.base import Construction, LocalSearch, Relinking
from gpugrasp.strategies.names import ConstructionName, PresetName, RelinkingName, SearchName
from gpugrasp.strategies.steps import check_fields, integer, number, one_of

# These are the modules of gpugrasp.strategies and the classes, by role and name. Importing them all
# would take a tenth of a small solve's time.
STRATEGIES = {
    "construction": {
        "semi-greedy": "construction.semi_greedy.SemiGreedy",
        "cardinality": "construction.biased.Cardinality",
        "sample-greedy": "construction.sample_greedy.SampleGreedy",
        "random-plus-greedy": "construction.semi_greedy.RandomPlusGreedy",
        "proportional": "construction.proportional.Proportional",
        "reactive": "construction.reactive.Reactive",
        "long-term-memory": "construction.proportional.LongTermMemory",
        "biased": "construction.biased.Biased",
        "perturbation": "construction.perturbation.Perturbation",
        "uniform": "construction.uniform.Uniform",
        "classwise": "construction.classwise.Classwise",
        "propagation": "specialised.Propagation",
        "growth": "specialised.Growth",
        "tailored": "specialised.TailoredConstruction",
    },
    "local_search": {
        "best": "search.best.BestImprovement",
        "first": "search.first.FirstImprovement",
        "sampled": "search.sampled.Sampled",
        "vnd": "search.vnd.VND",
        "vns": "search.ils.VNS",
        "tabu": "search.tabu.Tabu",
        "annealing": "search.annealing.Annealing",
        "ils": "search.ils.ILS",
        "variable-depth": "search.variable_depth.VariableDepth",
        "weighting": "search.weighting.Weighting",
        "adaptive": "search.adaptive.AdaptiveAnnealing",
        "dynamic-weights": "specialised.DynamicWeights",
        "fixing": "specialised.Fixing",
        "chains": "specialised.Chains",
        "tailored": "specialised.TailoredSearch",
    },
    "relinking": {
        "none": "relinking.path.NoRelinking",
        "forward": "relinking.path.Forward",
        "backward": "relinking.path.Backward",
        "both": "relinking.path.Both",
        "mixed": "relinking.path.Mixed",
        "components": "relinking.components.Components",
        "halfway": "relinking.halfway.Halfway",
        "regrowth": "specialised.Regrowth",
        "tailored": "specialised.TailoredRelinking",
    },
}

_KINDS: dict[str, type] = {
    "construction": Construction,
    "local_search": LocalSearch,
    "relinking": Relinking,
}

PRESETS: dict[str, dict[str, Any]] = {
    "default": {},
    # This is Algorithm 6 with Algorithms 1, 3 and 5, as the chapter prints them.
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
    """How to search. Whatever is None is taken from `preset`, or chosen to suit the instance.

    Parameters
    ----------
    preset
        "chapter" is the plain algorithm, as its authors print it.
    construction
        How each round's solutions are built: a strategy, its name, or a table of its name and
        parameters.
    local_search
        How they are improved, in the same forms.
    relinking
        How two solutions are combined, in the same forms.
    starts
        How many solutions a round builds, if its trajectories are to share them.
    batch_relinks
        How many times each solution is relinked with another from the same batch. It stops early
        when that no longer helps.
    mates
        Another name for `batch_relinks`.
    guides
        How many times each solution is then relinked with one from the elite pool.
    guide_choice
        Whether all elite solutions are as likely to guide, or distant ones are favoured.
    pool_size
        How many solutions the elite pool holds.
    pool_distance
        The least share of entries in which two elite solutions differ.
    replacement
        Which solution leaves a full pool: the worst, or the one most similar to the newcomer among
        those worse than it.
    post_optimization
        When all pairs of elite solutions are relinked: every so many rounds, at the end, or never.
    restart
        After how many rounds with no gain the pool is emptied. 0 means never.
    presolve
        Whether to make the instance smaller before the search.

    Examples
    --------
    >>> config = Config(local_search=Tabu(tenure=5), pool_size=20)
    >>> solve(generate("qubo", 30), config=config, rounds=2).rounds
    2
    """

    preset: PresetName | None = None
    construction: Construction | ConstructionName | Mapping[str, Any] | None = None
    local_search: LocalSearch | SearchName | Mapping[str, Any] | None = None
    relinking: Relinking | RelinkingName | Mapping[str, Any] | None = None
    starts: int | None = integer(None, least=1)
    batch_relinks: int | None = integer(None, least=0, most=1000)
    mates: int | None = integer(None, least=0, most=1000)
    guides: int | None = integer(None, least=1, most=1000)
    guide_choice: Literal["uniform", "distance"] | None = one_of(None, ("uniform", "distance"))
    pool_size: int | None = integer(None, least=1, most=1000)
    pool_distance: float | None = number(None, least=0, most=1)
    replacement: Literal["worst", "similar"] | None = one_of(None, ("worst", "similar"))
    post_optimization: int | Literal["none", "end"] | None = None
    restart: int | None = integer(None, least=0)
    presolve: bool | None = None

    def __post_init__(self) -> None:
        both = None not in (self.mates, self.batch_relinks)
        if both and self.preset is None and self.mates != self.batch_relinks:
            raise InputError("mates is another name for batch_relinks; give only one of them")
        if self.preset is not None:
            check_choice("preset", self.preset, PRESETS)
            for name, value in PRESETS[self.preset].items():
                if getattr(self, name) is None:
                    object.__setattr__(self, name, value)
        for role in STRATEGIES:
            if getattr(self, role) is not None:
                object.__setattr__(self, role, _strategy(role, getattr(self, role)))
        check_fields(self)
        check_flag("presolve", self.presolve)
        if isinstance(self.post_optimization, str):
            check_choice("post_optimization", self.post_optimization, ("none", "end"))
        else:
            check_integer("post_optimization", self.post_optimization, 1)


ConfigSource: TypeAlias = Config | str | os.PathLike[str] | None


def given_settings(config: Config) -> dict[str, Any]:
    """Returns the settings that are not left open, under their present names."""
    given = {name: value for name, value in vars(config).items() if value is not None}
    given.pop("preset", None)
    if "mates" in given:
        given.setdefault("batch_relinks", given.pop("mates"))
    return given


def from_table(kind: Any, table: Mapping[str, Any], what: str) -> Any:
    names = [f.name for f in fields(kind)]
    for key in table:
        if key not in names:
            raise InputError(unknown(what, key, names) if names else f"unknown {what} {key!r}")
    for f in fields(kind):
        if table.get(f.name, 0) is None and f.default is not None:
            raise InputError(f"{what} {f.name} needs a value")
    return kind(**table)


def strategy_class(role: str, name: str) -> Any:
    module, _, kind = STRATEGIES[role][name].rpartition(".")
    return getattr(importlib.import_module(f"gpugrasp.strategies.{module}"), kind)


def _strategy(role: str, choice: object) -> Any:
    """Returns a strategy, given as itself, as its name, or as a table with its parameters."""
    known = STRATEGIES[role]
    if isinstance(choice, _KINDS[role]):
        return choice
    if isinstance(choice, type) and issubclass(choice, _KINDS[role]):
        raise InputError(f"{role} must be an object and not a class; write {choice.__name__}()")
    table: dict[str, Any] = dict(choice) if isinstance(choice, Mapping) else {"name": choice}
    if "name" not in table:
        raise InputError(f"{role} needs a name; choose from {', '.join(known)}")
    name = table.pop("name")
    check_choice(role, name, known)
    if "scheme" in table:
        table["scheme"] = _strategy(role, table["scheme"])
    return from_table(strategy_class(role, name), table, f"{name} parameter")


def load_config(source: ConfigSource, **overrides: Any) -> Config:
    """Applies overrides. One that names the source's own strategy keeps its parameters."""
    if source is None or isinstance(source, Config):
        config = source or Config()
    elif isinstance(source, str | os.PathLike):
        import tomllib  # Most runs read no file, and start sooner without it.

        try:
            table = tomllib.loads(Path(source).read_text(encoding="utf-8-sig"))
            config = from_table(Config, table, "setting")
        except OSError as error:
            raise InputError(f"{source}: {error.strerror}") from None
        except ValueError as error:
            raise InputError(f"{source}: {error}") from None
    else:
        raise InputError(f"config must be a Config or the path of a TOML file, not {source!r}")
    if None not in (preset := overrides.get("preset"), config.preset) and preset != config.preset:
        raise InputError(
            f"preset is {preset!r}, but the config has {config.preset!r}; give only one"
        )
    changes = {
        role: choice
        for role, choice in overrides.items()
        if choice is not None and choice != getattr(getattr(config, role), "name", None)
    }
    return replace(config, **changes)
