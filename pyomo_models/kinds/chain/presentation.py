"""A chain's policy in plain words and in tables."""

import json
from collections.abc import Iterator, Sequence

from pyomo_models.engine.presentation import Advice, Cells, OrderLine, RowMembers
from pyomo_models.kinds.chain.problem import ChainPolicy
from pyomo_models.problems.wording import counted, duration, every, money
from pyomo_models.result import Answer

#: The columns for those of a buyer's figures whose names the chain uses too.
_BUYERS_OWN = {"cycle_length": "buyer_cycle_length", "cost": "buyer_cost", "name": "buyer"}


def advice(answer: Answer) -> Advice:
    assurances = ["The delivery counts are proven best."] if answer["deliveries_proven"] else []
    decisions = _decisions(answer["policy"], answer["time_unit"])
    return Advice(list(decisions), assurances=assurances)


def _decisions(policy: ChainPolicy, unit: str | None) -> Iterator[str]:

    yield (
        f"Start a production run {every(policy['cycle_length'], unit)}, and produce for "
        f"{duration(policy['production_time'], unit)}."
    )
    for buyer in policy["buyers"]:
        runs_out = f"; its stock runs out after {duration(buyer['stockout_time'], unit)}"
        yield (
            f"Deliver {counted(buyer['order_quantity'])} to {buyer['name']} "
            f"{every(buyer['cycle_length'], unit)} ({buyer['deliveries']} per run)"
            f"{runs_out if buyer['backlog'] > 0 else ''}."
        )
    vendor, buyers = money(policy["vendor_cost"]), money(policy["buyers_cost"])
    yield f"The vendor bears {vendor} of the cost, and the buyers {buyers}."


def cells(answer: Answer, buyers: RowMembers) -> list[Cells]:
    """A buyer's row gets that buyer's figures, and a row for the whole chain lists them all."""
    chain = dict(answer["policy"])
    listed = chain.pop("buyers", [])
    whole, named = dict(chain), {own["name"]: own for own in listed}
    if listed and None in buyers:
        whole["deliveries"] = ", ".join(map(str, chain["deliveries"]))
        whole["buyers"] = json.dumps(listed, ensure_ascii=False)
    owns = (named.get(buyer, {"name": buyer}) for buyer in buyers)
    return [
        whole if own["name"] is None else chain | {_BUYERS_OWN.get(n, n): v for n, v in own.items()}
        for own in owns
    ]


def order_lines(answer: Answer, buyers: RowMembers) -> list[list[OrderLine]]:
    """A row that names no buyer stands for all those that have no row."""
    lines = {own["name"]: OrderLine(own["name"], own) for own in answer["policy"].get("buyers", [])}
    rest = [line for name, line in lines.items() if name not in buyers] if None in buyers else []
    return [
        rest if buyer is None and lines else [lines.get(buyer, OrderLine(buyer, {}))]
        for buyer in buyers
    ]


def enumeration_table(answers: Sequence[Answer]) -> tuple[list[str], list[list[object]]]:
    """Lay out the enumerations as the paper does. A chain with no optimum gets one row."""
    most = max(len(answer["policy"].get("deliveries", ())) for answer in answers)
    figures = ["buyers_cost", "vendor_cost", "total", "cycle_length"]
    rows = []
    for answer in answers:
        for entry in answer["enumeration"] or [{"deliveries": []}]:
            counts = entry["deliveries"]
            is_best = counts == answer["policy"].get("deliveries")
            remark = answer["message"] or ("" if entry["total"] else "no optimum")
            if is_best:
                remark = "best"
            gaps = [None] * (most - len(counts))
            rows.append([answer["name"], *counts, *gaps, *map(entry.get, figures), remark])
    return (["name", *(f"n_{k + 1}" for k in range(most)), *figures, "remark"], rows)
