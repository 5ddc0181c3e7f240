"""Which parameter a heading or a document's key names, or looks as if it should."""

import re
from collections.abc import Collection
from difflib import SequenceMatcher
from functools import lru_cache

from pyomo_models.inputs.vocabulary import is_spread, meaning_of
from pyomo_models.kinds.item.problem import General
from pyomo_models.problems.base import IDENTITY, describe
from pyomo_models.problems.parameters import Description, declared_name
from pyomo_models.problems.spelling import SYNONYMS, closest_name, name_for_symbol, snake_case
from pyomo_models.registry import MODELS

#: The parameters of all models. Where they declare one differently, the general model decides.
PARAMETERS = {
    name: declared
    for model in sorted(MODELS.values(), key=lambda model: (model is General, bool(model.source)))
    for name, declared in describe(model).items()
}
#: Of the models that have members. A table has a column for those that its rows can show.
MEMBERS = [model.members for model in MODELS.values() if model.members.key]
NOUNS = [members.noun for members in MEMBERS if members.signs]
KNOWN = frozenset((*PARAMETERS, *IDENTITY, *NOUNS, *(m.key for m in MEMBERS if m.signs)))
_GUESSED = KNOWN - {name for name, declared in PARAMETERS.items() if declared.exact_only}
_AMOUNTS = frozenset(name for name, d in PARAMETERS.items() if d.is_number and name in _GUESSED)

_UNIT = re.compile(r"(.+?)(?:\s*[(\[](.*)[)\]]|\s*([%$€£])|[\s_](per[\s_].+|pct|percent))[\s*:]*")
#: Words that many other columns have in their headings too.
_EVERYDAY = {"demand", "price", "objective", "deliveries"}
#: Words that are a letter or two from a parameter's, and no slip of the finger.
_REAL_WORDS = re.compile(
    r"\d+|.|re\w+|date|data|count|code|post|host|list|lost|last|load|lot|from|mode|modal|named?"
    r"|names|prize|prime|pride|place|price[ds]|site|side|type|team|line|like|self|main|mid|max"
    r"|older|other|owner|border|back|pick|rack|pace|park|rates|ratio|state|cast|coat|no|id"
)
_SQUASHED = {name.replace("_", ""): name for name in KNOWN}


def declaration(name: str) -> Description | None:
    return PARAMETERS.get(name) or PARAMETERS.get(declared_name(name))


@lru_cache(maxsize=4096)
def exact_name(label: str) -> str:
    """'Order Cost ($)' names order_cost. 'Demand (std dev)' names nothing."""
    spaced = " ".join(label.split())
    if len(spaced) > 200:
        return ""
    match = _UNIT.fullmatch(spaced)
    if match and (name := _known(match[1])):
        return "" if is_spread(spaced[len(match[1]) :]) else name
    return _known(spaced)


def usual_name(label: str) -> str:
    """'Annual Demand' and 'lead_time_days' mean a parameter, without being its name."""
    return meaning_of(label, _AMOUNTS)


def lookalikes(label: str, present: Collection[str]) -> list[str]:
    """The parameters that an unknown label looks like, given those that are present."""
    bare = _bare(label)
    if SYNONYMS.get(snake_case(bare)) in present:
        return []
    close, others = _lookalikes(bare)
    return [close] if close else [name for name in others if name not in present]


def misspelt_name(label: str) -> str:
    """The parameter whose name or symbol the label plainly tries to be."""
    bare = _bare(label)
    close, others = _lookalikes(bare)
    if not close:
        is_symbol = len(bare) <= 3 and ("_" in bare or not bare.isascii())
        return " or ".join(others) if is_symbol else ""
    if close.startswith("break_") and re.search(r"\d", bare):
        return close
    words = snake_case(bare).split("_")
    strange = [word for word in words if word not in close.split("_")]
    if not strange or any(_REAL_WORDS.fullmatch(word) for word in strange):
        return ""
    typed, meant = "".join(words), close.replace("_", "")
    edits = [e for e in SequenceMatcher(None, typed, meant).get_opcodes() if e[0] != "equal"]
    slips = sum(max(end - start, stop - begin) for _, start, end, begin, stop in edits)
    return close if slips <= 2 else ""


def _bare(label: str) -> str:
    label = label.strip()[:200]
    return match[1] if (match := _UNIT.fullmatch(label)) else label


@lru_cache(maxsize=4096)
def _lookalikes(bare: str) -> tuple[str, list[str]]:
    """The name that is close in spelling; or else those that it is a symbol for, or holds."""
    if meant := closest_name(bare, _GUESSED):
        return meant, []
    words = snake_case(bare)
    symbols = {name_for_symbol(bare, describe(model).values()) for model in MODELS.values()}
    within = [n for n in (_GUESSED & PARAMETERS.keys()) - _EVERYDAY if f"_{n}_" in f"_{words}_"]
    return "", sorted(_GUESSED & symbols) or sorted(sorted(within), key=len)[-1:]


def _known(label: str) -> str:
    name = snake_case(label)
    return name if declared_name(name) in KNOWN else _SQUASHED.get(name, "")
