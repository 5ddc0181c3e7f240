"""The group as one NLP, with each item's region, packs and multiple held."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.common.modelling import by_block
from pyomo_models.kinds.group.model import CoupledItem, GroupModel, SharedResources
from pyomo_models.kinds.group.relaxation import Relaxation, own_value
from pyomo_models.kinds.item.packs import in_packs
from pyomo_models.nonlinear.coroutines import Search
from pyomo_models.nonlinear.instances import family_of
from pyomo_models.nonlinear.subproblem import Assembly, Family, Subproblem
from pyomo_models.solvers.backends.linked import Term
from pyomo_models.solvers.termination import StopReason

REGION = "the items' best regions"
#: A start also sets the scales, so it is at least this share of the region's natural one.
_INSIDE = 1e-3


class ItemChoice(NamedTuple):
    """One item in one region, at a point."""

    region: Subproblem
    solution: dict[str, float]
    multiple: int = 1


class GroupPlan(NamedTuple):
    picks: list[ItemChoice]
    #: As minimised.
    value: float
    base_cycle: float | None = None
    #: The limits' multipliers, where the solver gives them.
    multipliers: Floats | None = None


def as_plan(
    relaxation: Relaxation, picks: list[ItemChoice], cycle: float | None = None
) -> GroupPlan:
    value = sum(own_value(pick.solution) for pick in picks)
    return GroupPlan(
        picks, value + (relaxation.group.joint_order_cost / cycle if cycle else 0.0), cycle
    )


def fits(relaxation: Relaxation, picks: Sequence[ItemChoice]) -> bool:
    return bool(np.all(_use(relaxation, picks) <= relaxation.limits * (1 + 1e-8)))


def tied(
    relaxation: Relaxation, picks: list[ItemChoice], cycle: float | None = None
) -> Search[GroupPlan | None]:
    """By IPOPT, without translating the whole. Items that have no freedom left stay out of it."""
    free = [k for k, pick in enumerate(picks) if cycle or not _is_pinned(relaxation, k, pick)]
    is_free = set(free)
    room = relaxation.limits - _use(
        relaxation, [p for k, p in enumerate(picks) if k not in is_free]
    )
    if not free or np.any(room < 0):
        return as_plan(relaxation, picks) if fits(relaxation, picks) else None
    members: dict[Any, list[int]] = defaultdict(list)
    for k in free:
        members[picks[k].region.blueprint].append(k)
    names, is_joint = relaxation.names, bool(cycle)
    bounds = {f"{name}_taken": (0.0, most) for name, most in zip(names, room.tolist(), strict=True)}
    start = {name: most or 1.0 for name, (_, most) in bounds.items()} | {"base_cycle": cycle}
    values = {"nothing": 0.0, "joint_order_cost": relaxation.group.joint_order_cost}
    bounds["base_cycle"] = ((cycle or 0.0) / 1e4, np.inf)
    parts, links, tied_so_far = (
        [Family(SharedResources(names, is_joint), 1, values, bounds, start)],
        [],
        0,
    )
    for row, name in enumerate(names):
        links.append(Term(0, f"{name}_taken", np.array([row]), np.array([0]), -1.0))
    for blueprint, own in members.items():
        model = CoupledItem(blueprint, names, is_joint)
        parts.append(family_of(model, [_held(relaxation, k, picks[k], cycle) for k in own]))
        each, part = np.arange(len(own)), len(parts) - 1
        links += [
            Term(part, f"{n}_taken", 0 * each + row, each, 1.0) for row, n in enumerate(names)
        ]
        if is_joint:
            rows, tied_so_far = len(names) + tied_so_far + each, tied_so_far + len(own)
            links += [
                Term(part, "base_cycle", rows, each, 1.0),
                Term(0, "base_cycle", rows, 0 * each, -1.0),
            ]
    (found,) = yield [Assembly(parts, links)]
    if not found.termination.converged:
        relaxation.has_stalled |= found.termination.reason is not StopReason.INFEASIBLE
        return None
    picks = list(picks)
    for own, columns in zip(members.values(), found.solutions[1:], strict=True):
        for k, levels in zip(own, np.array(list(columns.values())).T.tolist(), strict=True):
            picks[k] = picks[k]._replace(solution=dict(zip(columns, levels, strict=True)))
    plan = as_plan(
        relaxation, picks, float(found.solutions[0]["base_cycle"][0]) if is_joint else None
    )
    is_tight = _use(relaxation, picks) >= relaxation.limits * (1 - 1e-6)
    return plan._replace(multipliers=np.maximum(found.multipliers[: len(names)], 0.0) * is_tight)


def whole(relaxation: Relaxation, plan: GroupPlan, *, frees_packs: bool = False) -> Subproblem:
    """As one Pyomo model. With `frees_packs`, they are integer variables."""
    group, cycle = relaxation.group, plan.base_cycle
    values: dict[str, float] = {**group.limits, "joint_order_cost": group.joint_order_cost}
    bounds, start = {"base_cycle": ((cycle or 0.0) / 1e4, np.inf)}, {"base_cycle": cycle or 0.0}
    held = [_held(relaxation, k, pick, cycle, frees_packs) for k, pick in enumerate(plan.picks)]
    for number, region in enumerate(held, start=1):
        values |= {f"item[{number}].{name}": entry for name, entry in region.values.items()}
        bounds |= {f"item[{number}].{name}": entry for name, entry in region.bounds.items()}
        start |= {f"item[{number}].{name}": entry for name, entry in region.start.items()}
    items: Any = tuple(region.blueprint for region in held)
    return Subproblem(
        REGION, GroupModel(items, relaxation.names, bool(cycle)), values, bounds, start
    )


def solved_whole(relaxation: Relaxation, plan: GroupPlan) -> Search[GroupPlan | None]:
    """By the solver that the analyst has chosen, and with their hook."""
    (optima,) = yield [whole(relaxation, plan)]
    if not optima.candidates:
        return None
    solution = optima.candidates[0].solution
    picks = [pick._replace(solution={}) for pick in plan.picks]
    for index, name, level in by_block("item", solution):
        picks[index].solution[name] = level
    return as_plan(relaxation, picks, solution.get("base_cycle"))


def _held(
    relaxation: Relaxation,
    index: int,
    pick: ItemChoice,
    cycle: float | None,
    frees_packs: bool = False,
) -> Subproblem:
    """Its region as it was before any search narrowed it, with the pick as its start."""
    region = next(r for r in relaxation.regions[index] if r.region == pick.region.region)
    start = {n: max(pick.solution.get(n, size), _INSIDE * size) for n, size in region.start.items()}
    values = {"multiple": float(pick.multiple)}
    if size := relaxation.items[index].pack_size:
        start["packs"] = round(pick.solution["order_quantity"] / size)
        fixed = dict.fromkeys(("smallest_order", "largest_order"), size * start["packs"])
        region, values = (
            (in_packs(region, size), values) if frees_packs else (region, values | fixed)
        )
    start |= {
        f"{name}_taken": max(pick.solution[f"{name}_use"], 1e-6 * limit) or 1.0
        for name, limit in relaxation.group.limits.items()
    }
    bounds = dict.fromkeys(
        [*(f"{name}_taken" for name in relaxation.names), "base_cycle"], (0.0, np.inf)
    )
    return region._replace(
        values={**region.values, **values},
        bounds={**region.bounds, **bounds},
        start=start | {"base_cycle": cycle or 1.0},
    )


def _is_pinned(relaxation: Relaxation, index: int, pick: ItemChoice) -> bool:
    item, values = relaxation.items[index], pick.region.values
    is_sized = item.pack_size or values["smallest_order"] == values["largest_order"]
    has_more = item.backlog_cost is not None or item.decides_price or item.write_off
    return bool(is_sized or item.cycle_length) and not has_more


def _use(relaxation: Relaxation, picks: Sequence[ItemChoice]) -> Floats:
    return np.array(
        [sum(pick.solution[f"{name}_use"] for pick in picks) for name in relaxation.names]
    )
