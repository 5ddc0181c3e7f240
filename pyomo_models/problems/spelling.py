"""What a name that is not a parameter was probably meant to be."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from difflib import get_close_matches

from pyomo_models.problems.parameters import Description

_GREEK = {"α": "alpha", "β": "beta", "γ": "gamma", "θ": "theta", "λ": "lambda"}
SYNONYMS = {
    "annual_demand": "demand",
    "backorder_cost": "backlog_cost",
    "carrying_cost": "holding_cost",
    "cost": "unit_cost",
    "cycle_time": "cycle_length",
    "decay": "decay_rate",
    "demand_rate": "demand",
    "deterioration": "decay_rate",
    "deterioration_rate": "decay_rate",
    "elasticity": "price_elasticity",
    "fixed_cost": "order_cost",
    "growth": "demand_growth",
    "holding": "holding_cost",
    "minimum_order": "min_order",
    "minimum_order_quantity": "min_order",
    "moq": "min_order",
    "purchase_cost": "unit_cost",
    "selling_price": "price",
    "shortage_cost": "backlog_cost",
    "spoilage": "decay_rate",
    "spoilage_rate": "decay_rate",
    "storage_cost": "holding_cost",
    "unit_price": "price",
}
_BREAK_LIKE = re.compile(r"(?:price_?)?break_?0*(\d+)_?(.*)")
_CLOSE = 0.82


def snake_case(label: str) -> str:
    """'Order Cost', 'order-cost' and 'OrderCost' all become 'order_cost'."""
    label = unicodedata.normalize("NFKC", label).strip()
    label = re.sub(r"(?<=[a-z])(?=[A-Z0-9])|(?<=[0-9])(?=[A-Za-z])", "_", label)
    return re.sub(r"[\W_]+", "_", label).strip("_").lower()


def name_for_symbol(symbol: str, parameters: Iterable[Description]) -> str | None:
    """The parameter that a paper writes as `symbol`, in Greek or spelt out."""
    written = _plain(symbol)
    return next((d.name for d in parameters if d.symbol and _plain(d.symbol) == written), None)


def closest_name(label: str, names: Collection[str]) -> str | None:
    """The one of `names` that `label` misspells or is a usual word for."""
    name = snake_case(label)
    if SYNONYMS.get(name) in names:
        return SYNONYMS[name]
    if (match := _BREAK_LIKE.fullmatch(name)) and "break_1_quantity" in names:
        part = "unit_cost" if re.search("cost|price", match[2]) else "quantity"
        return f"break_{min(max(int(match[1]), 1), 99)}_{part}"
    same_letters = (n for n in names if sorted(n) == sorted(name))
    return next(iter(get_close_matches(name, names, 1, _CLOSE) or same_letters), None)


def _plain(symbol: str) -> str:
    return "".join(_GREEK.get(letter, letter) for letter in symbol.strip()).replace("_", "")


def hyphenated(text: str) -> str:
    """'Trade credit' and 'trade_credit' are the choice 'trade-credit'."""
    return "-".join(text.lower().replace("_", " ").split())
