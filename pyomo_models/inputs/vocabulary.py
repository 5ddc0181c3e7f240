"""The words that planners use for the parameters.

A heading *means* a parameter if it is one of the parameter's usual phrases with nothing but units
around it. It only *hints* at one if some of its words suggest it.
"""

import re
from collections.abc import Sequence
from functools import lru_cache

from pyomo_models.problems.units import PERCENT, is_unit_word, tokens

_SAME_WORD = {
    "qty": "quantity",
    "qnty": "quantity",
    "minimum": "min",
    "maximum": "max",
    "ordering": "order",
    "carrying": "holding",
    "leadtime": "lead time",
    "shelflife": "shelf life",
    "deterioration": "decay",
    "spoilage": "decay",
}
_SAME_WORD |= {f"{word}s": word for word in ("cost", "demand", "price", "rate", "size", "time")}
#: The usual phrases for a parameter, besides its own name.
_PHRASES = {
    "demand": "demand rate, demand quantity",
    "order_cost": "cost per order, order cost per order, fixed order cost, fixed cost per order",
    "unit_cost": "cost per unit, purchase cost, purchase price",
    "holding_cost": "storage cost, inventory holding cost, holding",
    "holding_rate": "holding cost rate, inventory holding rate",
    "decay_rate": "decay",
    "min_order": "moq, min order quantity, min order size",
    "price": "selling price",
    "price_elasticity": "elasticity",
    "backlog_cost": "backorder cost",
    "lead_time": "delivery lead time, replenishment lead time",
}
_FILLERS = frozenset(("avg", "average", "mean", "expected", "estimated", "supplier"))
_SPREAD = re.compile(
    r"\b(std|stdev|stddev|sd|dev|deviation|sigma|σ|var|variance|variation|variability|volatility"
    r"|cv|spread|error|mad|mae|mape|rmse|rank)\b"
)
#: Patterns that suggest a parameter. The first that fits is taken.
_HINTS = {
    "shelf_life": r"\b(expir\w+|shelf|life|best before|use by|mhd|dlc)\b|haltbar",
    "min_order": r"\b(moq|min (order|purchase|lot))\b(?! value)|mindest",
    "pack_size": r"\b(case|pack|carton|box|inner|order multiple)\b(?!.*\b(cost|price|weight)\b)",
    "current_order_quantity": r"\b(re ?)?(order|lot|batch) (quantity|size)\b",
    "lead_time": r"\blead\b|\bdelivery (time|days)\b|lieferzeit",
    "credit_period": r"\b(payment|credit) (terms?|days)\b",
    "holding_rate": r"\b(holding|storage)\b.*(%|\b(pct|rate)\b)",
    "holding_cost": r"\b(holding|storage cost)\b",
    "order_cost": r"\b(order|reorder|setup|fixed) (cost|fee|charge)|per order\b",
    "backlog_cost or lost_sale_cost": r"\b(shortage|stockout|stock out|backorder) (cost|penalty)",
    "decay_rate": r"\b(decay|shrink\w*)\b",
    "unit_cost or price": r"\bunit price\b",
    "unit_cost": r"^(?!.*\b(total|order)\b).*\b(cost|cogs|(purchase|buy\w*|wholesale) price)\b",
    "price": r"^(?!.*\btotal\b).*\b(price|mrp|rrp|msrp)\b",
    "demand": r"^(?!.*\b(value|revenue|lost)\b).*\b(demand|sales|sold|usage|consum\w+|forecast)\b",
    "capacity": r"\bcapacity\b",
}


_MONEY = re.compile(
    r"\b(value|val|amount|amt|spend|revenue|turnover|cost|price|fee|charge|usd|eur|gbp|chf)\b"
    r"|wert\b|umsatz"
)
_CURRENCY = re.compile(r"[$€£¥₹]\s*($|[)\]])")
_OF_A_DELIVERY = re.compile(
    r"\b(deliver(y|ies)|shipping|shipment|freight|carriage|transport|postage|drop|truck)\b"
    r"|liefer(kosten|gebuhr|pauschale)|versand|fracht"
)


def is_money(label: str) -> bool:
    return bool(_MONEY.search(" ".join(words_of(label))) or _CURRENCY.search(label))


