"""Bring the algorithm to where the log ends: by replay if possible, or else as a new leg."""

import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ostrich_hpc.algorithms.scheduler import Scheduler
from ostrich_hpc.algorithms.screening import idle_parameters
from ostrich_hpc.algorithms.search import Remarks, Search
from ostrich_hpc.campaign.judge import trial_of
from ostrich_hpc.campaign.memory import Memory
from ostrich_hpc.checkpoint.description import Leg
from ostrich_hpc.checkpoint.log import Log, Run
from ostrich_hpc.checkpoint.store import Store
from ostrich_hpc.config.setup import Setup, digest
from ostrich_hpc.problem.space import Space, Vector
from ostrich_hpc.problem.trial import Candidate, Purpose

_BEST_RUNS_GIVEN = 200
_ROUNDING = 1e-6  # of a parameter's range: what another processor's arithmetic may change


@dataclass(frozen=True)
class ActiveLeg:
    scheduler: Scheduler
    memory: Memory
    remarks: Remarks


class _Diverged(Exception):
    pass


def leg_settings(setup: Setup) -> dict[str, Any]:
    """All that decides which points the algorithm proposes, other than the problem and the seed."""
    config = setup.config
    settings = config.algorithm.model_dump(mode="json", exclude={"seed"}, exclude_defaults=True)
    settings |= config.algorithm.options.model_dump(mode="json", exclude_defaults=True)
    if points := settings.get("points"):
        settings["points"] = digest(json.dumps(points).encode())
    if derivatives := config.derivatives.model_dump(mode="json", exclude_defaults=True):
        settings["derivatives"] = derivatives
    budget = config.algorithm.total_budget(setup.problem.parameters.space.size)
    return settings | {"name": config.algorithm.name, "budget": budget}


def take_up(setup: Setup, store: Store, workers: int) -> tuple[ActiveLeg, str]:
    """The algorithm, ready to go on; and why it had to begin a new leg, if it had."""
    legs, settings = store.log.description.legs, leg_settings(setup)
    reason = _difference(legs[-1].settings, settings) if legs else ""
    if legs and not reason:
        try:
            return _replayed(setup, store, workers), ""
        except _Diverged as divergence:
            reason = str(divergence)
    legs.append(_new_leg(setup, store.log, settings, reason))
    store.log.recount()
    return _replayed(setup, store, workers), reason


def _difference(old: dict[str, Any], new: dict[str, Any]) -> str:
    if old["name"] != new["name"]:
        return f"the earlier runs were made by {old['name']}"
    changed = sorted(key for key in old.keys() | new.keys() if old.get(key) != new.get(key))
    return f"the {' and '.join(changed)} changed" if changed else ""


def _new_leg(setup: Setup, log: Log, settings: dict[str, Any], reason: str) -> Leg:
    """The same algorithm goes on with what is left of the budget. Another gets its own."""
    legs, search, total = log.description.legs, setup.config.algorithm, settings["budget"]
    same = bool(legs) and legs[-1].algorithm == search.name
    spent = legs[-1].spent_before + log.spent if same else 0
    planned = search.planned_runs(setup.problem.parameters.space.size)
    if spent and search.declaration.kind == "search":
        total = planned  # so that more generations extend the total, as a larger budget does
    budget = None if total is None else max(0, total - spent)
    return Leg(
        search.name, settings, len(log), budget, spent, planned, reason, search.declaration.kind
    )


