"""The forms in which headings and cells are compared, from the strictest to the loosest."""

import re
import unicodedata
from functools import lru_cache

from pyomo_models.problems.periods import plain_letters
from pyomo_models.problems.spelling import snake_case
from pyomo_models.problems.units import tokens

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
#: Only the start of a heading is read, which keeps the patterns quick on any text.
_LONGEST = 200
_BETWEEN_WORDS = re.compile(
    r"(?<=[a-z])(?=[A-Z\d])|(?<=[A-Za-z])(?=\d)|(?<!\d)\.(?!\d)|(?<=[A-Za-z])\."
)


@lru_cache(maxsize=131_072)
def label_key(label: str) -> str:
    """Return a key under which labels that differ only in case and spacing are equal.

    The apostrophe that our CSV files put before a formula's first sign is no difference either.
    """
    label = label[1:] if label.startswith(("'=", "'+", "'-", "'@")) else label
    label = label if label.isascii() else unicodedata.normalize("NFKC", label)
    return " ".join(label.casefold().split())


@lru_cache(maxsize=32_768)
def heading_key(label: str) -> str:
    """Return a key under which headings that differ only in case and punctuation are equal."""
    return snake_case(label) or label


@lru_cache(maxsize=32_768)
def words_in(label: str) -> str:
    """Return the words with a space between them, each in its usual spelling.

    >>> words_in("MinimumQty (Stück)")
    'min quantity stuck'
    """
    return " ".join(_SAME_WORD.get(word, word) for word in tokens(label[:_LONGEST]))


def words_of(label: str) -> list[str]:
    return words_in(label).split()


def bare_words(label: str) -> str:
    """Return the words before any bracket."""
    return words_in(re.sub(r"[(\[].*", "", label))


def spread_words(label: str) -> str:
    """Return the words with their numbers whole, as the heading of a quantile needs them.

    >>> spread_words("AutoETS-lo-97.5")
    'auto ets lo 97.5'
    """
    spaced = plain_letters(_BETWEEN_WORDS.sub(" ", label[:_LONGEST]))
    return " ".join(re.sub(r"[^\w.%]|_", " ", spaced).split())
