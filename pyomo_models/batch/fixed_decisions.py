"""A column that fixes a decision is often today's practice. This says what the fixing costs."""

from typing import Any

from pyomo_models.inputs.entries import Entry
from pyomo_models.outputs.advice import basis
from pyomo_models.problems.wording import counted, every, money

_TODAYS = {"order_quantity": "current_order_quantity", "cycle_length": "current_cycle_length"}


def freed(entry: Entry) -> dict[str, Any]:
    """The entry's problem without the decisions that its file fixes."""
    return entry.given | dict.fromkeys(entry.fixed)


def fixing_doubt(entry: Entry, answer: dict[str, Any], free: dict[str, Any]) -> list[str]:
    if answer["status"] == "invalid":
        return []
    name = entry.fixed[0]
    where = " and ".join(entry.columns.get(fixed, fixed) for fixed in entry.fixed)
    decision = "order" if name == "order_quantity" else "cycle"
    doubt = f"The {decision} is not optimised: {where} fixes it."
    if free["objective"] is not None:
        policy, unit = free["policy"], free["time_unit"]
        verb = "cost" if free["sense"] == "cost" else "make"
        doubt += (
            f" Left free, {counted(policy['order_quantity'])} "
            f"{every(policy['cycle_length'], unit)} would "
            f"{verb} {money(free['objective'])} {basis(free['model'], unit)}"
        )
        if answer["objective"] is not None:
            saving = abs(answer["objective"] - free["objective"])
            doubt += f", not {money(answer['objective'])}, which saves {money(saving)}"
        doubt += "."
    flag = f"--column {_TODAYS[name]}=HEADING"
    return [f"{doubt} If it is only today's practice, map it with {flag}."]
