"""Picks one option for each item so that all fit the limits: a multiple-choice knapsack problem.

    minimise Σ value_o·y_o  subject to  Σ use_o·y_o ≤ U,  and  Σ y_o = 1 over each item's options

In a large group, most items are fixed at their best option under the multipliers. Only the core of
items that are closest to changing their choice goes into the MILP.

Reference: Kellerer, Pferschy and Pisinger, Knapsack Problems (2004), chapter 11.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from pyomo.core import Binary, ConcreteModel, ConstraintList, Objective, UnitInterval, Var, quicksum

from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.group.relaxation import ItemOption, Relaxation
from pyomo_models.solvers.backends.highs import Highs
from pyomo_models.solvers.backends.interface import Effort
from pyomo_models.solvers.milp import solve_milp

#: The number of items in the core.
_CORE_SIZE = 80
_MOST_CHOICES = 24
#: The regret of an item with no real alternative, which puts it last in line for the core.
_NO_ALTERNATIVE = 9.0
_EFFORT = Effort(1e-4, 400)


def choose(
    relaxation: Relaxation, multipliers: Floats, *, may_mix: bool
) -> list[ItemOption] | None:
    """Return an option for each item, or None if no combination fits.

    With `may_mix`, options of the same choice may be blended. The blend is not a policy, but the
    NLP that follows can find one that lies between them.
    """
    ranked = [_ranked(list(own.values()), multipliers) for own in relaxation.options]
    regrets = [_regret(own, multipliers) for own in ranked]
    order = np.argsort(regrets, kind="stable").tolist()
    for count in dict.fromkeys((min(_CORE_SIZE, len(order)), len(order))):
        chosen = [own[0] for own in ranked]
        room = relaxation.limits - sum(np.array(chosen[k].use) for k in order[count:])
        menus = [_shortlist(ranked[k]) for k in order[:count]]
        if picks := _solve(menus, room, relaxation.limits, may_mix):
            for k, option in zip(order, picks, strict=False):
                chosen[k] = option
            return chosen
    return None


def least_use(relaxation: Relaxation, limit: int) -> float | None:
    """Return the least use of one limit among the known options, with the other limit kept."""
    room = np.where(np.arange(len(relaxation.limits)) == limit, np.inf, relaxation.limits)
    menus = [[o._replace(value=o.use[limit]) for o in own.values()] for own in relaxation.options]
    picks = _solve(menus, room, relaxation.limits, may_mix=False)
    return sum(option.value for option in picks) if picks else None


def _relaxed_value(option: ItemOption, multipliers: Sequence[float]) -> float:
    return option.value + sum(
        multiplier * use for multiplier, use in zip(multipliers, option.use, strict=True)
    )


def _ranked(options: list[ItemOption], multipliers: Floats) -> list[ItemOption]:
    listed = multipliers.tolist()
    return sorted(options, key=lambda option: _relaxed_value(option, listed))


def _regret(ranked: list[ItemOption], multipliers: Floats) -> float:
    """Return the cost of leaving the best option, for each unit of objective that it shifts."""
    listed, best = multipliers.tolist(), ranked[0]
    least = _relaxed_value(best, listed)
    shifts = [(_relaxed_value(o, listed) - least, abs(o.value - best.value)) for o in ranked[1:]]
    return min(
        (extra / shift for extra, shift in shifts if shift > 1e-4 * abs(least)),
        default=_NO_ALTERNATIVE,
    )


def _shortlist(ranked: list[ItemOption]) -> list[ItemOption]:
    """Keep the best few choices, and those that use the least of each limit."""
    choices = set(list(dict.fromkeys(option.choice for option in ranked))[:_MOST_CHOICES])
    choices |= {min(ranked, key=lambda o: o.use[k]).choice for k in range(len(ranked[0].use))}
    return [option for option in ranked if option.choice in choices]


def _solve(
    menus: list[list[ItemOption]], room: Floats, limits: Floats, may_mix: bool
) -> list[ItemOption] | None:
    options = {(i, k): option for i, menu in enumerate(menus) for k, option in enumerate(menu)}
    members: dict[tuple[int, object], list[tuple[int, int]]] = defaultdict(list)
    for (i, k), option in options.items():
        members[i, option.choice if may_mix else k].append((i, k))
    model = ConcreteModel(name="choices")
    model.share = Var(list(options), domain=UnitInterval)
    model.is_chosen = Var(range(len(members)), domain=Binary)
    model.rules = ConstraintList()
    for number, keys in enumerate(members.values()):
        model.rules.add(quicksum(model.share[key] for key in keys) == model.is_chosen[number])
    for i, menu in enumerate(menus):
        model.rules.add(quicksum(model.share[i, k] for k in range(len(menu))) == 1)
    for k in np.flatnonzero(np.isfinite(room)).tolist():
        unit = (limits[k] or 1.0) / 1e3
        used = quicksum(option.use[k] / unit * model.share[key] for key, option in options.items())
        model.rules.add(used <= room[k] / unit)
    # Costs are measured from each item's first option, so that the solver's relative gap applies
    # only to what can be changed.
    extras = {(i, k): option.value - menus[i][0].value for (i, k), option in options.items()}
    model.objective = Objective(expr=quicksum(x * model.share[key] for key, x in extras.items()))
    if not solve_milp(model, Highs(), _EFFORT).has_point:
        return None
    return [
        menu[max(range(len(menu)), key=lambda k: model.share[i, k].value)]
        for i, menu in enumerate(menus)
    ]
