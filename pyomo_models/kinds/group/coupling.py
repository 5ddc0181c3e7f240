"""Solves a group as one NLP, with each item's region, packs and multiple fixed."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple, cast

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.common.modelling import by_block
from pyomo_models.cycle.terms import OPEN
from pyomo_models.engine.job import Finding
from pyomo_models.kinds.group.model import CoupledItem, GroupModel, RelaxedItem, SharedResources
from pyomo_models.kinds.group.relaxation import Relaxation, UnsolvedItem, own_value
from pyomo_models.kinds.item.grain import grain_of
from pyomo_models.kinds.item.search import started_at
from pyomo_models.nonlinear.coroutines import Search, solve_assembly, solve_subproblems
from pyomo_models.nonlinear.instances import ArrayFamily
from pyomo_models.nonlinear.optimiser import Optimiser
from pyomo_models.nonlinear.subproblem import Assembly, Blueprint, Candidate, Family, Subproblem
from pyomo_models.solvers.backends.linked import LinkTerm

REGION = "the items' best regions"
#: A start also sets the scales, so it is at least this share of the region's own first guess.
_INSIDE = 1e-3
#: The base cycle is kept above its start divided by this, so that K/T stays finite.
_CYCLE_REACH = 1e4


class ItemChoice(NamedTuple):
    """One item in one region, at a point."""

    region: Subproblem
    solution: dict[str, float]
    multiple: int = 1
    #: Whether the base cycle is not a decision, so that this item's cycle is held as it is.
    is_pinned: bool = False


class GroupPlan(NamedTuple):
    picks: list[ItemChoice]
    #: The objective as minimised.
    value: float
    base_cycle: float | None = None
    #: The multipliers of the limits, if the solver gave them.
    multipliers: Floats | None = None


def as_plan(
    relaxation: Relaxation, picks: list[ItemChoice], cycle: float | None = None
) -> GroupPlan:
    value = sum(own_value(pick.solution) for pick in picks)
    if cycle:
        value += relaxation.group.joint_order_cost / cycle
    return GroupPlan(picks, value, cycle)


def fits(relaxation: Relaxation, picks: Sequence[ItemChoice]) -> bool:
    return bool(np.all(_use(relaxation, picks) <= relaxation.limits * (1 + 1e-8)))


def confirmed(
    relaxation: Relaxation, optima: Sequence[Candidate], optimiser: Optimiser
) -> list[Candidate]:
    """Return the items' optima at points where IPOPT converges. It descends from any it doubts."""
    optima, flags = list(optima), optimiser.confirmed(optima)
    doubted = [k for k, is_confirmed in enumerate(flags) if not is_confirmed]
    again = [started_at(optima[k].subproblem, optima[k]) for k in doubted]
    for k, answer in zip(doubted, replace(optimiser, uses_sqp=False).solve(again), strict=True):
        if not answer.candidates:
            failure: Finding[Candidate] = Finding("failed", "IPOPT does not converge on its policy")
            raise UnsolvedItem(relaxation.items[k], failure)
        optima[k] = answer.candidates[0]
    return optima


def solve_coupled(
    relaxation: Relaxation, picks: list[ItemChoice], cycle: float | None = None
) -> Search[GroupPlan | None]:
    """Optimise the items together by IPOPT, starting at `picks` and the base cycle `cycle`.

    Items with no freedom left stay out of the NLP, and only take their share of the limits.
    """
    is_free = [bool(cycle) or not _is_determined(relaxation, k, p) for k, p in enumerate(picks)]
    fixed = [pick for pick, free in zip(picks, is_free, strict=True) if not free]
    room = relaxation.limits - _use(relaxation, fixed)
    is_coupled = any(is_free) and bool(cycle or relaxation.names)
    if not is_coupled or np.any(room < 0):
        return as_plan(relaxation, picks) if fits(relaxation, picks) else None

    members: dict[Blueprint, list[int]] = defaultdict(list)
    for k in compress(range(len(picks)), is_free):
        members[picks[k].region.blueprint].append(k)
    solved = yield from solve_assembly(_assembly(relaxation, picks, members, room, cycle))
    if not solved.termination.converged:
        return None

    shared, *parts = solved.solutions
    picks = list(picks)
    for own, columns in zip(members.values(), parts, strict=True):
        rows = np.array(list(columns.values())).T.tolist()
        for k, levels in zip(own, rows, strict=True):
            picks[k] = picks[k]._replace(solution=dict(zip(columns, levels, strict=True)))
    plan = as_plan(relaxation, picks, float(shared["base_cycle"][0]) if cycle else None)
    is_binding = _use(relaxation, picks) >= relaxation.limits * (1 - 1e-6)
    multipliers = np.maximum(solved.multipliers[: len(relaxation.names)], 0.0)
    return plan._replace(multipliers=np.where(is_binding, multipliers, 0.0))


def whole_group(
    relaxation: Relaxation, plan: GroupPlan, *, frees_counts: bool = False
) -> Subproblem:
    """Return the plan's NLP as one Pyomo model.

    With `frees_counts`, packs and steps are variables.
    """
    group, cycle = relaxation.group, plan.base_cycle or 0.0
    values = {**group.limits, "joint_order_cost": group.joint_order_cost}
    is_pinned = plan.picks[0].is_pinned
    bounds = {"base_cycle": (cycle, cycle) if is_pinned else (cycle / _CYCLE_REACH, np.inf)}
    start = {"base_cycle": cycle}
    items = []
    for index, pick in enumerate(plan.picks):
        region = _with_choices_fixed(relaxation, index, pick, cycle, frees_counts)
        items.append(cast(RelaxedItem, region.blueprint))
        block = f"item[{index + 1}]."
        values |= {block + name: entry for name, entry in region.values.items()}
        bounds |= {block + name: entry for name, entry in region.bounds.items()}
        start |= {block + name: entry for name, entry in region.start.items()}
    model = GroupModel(tuple(items), relaxation.names, bool(cycle))
    return Subproblem(REGION, model, values, bounds, start)


