"""Which parameter a heading or a document's key names, or looks as if it should."""

import re
from collections.abc import Collection
from difflib import SequenceMatcher
from functools import cache, lru_cache

from pyomo_models.formats.words import words_in, words_of
from pyomo_models.inputs.schema.matcher import fits, vocabulary
from pyomo_models.problems.base import IDENTITY, describe
from pyomo_models.problems.parameters import Description, declared_name
from pyomo_models.problems.spelling import SYNONYMS, closest_name, name_for_symbol, snake_case
from pyomo_models.problems.units import PERCENT, is_unit_word
from pyomo_models.registry import DEFAULT_MODEL, MODELS

#: The parameters of all models. Where they declare one differently, the general model decides.
PARAMETERS = {
    name: declared
    for model in sorted(
        MODELS.values(), key=lambda model: (model is MODELS[DEFAULT_MODEL], bool(model.source))
    )
    for name, declared in describe(model).items()
}
#: The members of each model that has them. `NOUNS` head the columns that name a row's member.
MEMBERS = [model.members for model in MODELS.values() if model.members.key]
NOUNS = [members.noun for members in MEMBERS if members.signs]
KNOWN = frozenset((*PARAMETERS, *IDENTITY, *NOUNS, *(m.key for m in MEMBERS if m.signs)))
_GUESSABLE = KNOWN - {name for name, declared in PARAMETERS.items() if declared.exact_only}
_AMOUNTS = frozenset(name for name, d in PARAMETERS.items() if d.is_number and name in _GUESSABLE)
_FILLERS = frozenset(("avg", "average", "mean", "expected", "estimated", "supplier"))

_UNIT = re.compile(r"(.+?)(?:\s*[(\[](.*)[)\]]|\s*([%$€£])|[\s_](per[\s_].+|pct|percent))[\s*:]*")
#: Words that many other columns have in their headings too.
_EVERYDAY = {"demand", "price", "objective", "deliveries"}
#: Real words that are a letter or two away from a word of a parameter, and so are no typing slip.
_REAL_WORDS = (
    r"\d+|.|re\w+|date|data|count|code|post|host|list|lost|last|load|lot|from|mode|modal|named?"
    r"|names|prize|prime|pride|place|price[ds]|site|side|type|team|line|like|self|main|mid|max"
    r"|older|other|owner|border|back|pick|rack|pace|park|rates|ratio|state|cast|coat|no|id"
)
_SQUASHED = {name.replace("_", ""): name for name in KNOWN}


def declaration(name: str) -> Description | None:
    return PARAMETERS.get(name) or PARAMETERS.get(declared_name(name))


@lru_cache(maxsize=4096)
def exact_name(label: str) -> str:
    """Return the parameter that a label names, or "".

    'Order Cost ($)' names order_cost, and 'Demand (std dev)' names nothing.
    """
    spaced = " ".join(label.split())
    if len(spaced) > 200:
        return ""
    match = _UNIT.fullmatch(spaced)
    if match and (name := _known(match[1])):
        return "" if fits(spaced[len(match[1]) :], "spread") else name
    return _known(spaced)


@lru_cache(maxsize=4096)
def usual_name(label: str) -> str:
    """Return the parameter that a label means in other words, such as 'Annual Demand', or ""."""
    # A letter or two in brackets is the writer's symbol, as in "Ordering Cost (S)".
    words = words_of(re.sub(r"[(\[](?!sd|SD|cv|CV)[A-Za-z]{1,2}[)\]]", " ", label))
    for phrase, name in _phrases():
        for start in range(len(words) - len(phrase) + 1):
            rest = words[:start] + words[start + len(phrase) :]
            is_inside = words[start : start + len(phrase)] == phrase
            if is_inside and all(word in _FILLERS or is_unit_word(word) for word in rest):
                is_rate = name == "holding_cost" and PERCENT.intersection(rest)
                return "holding_rate" if is_rate else name
    return ""


def hinted_at(label: str) -> list[str]:
    """Return the parameters that a label's words suggest, which are only offered to the user."""
    hints = (
        names for names, words in vocabulary()["hints"].items() if re.search(words, words_in(label))
    )
    return next((names.split(" or ") for names in hints), [])


def lookalikes(label: str, present: Collection[str]) -> list[str]:
    """Return the parameters that an unknown label resembles, given those that are present."""
    bare = _bare(label)
    if SYNONYMS.get(snake_case(bare)) in present:
        return []
    close, others = _lookalikes(bare)
    return [close] if close else [name for name in others if name not in present]


def misspelt_name(label: str) -> str:
    """Return the parameter whose name or symbol the label is plainly a slip for, or ""."""
    bare = _bare(label)
    close, others = _lookalikes(bare)
    if not close:
        is_symbol = len(bare) <= 3 and ("_" in bare or not bare.isascii())
        return " or ".join(others) if is_symbol else ""
    if close.startswith("break_") and re.search(r"\d", bare):
        return close
    words = snake_case(bare).split("_")
    strange = [word for word in words if word not in close.split("_")]
    if not strange or any(re.fullmatch(_REAL_WORDS, word) for word in strange):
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
    """Return the name that is close in spelling, or else those that the label is a symbol for."""
    if meant := closest_name(bare, _GUESSABLE):
        return meant, []
    words = snake_case(bare)
    symbols = {name_for_symbol(bare, describe(model).values()) for model in MODELS.values()}
    within = [n for n in (_GUESSABLE & PARAMETERS.keys()) - _EVERYDAY if f"_{n}_" in f"_{words}_"]
    return "", sorted(_GUESSABLE & symbols) or sorted(sorted(within), key=len)[-1:]


def _known(label: str) -> str:
    name = snake_case(label)
    return name if declared_name(name) in KNOWN else _SQUASHED.get(name, "")


@cache
def _phrases() -> list[tuple[list[str], str]]:
    """Return the words of each parameter's name and of its usual phrases, the longest first."""
    usual = vocabulary()["parameters"]
    phrases = [(name.split("_"), name) for name in sorted(_AMOUNTS)]
    phrases += [(phrase.split(), name) for name, own in usual.items() for phrase in own]
    return sorted(phrases, key=lambda pair: -len(pair[0]))
