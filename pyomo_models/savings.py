"""What today's order costs, and what the optimum saves on it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pyomo_models.checker.verdict import Claim
from pyomo_models.papers.general import General
from pyomo_models.papers.single_item import SingleItem
from pyomo_models.solved import Solved

#: Terms that today's order may ignore. Shelf life and capacity bind it too.
_WAIVED = ("min_order", "pack_size", "cycle_length", "max_cycle_length")


def cost_current_orders(
    states: list[Solved],
    solve: Callable[[list[General]], list[Solved]],
    explain: Callable[[Solved], str],
) -> None:
    """Today's policy is the best one that orders today's quantity."""
    asking = [
        (state, state.problem.item)
        for state in states
        if state.claim and isinstance(state.problem, SingleItem)
        if state.problem.item.current_order_quantity
    ]
    for waived in ((), _WAIVED[:2], _WAIVED):
        todays = [_ordering_as_today(item.to_mapping(), waived) for _, item in asking]
        unsettled = []
        for (state, item), today in zip(asking, solve(todays), strict=True):
            if today.claim:
                _record_saving(state, today.claim, [n for n in waived if getattr(item, n)])
            elif today.finding.status == "infeasible" and waived != _WAIVED:
                unsettled.append((state, item))
            else:
                reason = explain(today).replace("order_quantity", "current_order_quantity")
                state.finding.warnings.append(f"Today's order cannot be costed: {reason}.")
        asking = unsettled
        if not asking:
            break


def _ordering_as_today(given: Mapping[str, Any], waived: Sequence[str]) -> General:
    kept = {name: value for name, value in given.items() if name not in waived}
    return General.model_validate(kept | {"order_quantity": kept.pop("current_order_quantity")})


def _record_saving(state: Solved, today: Claim, waived: list[str]) -> None:
    assert state.claim
    saving = today.objective - state.claim.objective
    saving = -saving if state.problem.sense == "profit" else saving
    state.finding.details |= {"current_objective": today.objective, "saving": saving}
    if waived:
        state.finding.warnings.append(
            f"Today's order is costed without {' and '.join(waived)}, which it does not keep."
        )