def is_of_a_delivery(label: str) -> bool:
    """Whether it is a charge for a whole delivery, which no single line of it should bear."""
    return is_money(label) and bool(_OF_A_DELIVERY.search(" ".join(words_of(label))))


def words_of(label: str) -> list[str]:
    return " ".join(_SAME_WORD.get(word, word) for word in tokens(label[:200])).split()


def is_spread(text: str) -> bool:
    """Whether it speaks of how much a value varies, and so not of the value."""
    return bool(_SPREAD.search(" ".join(tokens(text))))


@lru_cache(maxsize=4096)
def meaning_of(label: str, names: frozenset[str]) -> str:
    """The one of `names` that the label means, or nothing."""
    # A letter or two in brackets is the writer's symbol, as in "Ordering Cost (S)".
    words = words_of(re.sub(r"[(\[](?!sd|SD|cv|CV)[A-Za-z]{1,2}[)\]]", " ", label))
    for phrase, name in _phrases(names):
        for start in range(len(words) - len(phrase) + 1):
            rest = words[:start] + words[start + len(phrase) :]
            is_inside = words[start : start + len(phrase)] == phrase
            if is_inside and all(word in _FILLERS or is_unit_word(word) for word in rest):
                is_rate = name == "holding_cost" and PERCENT.intersection(rest)
                return "holding_rate" if is_rate else name
    return ""


def hinted_at(label: str) -> list[str]:
    """Return the parameters that a label's words suggest, which are only offered to the user."""
    text = " ".join(words_of(label))
    fitting = (names for names, pattern in _HINTS.items() if re.search(pattern, text))
    names = next(fitting, "")
    return names.split(" or ") if names else []


@lru_cache
def _phrases(names: frozenset[str]) -> list[tuple[list[str], str]]:
    """Return each phrase with its parameter, the longest first."""
    phrases = [(name.split("_"), name) for name in sorted(names)]
    phrases += [(p.split(), name) for name, usual in _PHRASES.items() for p in usual.split(", ")]
    return sorted(phrases, key=lambda pair: -len(pair[0]))


_THING = "(item|product|article|artikel|material|sku|part|produit|producto|stock(?= ?code))"

#: The headings of an item's name, the surest first.
_NAMES = (
    "name",
    f"sku|{_THING} ?(id|code|no|nr|number|nbr|nummer|key)",
    f"{_THING}( ?name)?",
    "ean|upc|gtin|barcode|plu|unique id|id|code|description",
)
_SUPPLIER = (
    "((main|primary|preferred|default) )?(supplier|vendor|wholesaler|distributor|purveyor"
    "|(supplied|delivered) by|(bought|ordered|order) from|lieferant|gro(ss|ß)handler|fournisseur"
    "|grossiste|proveedor|mayorista|fornecedor|fornitore|leverancier|groothandel|leverantor|dostawca)"
    "( (name|id|code|no|nr|number))?"
)
#: The headings of all the stock that is there.
ON_HAND = (
    "(quantity |units |stock |inventory |total )?on hand( quantity| units| stock)?|soh|qoh|in stock"
    "|((current|closing|ending|actual|physical|total) )?(stock|inventory|balance|bestand"
    "|lagerbestand)( level| quantity| balance| count| units)?"
    "|(actual|counted|current|remaining|batch|lot|total) quantity|quantity in stock|units in stock"
)
#: The headings of the stock that is there and not promised or blocked.
FREE_STOCK = (
    "(quantity |units |stock )?(available|free|unrestricted( use)?|usable|verfugbar)"
    "( quantity| units| stock| amount)?"
)


def name_columns(labels: Sequence[str]) -> list[int]:
    """The columns whose headings say that they identify an item, the surest first."""
    return [k for pattern in _NAMES for k in fitting(labels, pattern)]


def supplier_headings(labels: Sequence[str]) -> list[str]:
    return [labels[k] for k in fitting(labels, _SUPPLIER)]


def fits(label: str, pattern: str) -> bool:
    """Whether a heading's words fit a pattern. Anything in brackets does not count."""
    return bool(re.fullmatch(pattern, _bare_words(label)))


def fitting(labels: Sequence[str], pattern: str) -> list[int]:
    return [k for k, label in enumerate(labels) if fits(label, pattern)]


@lru_cache(maxsize=32_768)
def _bare_words(label: str) -> str:
    return " ".join(words_of(re.sub(r"[(\[].*", "", label)))
