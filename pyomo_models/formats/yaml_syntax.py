"""YAML without its surprises: 010 is not eight, `no` is not false, and 1:30 is not ninety."""

import re
from typing import Any, ClassVar

import yaml

from pyomo_models.errors import InputError
from pyomo_models.formats import limits
from pyomo_models.formats.syntax import unique_keys

_TAG = "tag:yaml.org,2002:"
#: How many values aliases may stand for, beyond those that are written out.
_MOST_REPEATED = 2_000_000
_SafeLoader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Loader(_SafeLoader):
    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        unique_keys([(key.value, None) for key, _ in node.value if isinstance(key.value, str)])
        return super().construct_mapping(node, deep)


for _kind, _pattern in {
    "null": r"~|null|Null|NULL|",
    "merge": r"<<",
    "int": r"0|-?[1-9][0-9]{0,17}",
    "float": r"-?(0|[1-9][0-9]*)\.[0-9]+([eE][-+]?[0-9]+)?",
}.items():
    _Loader.add_implicit_resolver(_TAG + _kind, re.compile(rf"(?:{_pattern})\Z"), None)


def load_yaml(text: str) -> object:
    limits.require_within(len(text), limits.MARKUP_BYTES, "for YAML", "use CSV or JSON")
    try:
        _require_modest_size(text)
        documents = [document for document in yaml.load_all(text, _Loader) if document is not None]
    except yaml.YAMLError as error:
        mark, cause = getattr(error, "problem_mark", None), getattr(error, "problem", error)
        place = f"line {mark.line + 1}, column {mark.column + 1}" if mark else "it"
        raise InputError(f"{place} is not plain, valid YAML ({cause}); mend it there") from None
    return documents[0] if len(documents) == 1 else documents


def _require_modest_size(text: str) -> None:
    """Measure the document as its aliases would expand it, without building it."""
    sizes: dict[str, int] = {}
    opened: list[tuple[str | None, int]] = []
    written = total = 0
    for event in yaml.parse(text, _Loader):
        written, total = written + 1, total + 1
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, total))
            limits.require_nesting(len(opened))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, start = opened.pop()
            sizes[anchor or ""] = total - start
        elif isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in opened):
                raise limits.too_deep()
            total += sizes.get(event.anchor or "", 0)
            limits.require_within(total - written, _MOST_REPEATED, "values behind aliases")
