"""What a column's heading or a document's key stands for."""

import re
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

from pyomo_models.papers import MODELS
from pyomo_models.problems.base import IDENTITY, describe
from pyomo_models.problems.parameters import declared_name
from pyomo_models.problems.spelling import SYNONYMS, closest_name, name_for_symbol, snake_case

#: The parameters of all models.
PARAMETERS = {name: d for model in MODELS.values() for name, d in describe(model).items()}
KNOWN = frozenset((*PARAMETERS, *IDENTITY, "buyer", "buyers"))

_UNIT = re.compile(r"(.+?)(?:\s*[(\[](.*)[)\]]|\s*([%$€£])|[\s_](per[\s_].+|pct|percent))[\s*:]*")
#: Words that many other columns have in their headings too.
_EVERYDAY = {"demand", "price", "objective", "deliveries"}
_SQUASHED = {name.replace("_", ""): name for name in KNOWN}


class Heading(NamedTuple):
    label: str
    #: The parameter that it names; empty for a column that is passed on.
    name: str = ""
    unit: str = ""

    @property
    def in_percent(self) -> bool:
        return bool(re.search("%|percent|pct", self.unit, re.IGNORECASE))


@lru_cache(maxsize=4096)
def read_heading(label: str) -> Heading:
    """'Order Cost ($)' names order_cost, in the unit '$'."""
    spaced = " ".join(label.split())
    if len(spaced) > 200:
        return Heading(label)
    match = _UNIT.fullmatch(spaced)
    if match and (name := _known(match[1])):
        return Heading(label, name, next(filter(None, match.groups()[1:]), ""))
    return Heading(label, _known(spaced))


def likely_parameter(label: str, present: Collection[str]) -> str | None:
    """The parameter that an unknown label was probably meant for, given those that are present."""
    label = label.strip()[:200]
    bare = match[1] if (match := _UNIT.fullmatch(label)) else label
    words = snake_case(bare)
    if SYNONYMS.get(words) in present:
        return None
    if meant := closest_name(bare, KNOWN):
        return meant
    symbols = {name_for_symbol(bare, describe(model).values()) for model in MODELS.values()}
    within = [name for name in PARAMETERS.keys() - _EVERYDAY if f"_{name}_" in f"_{words}_"]
    candidates = sorted(filter(None, symbols)) or sorted(sorted(within), key=len)[-1:]
    return " or ".join(name for name in candidates if name not in present) or None


def _known(label: str) -> str:
    name = snake_case(label)
    return name if declared_name(name) in KNOWN else _SQUASHED.get(name, "")
