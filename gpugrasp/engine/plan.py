"""A configuration with nothing left open, and its form in a checkpoint."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import BLOCKED
from gpugrasp.config import Config, from_table, given_settings
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.problem import Presolve
from gpugrasp.errors import InputError
from gpugrasp.strategies.base import Strategy
from gpugrasp.strategies.relinking.path import NoRelinkingStep
from gpugrasp.strategies.steps import ConstructionStep, RelinkingStep, SearchStep, Step
from gpugrasp.strategies.users import UsersStep, as_step

_ROLES = ("construction", "local_search", "relinking")
# Each approach has its own values of these settings. The approaches share all the others.
_APPROACH_SETTINGS = (*_ROLES, "starts", "batch_relinks", "guides")
_BATCH_RELINKS_POWER = 3  # The effort of most searches grows with the same power of the round.
_MOST_CACHED_PLANS = 1000


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The settings of `Config`, which documents them, with a step in place of each strategy."""

    construction: ConstructionStep[Any]
    local_search: SearchStep[Any]
    relinking: RelinkingStep[Any]
    starts: int | None = None
    batch_relinks: int = 0
    guides: int = 1
    guide_choice: str = "uniform"
    pool_size: int = 12
    pool_distance: float = 0.01
    replacement: str = "similar"
    post_optimization: int | str = 1
    restart: int = 12
    presolve: bool = True
    rivals: bool = False  # If so, the formulation's other approaches compete with this one.
    pinned: tuple[str, ...] = ()  # The user gave these settings, so they hold for the rivals too.

    @classmethod
    def of(cls, settings: dict[str, Any]) -> "Plan":
        return cls(**settings | {role: as_step(role, settings[role]) for role in _ROLES})

    @property
    def title(self) -> str:
        return ", ".join(getattr(self, role).settings.name for role in _ROLES)

    @property
    def relinks(self) -> bool:
        return not isinstance(self.relinking, NoRelinkingStep)

    @property
    def presolving(self) -> Presolve:
        return presolve_level(self.presolve, self.rivals and not self.pinned)

    def most_batch_relinks(self, number: int) -> int:
        """Returns the limit in the round of this number, which grows as the searches do.

        It is 0 in the second round, so that a short run stays short. Then come 14, 52 and 126.
        """
        return int(min(self.batch_relinks, 2 * ((number - 1) ** _BATCH_RELINKS_POWER - 1)))

    def algorithms(self, formulation: Formulation) -> set[str]:
        """Returns the algorithms whose kernels the plan and its rivals launch."""
        steps = (self.construction, self.local_search, self.relinking)
        found = {name for step in steps for name in step.kernels(formulation)}
        if formulation.infeasible_from != BLOCKED and formulation.tunings[0].weighted_steps:
            found.add("Weighting")  # The repair step runs it.
        for rival in rival_plans(self, formulation):
            found |= rival.algorithms(formulation)
        return found


_plans: dict[tuple[Any, ...], Plan] = {}


def leaves_it_open(config: Config) -> bool:
    """Tells whether the user leaves the choice of approach to the solver."""
    return not given_settings(config).keys() & set(_APPROACH_SETTINGS)


def presolve_level(wanted: bool, left_open: bool) -> Presolve:
    if not wanted:
        return Presolve.NONE
    return Presolve.RECAST if left_open else Presolve.REDUCE


def _nearest_approach(formulation: Formulation, search: str | None) -> Mapping[str, Any]:
    """Returns the settings of an approach, preferably one that has this search and relinks."""
    if search is None:
        return formulation.tunings[0].plan
    plans = [tuning.plan for tuning in formulation.tunings]
    nearest = max(plans, key=lambda p: (p["local_search"] == search, p["relinking"] != "none"))
    return {**formulation.tunings[0].plan, **nearest}


def make_plan(config: Config, formulation: Formulation) -> Plan:
    """Fills in what the configuration leaves open, from the formulation's tuning."""
    given = given_settings(config)
    steps = {role: as_step(role, given[role]) for role in _ROLES if role in given}
    defaults = _nearest_approach(formulation, getattr(given.get("local_search"), "name", None))
    key = (*(given | steps).items(), repr(defaults))
    if key not in _plans:  # Checking every field again would dwarf a small solve.
        settings = given_settings(Config(**defaults))
        if given.keys() & {"construction", "local_search"}:
            settings.pop("starts", None)  # Sharing a start suits only the default search.
        if "relinking" in given and given["relinking"].name != settings["relinking"].name:
            settings.pop("batch_relinks", None)
        if len(_plans) > _MOST_CACHED_PLANS:
            _plans.clear()
        pinned = tuple(name for name in _APPROACH_SETTINGS if name in given)
        rivals = "local_search" not in given
        _plans[key] = Plan.of(settings | given | {"rivals": rivals, "pinned": pinned})
    plan = _plans[key]
    for step in (plan.local_search, plan.relinking, plan.construction):
        step.checked(formulation)
    return plan


def rival_plans(plan: Plan, formulation: Formulation) -> list[Plan]:
    """Returns the plans of the formulation's other approaches, which share this one's pool."""
    found = []
    for tuning in formulation.tunings[1:] if plan.rivals else ():
        if (key := (plan, repr(tuning.plan))) not in _plans:
            own = Plan.of(given_settings(Config(**tuning.plan)))
            steps = {key: getattr(own, key) for key in _APPROACH_SETTINGS if key not in plan.pinned}
            _plans[key] = replace(plan, rivals=False, **steps)
        found.append(_plans[key])
    return found


def plan_table(plan: Plan) -> dict[str, Any]:
    """Returns the plan in the form of a TOML file, with None for what follows the instance."""

    def table(value: Any) -> Any:
        if isinstance(value, UsersStep):
            return {"own": value.settings.name}  # Code cannot be stored.
        value = value.settings if isinstance(value, Step) else value
        if isinstance(value, Strategy):
            return {"name": value.name} | {key: table(item) for key, item in vars(value).items()}
        if isinstance(value, tuple):
            return [table(item) for item in value]
        return value.item() if isinstance(value, np.generic) else value

    stored = {key: table(value) for key, value in vars(plan).items()}
    stored["mates"] = stored.pop("batch_relinks")  # Version 1 of the format has this name.
    return stored


def plan_from_table(table: Mapping[str, Any], config: Config) -> Plan:
    """Reverses `plan_table`. A user's strategy is taken from `config`, under its stored name."""
    settings = dict(table)
    for role in _ROLES:
        if "own" in table[role]:
            name, settings[role] = table[role]["own"], getattr(config, role)
            if getattr(settings[role], "name", None) != name:
                raise InputError(f"it was made with your own {role} {name}; pass that again")
    own = {"rivals": bool(settings.pop("rivals", 0)), "pinned": tuple(settings.pop("pinned", ()))}
    return Plan.of(given_settings(from_table(Config, settings, "setting")) | own)
