"""Instances that go through their rounds together. A single solve is a cohort of one."""

import functools
import logging
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.config import Plan
from gpugrasp.construction.reactive import Reactive
from gpugrasp.context import Context
from gpugrasp.problems.protocol import Model, Problem
from gpugrasp.result import Alternative, Result, Status
from gpugrasp.search.annealing import SCALE
from gpugrasp.solver import Grasp
from gpugrasp.stopping import StopRules, fitted_pace

_ELITE_ENTRIES = 2_000_000  # the most that a result's alternatives hold together
_ELITE_SECONDS = 0.02  # past the time limit, for scoring them

log = logging.getLogger("gpugrasp")


class Cohort:
    def __init__(
        self,
        problems: Sequence[Problem],
        models: Sequence[Model],
        plan: Plan,
        batch_size: int,
        rules: StopRules,
        clock: Clock,
        seed: int,
    ) -> None:
        self.problems, self.models, self.rules = problems, list(models), rules
        self.context = Context(models, clock, seed)  # of the instances that still run
        self.context.round = 0
        self.grasp = Grasp(problems, self.context, plan, batch_size, rules.target)
        self.probabilities: list[tuple[int, Host]] = []
        self.seconds_per_effort = 0.0
        self.context.rehearse()

    def admit(self, solutions: Sequence[Ints], phase: str) -> None:
        """Takes in solutions from outside, for a cohort of one."""
        self.replace_models({0: self.models[0].holding(solutions)})
        x = np.stack([self.models[0].encode(solution) for solution in solutions])
        self.grasp.admit(self.context, x, phase)

    def _remembered(self, member: int) -> list[Ints]:
        model, incumbents = self.models[member], self.grasp.incumbents
        rows = [incumbents.x[member, : model.size], *self.grasp.pool.solutions(member)]
        return [model.decode(x) for x in rows]

    def replace_models(self, models: dict[int, Model]) -> None:
        """Carries what is remembered over to new models. Costs mean the same in both."""
        changed = {m: model for m, model in models.items() if model is not self.models[m]}
        if not changed:
            return
        grasp, old = self.grasp, self.context
        remembered = {member: self._remembered(member) for member in changed}
        for member, model in changed.items():
            if SCALE in self.models[member].memo:
                model.memo[SCALE] = self.models[member].memo[SCALE]
            self.models[member] = model
        context = Context(self.models, old.clock, old.seed)
        context.round, context.elite = old.round, old.elite
        self.context = context.only(np.isin(context.members, old.members))
        grasp.pool.resize(self.models)
        grasp.incumbents.resize(self.models)
        for member, solutions in remembered.items():
            x = np.zeros((len(solutions), context.width), context.model.dtype)
            x[:, : self.models[member].size] = [changed[member].encode(s) for s in solutions]
            grasp.incumbents.x[member] = x[0]
            grasp.pool.x[member] = 0
            grasp.pool.x[member, : len(x) - 1] = x[1:]

    def _revise_stalled(self) -> None:
        """Lets a model take back what its presolve has left out."""
        members = self.context.members
        stalled = self.context.round - self.grasp.incumbents.round[members]
        revised = {}
        for member, rounds in zip(members.tolist(), stalled.tolist(), strict=True):
            if rounds:
                solutions = functools.partial(self._remembered, member)
                revised[member] = self.models[member].after_stall(rounds, solutions)
        self.replace_models(revised)

    def advance(self, at_rest: Callable[[], None] | None = None, final: bool = True) -> None:
        """Does a round. Calls `at_rest` in the state from which the next would start, unless
        this one was cut short. With `final`, runs that end here are wound up."""
        self._revise_stalled()
        context, grasp, clock = self.context, self.grasp, self.context.clock
        context.round, context.pace = context.round + 1, 1.0
        # With a number of rounds the work must not depend on the clock, or it could not repeat.
        timed = self.rules.rounds is None and self.rules.time_limit is not None
        if timed:
            # Relinking goes on about as long as it last did, unless it was held back then.
            held = grasp.turns >= grasp.mates(context.round - 1)
            turns = min(grasp.mates(context.round), 4 * grasp.turns + 4) if held else grasp.turns
            planned = self.seconds_per_effort * self._load(turns)
            context.pace = fitted_pace(planned, clock.limit - clock.elapsed())
        began = clock.elapsed()
        grasp.round(context)
        spent = clock.elapsed() - began
        self.seconds_per_effort = spent / self._load(grasp.turns)

        period = grasp.plan.post_optimization
        periodic = isinstance(period, int) and context.round > 1 and context.round % period == 0
        if periodic:
            self._post_optimize(context)
        self._note_probabilities()
        if at_rest is not None and not grasp.over(context):
            at_rest()
        if final and not periodic:
            self.wind_up(everyone=timed and clock.limit - clock.elapsed() < clock.limit / 5)
        log.debug("round %d: %d instance(s), %.3f s", context.round, len(context.members), spent)

    def _load(self, turns: int) -> float:
        """The effort of this round's searches together, with so many turns of relinking."""
        share = self.grasp.plan.local_search._refining_share * self.grasp.relinks
        return self.context.effort(self.context.model) * (1 + max(turns, 0) * share)

    def wind_up(self, everyone: bool = False) -> None:
        """Post-optimises the instances whose run is about to end."""
        ending = self.rules.counted(self.context, self.grasp.incumbents) | everyone
        if self.grasp.plan.post_optimization != "none" and ending.any():
            self._post_optimize(self.context.only(ending))

    def _post_optimize(self, context: Context) -> None:
        """A large instance gains from every generation, which must not dwarf a few rounds."""
        self.grasp.post_optimize(context, self.rules.rounds and 2 * context.round)

    def retire(self) -> dict[int, Result]:
        """The results of the instances whose stop rule has fired. They give up their place."""
        context = self.context
        ended = self.rules.fired(context, self.grasp.incumbents)
        results = {member: self.result(member, status) for member, status in ended.items()}
        if ended:
            self.context = context.only(~np.isin(context.members, list(ended)))
            context.clock.share(len(self.context.members))
        return results

    def _note_probabilities(self) -> None:
        number, reactive = self.context.round, self.grasp.reactive
        # Ever sparser after the first hundred rounds, so that a long run's result stays small.
        if reactive.levels.shape[1] > 1 and number % (1 << max(number.bit_length() - 7, 0)) == 0:
            everyone = np.arange(len(self.problems))
            self.probabilities.append((number, reactive.probabilities(everyone).round(4)))

    def result(self, member: int, status: Status) -> Result:
        problem, model, context = self.problems[member], self.models[member], self.context
        solution = model.decode(self.grasp.incumbents.x[member, : model.size])
        violations = problem._violations(solution)
        history = tuple(self.grasp.incumbents.history[member])
        found: dict[str, Any] = {"objective": None, "solution": None}
        if not violations:
            solution = problem._tidy(solution)
            best = Alternative(problem._objective(solution), solution)
            found = vars(best) | problem._details(solution) | {"elite": self._elite(member, best)}
        return Result(
            instance=problem.name,
            problem=problem.kind,
            sense=problem.sense,
            feasible=not violations,
            violations=tuple(violations),
            status=status,
            seconds=context.clock.elapsed(),
            seconds_to_best=history[-1].seconds if history else None,
            rounds=context.round,
            backend=model.backend.name,
            seed=context.seed,
            batch_size=self.grasp.batch_size,
            history=history,
            lower_bound=model.lower_bound,
            reactive=self._reactive(member),
            **found,
        )

    def _elite(self, member: int, best: Alternative) -> tuple[Alternative, ...]:
        problem, model, clock = self.problems[member], self.models[member], self.context.clock
        pool, others = self.grasp.pool, []
        room = _ELITE_ENTRIES // max(len(best.solution), 1) - 1
        for x, cost in zip(pool.solutions(member)[: max(room, 0)], pool.cost[member], strict=False):
            if cost >= model.bar or clock.elapsed() > clock.limit + _ELITE_SECONDS:
                break
            solution = model.decode(x)
            if not np.array_equal(solution, best.solution) and not problem._violations(solution):
                exact = model.objective(int(cost))
                objective = problem._objective(solution) if exact is None else exact
                others.append(Alternative(objective, solution))
        others.sort(key=lambda other: other.objective, reverse=problem.sense == "maximize")
        return (best, *others)

    def _reactive(self, member: int) -> dict[str, Any] | None:
        construction = self.grasp.plan.construction
        if not isinstance(construction, Reactive) or not self.probabilities:
            return None
        scheme = construction.scheme
        return {
            "parameter": scheme._parameter,
            "values": [float(value) for value in construction.values or scheme._spread],
            "rounds": [number for number, _ in self.probabilities],
            "probabilities": [shares[member].tolist() for _, shares in self.probabilities],
        }


def plainly_infeasible(problem: Problem, backend: str, seed: int, clock: Clock) -> Result | None:
    """The result for an instance that needs no search to be refuted."""
    if not (obstacles := problem._obstacles()):
        return None
    return Result(
        instance=problem.name,
        problem=problem.kind,
        sense=problem.sense,
        objective=None,
        solution=None,
        feasible=False,
        violations=tuple(obstacles),
        status="infeasible",
        seconds=clock.elapsed(),
        seconds_to_best=None,
        rounds=0,
        backend=backend,
        seed=seed,
        batch_size=0,
    )
