"""A group's policy in plain words and in tables."""

from collections.abc import Iterator

from pyomo_models.engine.presentation import Advice, Cells, OrderLine, RowMembers, as_cells
from pyomo_models.kinds.group.problem import GroupPolicy
from pyomo_models.kinds.item.presentation import order_size
from pyomo_models.problems.wording import every, money, per, rounded
from pyomo_models.result import Answer

_MOST_TOLD = 12
_LIMIT_WORDS = {"space_limit": ("space", "unit of space"), "budget": ("outlay", "unit of budget")}


def advice(answer: Answer) -> Advice:
    summary = list(_summary(answer))
    assurances = []
    if answer["status"] == "optimal":
        assurances.append(f"Its gap to the items' bound is {answer['gap'] or 0:.2g}.")
    decisions = _decisions(answer["policy"], answer["time_unit"])
    return Advice([*decisions, *summary], summary, assurances)


def _decisions(policy: GroupPolicy, unit: str | None) -> Iterator[str]:
    products = policy["products"]

    if "cycle_length" in policy:
        yield f"Take a joint delivery {every(policy['cycle_length'], unit)}."
    for own in products[:_MOST_TOLD]:
        if "cycle_length" in own:
            yield f"Order {order_size(own)} of {own['name']} {every(own['cycle_length'], unit)}."
        else:
            yield f"Order nothing of {own['name']}."
    if len(products) > _MOST_TOLD:
        yield f"A plan in CSV or XLSX has the other {len(products) - _MOST_TOLD:,} items too."


def _summary(answer: Answer) -> Iterator[str]:
    policy, over = answer["policy"], per(answer["time_unit"])
    for name, price in policy["shadow_prices"].items():
        use, one = _LIMIT_WORDS[name]
        worth = f"one more {one} is worth {money(price)} {over}" if price else "it does not bind"
        yield f"The items take {rounded(policy[use])} of the {name}, and {worth}."
    freedoms = ["no limit"] if policy["shadow_prices"] else []
    if "cycle_length" in policy:
        freedoms.append("its own deliveries")
    if freedoms:
        yield (
            f"Planned alone, each with {' and '.join(freedoms)}, "
            f"the items' {answer['sense']} would be "
            f"{money(policy['alone_objective'])}, against the group's {money(answer['objective'])}."
        )


def cells(answer: Answer, members: RowMembers) -> list[Cells]:
    """Give each row its item's figures, and the group's under names that begin with `group_`."""
    policy = dict(answer["policy"])
    multipliers = {f"shadow_price_{name}": p for name, p in policy.pop("shadow_prices", {}).items()}
    if members[0] is None:
        return [as_cells(policy) | multipliers]
    whole = {"group": answer["name"]}
    if not (products := policy.pop("products", None)):
        return [{"name": member} | whole for member in members]
    policy = {name: answer[name] for name in ("objective", "saving")} | policy
    whole |= {f"group_{name}": value for name, value in policy.items() if value is not None}
    # These columns hold the item's own figures, and must not show the group's where it has none.
    blank = dict.fromkeys(f"cost_{name}" for name in answer["costs"])
    blank |= dict.fromkeys(name for name in ("current_objective", "saving") if answer[name])
    group_warnings = " ".join(answer["warnings"])
    return [
        blank
        | own
        | whole
        | multipliers
        | {"warnings": f"{own['warnings']} {group_warnings}".strip()}
        for own in products
    ]


def order_lines(answer: Answer, members: RowMembers) -> list[list[OrderLine]]:
    products = answer["policy"].get("products") or [{"name": member} for member in members]
    lines = [OrderLine(None, own, own.get("saving"), own["name"]) for own in products]
    return [lines] if members[0] is None else [[line] for line in lines]
