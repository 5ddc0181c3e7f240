"""Warns of a column that fixes a decision, which is often only today's practice, and says what it
costs.
"""

from pyomo_models.inputs.entries import Entry
from pyomo_models.outputs.advice import basis
from pyomo_models.problems.wording import counted, every, money
from pyomo_models.result import Answer

_TODAYS = {"order_quantity": "current_order_quantity", "cycle_length": "current_cycle_length"}


def unfixed(entry: Entry) -> dict[str, object]:
    """The entry's problem without the decisions that its file fixes."""
    return entry.values | dict.fromkeys(entry.fixed)


def fixing_warnings(entry: Entry, answer: Answer, free: Answer) -> list[str]:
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
            f"{verb} {money(free['objective'])} {basis(free)}"
        )
        if answer["objective"] is not None:
            saving = abs(answer["objective"] - free["objective"])
            doubt += f", not {money(answer['objective'])}, which saves {money(saving)}"
        doubt += "."
    flag = f"--column {_TODAYS[name]}=HEADING"
    return [f"{doubt} If it is only today's practice, map it with {flag}."]
