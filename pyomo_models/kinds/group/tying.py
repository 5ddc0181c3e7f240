"""The group as one NLP, with each item's region, packs and multiple held."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.common.modelling import by_block
from pyomo_models.engine.finding import Search
from pyomo_models.engine.instances import family_of
from pyomo_models.engine.subproblem import Assembly, Family, Subproblem
from pyomo_models.kinds.group.market import Market, own_value
from pyomo_models.kinds.group.model import GroupModel, Shared, TiedItem
from pyomo_models.kinds.item.packs import in_packs
from pyomo_models.solvers.ending import Stop
from pyomo_models.solvers.linked import Term

REGION = "the items' best regions"
#: A start also sets the scales, so it is at least this share of the region's natural one.
_INSIDE = 1e-3


class Pick(NamedTuple):
    """One item in one region, at a point."""

    region: Subproblem
    read: dict[str, float]
    multiple: int = 1


class Plan(NamedTuple):
    picks: list[Pick]
    #: As minimised.
    value: float
    base_cycle: float | None = None
    #: The limits' multipliers, where the solver gives them.
    prices: Floats | None = None


def as_plan(market: Market, picks: list[Pick], cycle: float | None = None) -> Plan:
    value = sum(own_value(pick.read) for pick in picks)
    return Plan(picks, value + (market.group.joint_order_cost / cycle if cycle else 0.0), cycle)


def fits(market: Market, picks: Sequence[Pick]) -> bool:
    return bool(np.all(_use(market, picks) <= market.limits * (1 + 1e-8)))


def tied(market: Market, picks: list[Pick], cycle: float | None = None) -> Search[Plan | None]:
    """By IPOPT, without translating the whole. Items that have no freedom left stay out of it."""
    free = [k for k, pick in enumerate(picks) if cycle or not _is_pinned(market, k, pick)]
    is_free = set(free)
    room = market.limits - _use(market, [p for k, p in enumerate(picks) if k not in is_free])
    if not free or np.any(room < 0):
        return as_plan(market, picks) if fits(market, picks) else None
    members: dict[Any, list[int]] = defaultdict(list)
    for k in free:
        members[picks[k].region.blueprint].append(k)
    names, is_joint = market.names, bool(cycle)
    bounds = {f"{name}_taken": (0.0, most) for name, most in zip(names, room.tolist(), strict=True)}
    start = {name: most or 1.0 for name, (_, most) in bounds.items()} | {"base_cycle": cycle}
    values = {"nothing": 0.0, "joint_order_cost": market.group.joint_order_cost}
    bounds["base_cycle"] = ((cycle or 0.0) / 1e4, np.inf)
    parts, links, tied_so_far = [Family(Shared(names, is_joint), 1, values, bounds, start)], [], 0
    for row, name in enumerate(names):
        links.append(Term(0, f"{name}_taken", np.array([row]), np.array([0]), -1.0))
    for blueprint, own in members.items():
        model = TiedItem(blueprint, names, is_joint)
        parts.append(family_of(model, [_held(market, k, picks[k], cycle) for k in own]))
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
    if not found.ending.converged:
        market.has_stalled |= found.ending.stop is not Stop.INFEASIBLE
        return None
    picks = list(picks)
    for own, columns in zip(members.values(), found.reads[1:], strict=True):
        for k, levels in zip(own, np.array(list(columns.values())).T.tolist(), strict=True):
            picks[k] = picks[k]._replace(read=dict(zip(columns, levels, strict=True)))
    plan = as_plan(market, picks, float(found.reads[0]["base_cycle"][0]) if is_joint else None)
    is_tight = _use(market, picks) >= market.limits * (1 - 1e-6)
    return plan._replace(prices=np.maximum(found.prices[: len(names)], 0.0) * is_tight)


def whole(market: Market, plan: Plan, *, frees_packs: bool = False) -> Subproblem:
    """As one Pyomo model. With `frees_packs`, they are integer variables."""
    group, cycle = market.group, plan.base_cycle
    values: dict[str, float] = {**group.limits, "joint_order_cost": group.joint_order_cost}
    bounds, start = {"base_cycle": ((cycle or 0.0) / 1e4, np.inf)}, {"base_cycle": cycle or 0.0}
    held = [_held(market, k, pick, cycle, frees_packs) for k, pick in enumerate(plan.picks)]
    for number, region in enumerate(held, start=1):
        values |= {f"item[{number}].{name}": entry for name, entry in region.values.items()}
        bounds |= {f"item[{number}].{name}": entry for name, entry in region.bounds.items()}
        start |= {f"item[{number}].{name}": entry for name, entry in region.start.items()}
    items: Any = tuple(region.blueprint for region in held)
    return Subproblem(REGION, GroupModel(items, market.names, bool(cycle)), values, bounds, start)


def solved_whole(market: Market, plan: Plan) -> Search[Plan | None]:
    """By the solver that the analyst has chosen, and with their hook."""
    (optima,) = yield [whole(market, plan)]
    if not optima.candidates:
        return None
    read = optima.candidates[0].read
    picks = [pick._replace(read={}) for pick in plan.picks]
    for index, name, level in by_block("item", read):
        picks[index].read[name] = level
    return as_plan(market, picks, read.get("base_cycle"))


def _held(
    market: Market, index: int, pick: Pick, cycle: float | None, frees_packs: bool = False
) -> Subproblem:
    """Its region as it was before any search narrowed it, with the pick as its start."""
    region = next(r for r in market.regions[index] if r.region == pick.region.region)
    start = {n: max(pick.read.get(n, size), _INSIDE * size) for n, size in region.start.items()}
    values = {"multiple": float(pick.multiple)}
    if size := market.items[index].pack_size:
        start["packs"] = round(pick.read["order_quantity"] / size)
        fixed = dict.fromkeys(("smallest_order", "largest_order"), size * start["packs"])
        region, values = (
            (in_packs(region, size), values) if frees_packs else (region, values | fixed)
        )
    start |= {
        f"{name}_taken": max(pick.read[f"{name}_use"], 1e-6 * limit) or 1.0
        for name, limit in market.group.limits.items()
    }
    bounds = dict.fromkeys(
        [*(f"{name}_taken" for name in market.names), "base_cycle"], (0.0, np.inf)
    )
    return region._replace(
        values={**region.values, **values},
        bounds={**region.bounds, **bounds},
        start=start | {"base_cycle": cycle or 1.0},
    )


def _is_pinned(market: Market, index: int, pick: Pick) -> bool:
    item, values = market.items[index], pick.region.values
    is_sized = item.pack_size or values["smallest_order"] == values["largest_order"]
    has_more = item.backlog_cost is not None or item.decides_price or item.write_off
    return bool(is_sized or item.cycle_length) and not has_more


def _use(market: Market, picks: Sequence[Pick]) -> Floats:
    return np.array([sum(pick.read[f"{name}_use"] for pick in picks) for name in market.names])