def solve_whole(relaxation: Relaxation, plan: GroupPlan) -> Search[GroupPlan | None]:
    """Solve the plan's NLP again with the analyst's own solver and hook."""
    (optima,) = yield from solve_subproblems([whole_group(relaxation, plan)])
    if not optima.candidates:
        return None
    solution = optima.candidates[0].solution
    picks = [pick._replace(solution={}) for pick in plan.picks]
    for index, name, level in by_block("item", solution):
        picks[index].solution[name] = level
    return as_plan(relaxation, picks, solution.get("base_cycle"))


def _assembly(
    relaxation: Relaxation,
    picks: list[ItemChoice],
    members: Mapping[Blueprint, list[int]],
    room: Floats,
    cycle: float | None,
) -> Assembly:
    """Part 0 holds the totals and the base cycle, and each further part the items of a blueprint.

    The first equations add up each limit's use. The others give each item the base cycle.
    """
    names, is_joint = relaxation.names, bool(cycle)
    totals = {f"{name}_taken": most for name, most in zip(names, room.tolist(), strict=True)}
    shared = Family(
        SharedResources(names, is_joint),
        size=1,
        values={"zero": 0.0, "joint_order_cost": relaxation.group.joint_order_cost},
        bounds={name: (0.0, most) for name, most in totals.items()}
        | {"base_cycle": ((cycle or 0.0) / _CYCLE_REACH, np.inf)},
        start={name: most or 1.0 for name, most in totals.items()} | {"base_cycle": cycle or 1.0},
    )
    parts = [shared]
    links = [
        LinkTerm(0, name, np.array([row]), np.array([0]), -1.0) for row, name in enumerate(totals)
    ]
    next_equation = len(names)
    for part, (blueprint, own) in enumerate(members.items(), start=1):
        model = CoupledItem(cast(RelaxedItem, blueprint), names, is_joint)
        regions = [_with_choices_fixed(relaxation, k, picks[k], cycle) for k in own]
        parts.append(ArrayFamily.of(model, regions).as_request())
        instances = np.arange(len(own))
        for row, name in enumerate(totals):
            links.append(LinkTerm(part, name, np.full_like(instances, row), instances, 1.0))
        if is_joint:
            equations = next_equation + instances
            next_equation += len(own)
            links.append(LinkTerm(part, "base_cycle", equations, instances, 1.0))
            links.append(LinkTerm(0, "base_cycle", equations, np.zeros_like(instances), -1.0))
    return Assembly(parts, links)


def _with_choices_fixed(
    relaxation: Relaxation,
    index: int,
    pick: ItemChoice,
    cycle: float | None,
    frees_count: bool = False,
) -> Subproblem:
    """Return the pick's region with its packs, steps and multiple fixed, started at the pick."""
    # The pick's own subproblem may have been narrowed by a search, so the original is taken.
    region = next(r for r in relaxation.regions[index] if r.region == pick.region.region)
    start = {n: max(pick.solution.get(n, size), _INSIDE * size) for n, size in region.start.items()}
    values = {"multiple": float(pick.multiple)}
    if grain := grain_of(relaxation.items[index]):
        count = start[grain.variable] = round(grain.steps_in(pick.solution))
        region = grain.as_variable(region) if frees_count else grain.fixed(region, count)
    elif pick.is_pinned and cycle:
        # The base cycle holds the item's, and a second equation for it would be degenerate.
        values |= {name: OPEN[name] for name in ("shortest_cycle", "longest_cycle")}
    elif pick.is_pinned:
        values["shortest_cycle"] = values["longest_cycle"] = pick.solution["cycle_length"]
    start["base_cycle"] = cycle or 1.0
    bounds = {"base_cycle": (0.0, np.inf)}
    for name, limit in relaxation.group.limits.items():
        start[f"{name}_taken"] = max(pick.solution[f"{name}_use"], 1e-6 * limit) or 1.0
        bounds[f"{name}_taken"] = (0.0, np.inf)
    return region._replace(
        values={**region.values, **values}, bounds={**region.bounds, **bounds}, start=start
    )


def _is_determined(relaxation: Relaxation, index: int, pick: ItemChoice) -> bool:
    """Whether the item's order or cycle is fixed, and it has no other decision."""
    item, values = relaxation.items[index], pick.region.values
    if pick.is_pinned:
        return not item.has_further_decisions
    is_sized = item.pack_size or values["smallest_order"] == values["largest_order"]
    may_write_off = item.write_off and not (item.writes_off_one_pack and item.cycle_step)
    has_more = item.backlog_cost is not None or item.decides_price or may_write_off
    return bool(is_sized or item.cycle_length or item.cycle_step) and not has_more


def _use(relaxation: Relaxation, picks: Sequence[ItemChoice]) -> Floats:
    return np.array(
        [sum(pick.solution[f"{name}_use"] for pick in picks) for name in relaxation.names]
    )