def _replayed(setup: Setup, store: Store, workers: int) -> ActiveLeg:
    log, problem = store.log, setup.problem
    leg = log.description.legs[-1]
    memory = Memory(problem, store, leg.runs_before, setup.config.model.cache)
    at_first = log.run(leg.runs_before + 1).workers if len(log) > leg.runs_before else workers
    scheduler = Scheduler(at_first, setup.config.algorithm.repeatable, memory.recall)
    search = _root_search(setup, store, scheduler)
    try:
        scheduler.start(_programme(setup, log, search))
        for run in log.runs(after=leg.runs_before):
            scheduler.set_workers(run.workers)
            candidate = scheduler.unfinished.get(run.ticket)
            if not candidate or not _agrees(candidate, run, search.space):
                raise _Diverged(f"the algorithm no longer proposes run {run.number}")
            simulated = store.simulated(run.number) if candidate.needs_series else None
            if candidate.needs_series and run.ok and simulated is None and memory.has_series:
                raise _Diverged(f"the residuals of run {run.number} were not kept")
            scheduler.deliver(run.ticket, trial_of(problem, run, simulated))
        scheduler.set_workers(workers)
    except BaseException:
        scheduler.close()
        raise
    log.findings = search.remarks.findings
    return ActiveLeg(scheduler, memory, search.remarks)


def _agrees(candidate: Candidate, run: Run, space: Space) -> bool:
    if candidate.purpose is not run.purpose:
        return False
    if run.corrected or candidate.x.tobytes() == run.point.tobytes():
        return True
    return bool((np.abs(candidate.x - run.point) <= _ROUNDING * space.range).all())


def _root_search(setup: Setup, store: Store, scheduler: Scheduler) -> Search:
    log, problem = store.log, setup.problem
    description, settings = log.description, setup.config.algorithm
    leg, algorithm = description.legs[-1], settings.declaration
    start = np.array(description.start)
    given = [setup.point(values) for values in settings.points]
    target = settings.target
    if algorithm.kind in ("grid", "points", "derivatives"):
        given = given or [start]
    elif algorithm.kind == "search" and (earlier := _best_points(log, leg.runs_before)):
        start, given = earlier[0], earlier + given
    elif _uses_start(setup) and not any((start == x).all() for x in given):
        given.insert(0, start)
    return Search(
        scheduler,
        problem.parameters.space,
        np.random.default_rng([description.seed, len(description.legs)]),
        start,
        setup.differences,
        given,
        budget=math.inf if leg.budget is None else leg.budget,
        target=-math.inf if target is None else problem.objective.shown(target),
        needs_residuals=algorithm.residuals != "unused" and problem.may_have_residuals,
        needs_series=algorithm.needs_series and problem.may_have_series,
        problem=problem,
        series_of=store.simulated,
        telescoping=None if settings.telescoping == "none" else settings.telescoping,
    )


def _uses_start(setup: Setup) -> bool:
    config = setup.config
    if config.algorithm.use_start is not None:
        return config.algorithm.use_start
    return any(p.start not in (None, "random") for p in config.free_parameters.values())


def _best_points(log: Log, count: int) -> list[Vector]:
    """Of the first `count` runs, the best few that can be recalled without running them again."""
    rows = log.rows[:count]
    usable = np.flatnonzero(rows["reusable"])
    ranked = usable[np.argsort(rows["cost"][usable], kind="stable")[:_BEST_RUNS_GIVEN]]
    distinct = {rows["written"][i].tobytes(): i for i in reversed(ranked)}
    return [rows["point"][i].copy() for i in ranked if distinct[rows["written"][i].tobytes()] == i]


async def _programme(setup: Setup, log: Log, root: Search) -> None:
    """A leg from its first run to its last."""
    settings, search = setup.config.algorithm, root
    names = [p.name for p in setup.problem.parameters.free]
    is_search = settings.declaration.kind == "search"
    held = (root.space.range == 0) & is_search  # a list with a single choice
    if settings.check_sensitivities and is_search:
        held |= await idle_parameters(root, np.array(log.description.start), names)
    if held.any() and not held.all():
        middle = root.space.nearest((root.space.lower + root.space.upper) / 2)
        search = root.restricted(~held, middle)
    await search.run(settings.declaration.run(search, settings.options))
    if settings.rerun_best and log.best:
        await root.evaluate(log.best.point, Purpose.FINAL)
