"""Warns of a column that fixes a decision, as that is often only today's practice."""

from pyomo_models.inputs.entries import Entry
from pyomo_models.messages import Message, reading_warnings
from pyomo_models.problems.wording import counted, every, money
from pyomo_models.registry import basis
from pyomo_models.result import Answer

_TODAYS = {"order_quantity": "current_order_quantity", "cycle_length": "current_cycle_length"}


def unfixed(entry: Entry) -> dict[str, object]:
    """The entry's problem without the decisions that its file fixes."""
    return entry.values | dict.fromkeys(entry.fixed)


def fixing_warnings(entry: Entry, answer: Answer, free: Answer) -> list[Message]:
    """`free` is the answer to the entry's `unfixed` problem."""
    if answer["status"] == "invalid":
        return []
    name = entry.fixed[0]
    warning = reading_warnings.DECISION_FIXED(
        decision="order" if name == "order_quantity" else "cycle",
        where=" and ".join(entry.columns.get(fixed, fixed) for fixed in entry.fixed),
        if_free=_if_free(answer, free),
        name=_TODAYS[name],
    )
    return [warning]


def _if_free(answer: Answer, free: Answer) -> str:
    if free["objective"] is None:
        return ""
    policy, verb = free["policy"], "cost" if free["sense"] == "cost" else "make"
    order = (
        f"{counted(policy['order_quantity'])} {every(policy['cycle_length'], free['time_unit'])}"
    )
    text = f" Left free, {order} would {verb} {money(free['objective'])} {basis(free)}"
    if answer["objective"] is not None:
        saving = abs(answer["objective"] - free["objective"])
        text += f", not {money(answer['objective'])}, which saves {money(saving)}"
    return f"{text}."
