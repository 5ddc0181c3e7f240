"""A MILP that picks one choice for each item, from its best few, so that all fit the limits."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from pyomo.core import Binary, ConcreteModel, ConstraintList, Objective, UnitInterval, Var, quicksum

from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.group.relaxation import ItemOption, Relaxation
from pyomo_models.solvers.milp import Effort, LinearSolver

#: In a large group, only the items that are closest to changing their choice are left open.
_MOST_OPEN = 80
_MOST_CHOICES = 24
_EFFORT = Effort(1e-4, 400)


def choose(
    relaxation: Relaxation, multipliers: Floats, *, may_mix: bool
) -> list[ItemOption] | None:
    """With `may_mix`, points between the options of one choice count too, for the NLP to find."""
    ranked = [_ranked(list(own.values()), multipliers) for own in relaxation.options]
    regrets = [_regret(own, multipliers) for own in ranked]
    order = np.argsort(regrets, kind="stable").tolist()
    for count in dict.fromkeys((min(_MOST_OPEN, len(order)), len(order))):
        chosen = [own[0] for own in ranked]
        room = relaxation.limits - sum(np.array(chosen[k].use) for k in order[count:])
        menus = [_shortlist(ranked[k]) for k in order[:count]]
        if picks := _solve(menus, room, relaxation.limits, may_mix):
            for k, option in zip(order, picks, strict=False):
                chosen[k] = option
            return chosen
    return None


def least_use(relaxation: Relaxation, limit: int) -> float | None:
    """Of one limit, among the options known, with the other one kept."""
    room = np.where(np.arange(len(relaxation.limits)) == limit, np.inf, relaxation.limits)
    menus = [[o._replace(value=o.use[limit]) for o in own.values()] for own in relaxation.options]
    picks = _solve(menus, room, relaxation.limits, may_mix=False)
    return sum(option.value for option in picks) if picks else None


def _priced(option: ItemOption, multipliers: Sequence[float]) -> float:
    return option.value + sum(
        price * use for price, use in zip(multipliers, option.use, strict=True)
    )


def _ranked(options: list[ItemOption], multipliers: Floats) -> list[ItemOption]:
    listed = multipliers.tolist()
    return sorted(options, key=lambda option: _priced(option, listed))


def _regret(ranked: list[ItemOption], multipliers: Floats) -> float:
    """The least that another option costs beyond the best, for the worth of the use it shifts."""
    listed, best = multipliers.tolist(), ranked[0]
    least = _priced(best, listed)
    shifts = ((_priced(o, listed) - least, abs(o.value - best.value)) for o in ranked[1:])
    return min((extra / shift for extra, shift in shifts if shift > 1e-4 * abs(least)), default=9.0)


def _shortlist(ranked: list[ItemOption]) -> list[ItemOption]:
    choices = set(list(dict.fromkeys(option.choice for option in ranked))[:_MOST_CHOICES])
    choices |= {min(ranked, key=lambda o: o.use[k]).choice for k in range(len(ranked[0].use))}
    return [option for option in ranked if option.choice in choices]


def _solve(
    menus: list[list[ItemOption]], room: Floats, limits: Floats, may_mix: bool
) -> list[ItemOption] | None:
    options = {(i, k): option for i, menu in enumerate(menus) for k, option in enumerate(menu)}
    members: dict[tuple[int, object], list[tuple[int, int]]] = defaultdict(list)
    for key, option in options.items():
        members[key[0], option.choice if may_mix else key].append(key)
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
    # Each item's first option is taken off, so that the solver's gap is of what can be changed.
    extras = {key: option.value - menus[key[0]][0].value for key, option in options.items()}
    model.objective = Objective(expr=quicksum(x * model.share[key] for key, x in extras.items()))
    if not LinearSolver().solve(model, _EFFORT).has_point:
        return None
    return [
        menu[max(range(len(menu)), key=lambda k: model.share[i, k].value)]
        for i, menu in enumerate(menus)
    ]
