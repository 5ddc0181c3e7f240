"""Rows that share a name and have a buyer each are one chain."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from pyomo_models.errors import InputError
from pyomo_models.files.entries import Entry
from pyomo_models.papers import MODELS
from pyomo_models.problems.chain import BUYER_PARAMETERS, Chain
from pyomo_models.problems.clock import are_equal
from pyomo_models.problems.validation import find_model

_CHAIN_MODEL = next(name for name, model in MODELS.items() if issubclass(model, Chain))
_VENDOR_ONLY = ("production_rate", "setup_cost", "vendor_unit_cost")


def gather_chains(
    entries: list[Entry], numbers: Sequence[Any], file: str, changes: Mapping[str, Any]
) -> list[Entry]:
    """The entries, with each chain in the place of its first row. `changes` may name the model."""
    groups = _chain_groups(entries, changes)
    firsts = {members[0]: members for members in groups}
    taken = {index for members in groups for index in members}
    gathered = []
    for index, entry in enumerate(entries):
        if members := firsts.get(index):
            entry = _chain([entries[k] for k in members], [numbers[k] for k in members], file)
        elif index in taken:
            continue
        elif isinstance(entry.given, dict) and "buyer" in entry.given:
            # Beside a single item, the buyer is the person who orders it.
            (row,) = entry.rows
            extra = {**row.extra, "buyer": str(entry.given.pop("buyer"))}
            entry = entry._replace(rows=(row._replace(extra=extra),))
        gathered.append(entry)
    return gathered


def _chain_groups(entries: list[Entry], changes: Mapping[str, Any]) -> list[list[int]]:
    rows = {k: e.given for k, e in enumerate(entries) if isinstance(e.given, dict)}
    names = {str(given.get("name")) for given in rows.values() if "buyer" in given}
    candidates = defaultdict(list)
    for index, given in rows.items() if names else ():
        kind = _is_chain({**given, **changes})
        is_member = kind or (kind is None and "buyer" in given)
        if is_member and str(given.get("name")) in names and "buyers" not in given:
            candidates[str(given.get("name"))].append((index, kind))
    return [
        [index for index, _ in members]
        for members in candidates.values()
        if any(kind for _, kind in members)
    ]


def _is_chain(given: Mapping[str, Any]) -> bool | None:
    """None if the row does not say."""
    if given.get("model") is None:
        return any(name in given for name in _VENDOR_ONLY) or None
    try:
        return issubclass(find_model(str(given["model"]).lower(), MODELS), Chain)
    except InputError:
        # A misspelt model must fail its whole chain, and not leave it a buyer short.
        return None


def _chain(members: list[Entry], numbers: list[Any], file: str) -> Entry:
    chain: dict[str, Any] = {}
    set_in: dict[str, Any] = {}
    buyers, rows = [], []
    faults = [member.fault for member in members if member.fault]
    for member, number in zip(members, numbers, strict=True):
        given = dict(member.given)
        buyer = str(given.pop("buyer")) if "buyer" in given else None
        rows.append(member.rows[0]._replace(buyer=buyer))
        if buyer is not None:
            buyers.append(
                {"name": buyer} | {n: given.pop(n) for n in BUYER_PARAMETERS if n in given}
            )
        elif "demand" in given and all("demand" in m.given for m in members):
            faults.append(member.located("buyer is empty; name the buyer that this demand is for"))
        for name, value in given.items():
            if name in chain and not _agree(name, chain[name], value):
                faults.append(
                    member.located(
                        f"{name} is {value!r} here but {chain[name]!r} in row {set_in[name]}; "
                        "a chain has one value, so make them agree"
                    )
                )
            elif name not in chain:
                chain[name], set_in[name] = value, number
    listed = ", ".join(map(str, numbers[:8])) + ", …" * (len(numbers) > 8)
    place = f"{file}, " * bool(file) + f"row{'s' * (len(numbers) > 1)} {listed}"
    given = {"model": _CHAIN_MODEL, **chain, "buyers": buyers}
    warnings = tuple(dict.fromkeys(warning for member in members for warning in member.warnings))
    return Entry(given, tuple(rows), place, members[0].columns, ". ".join(faults[:5]), warnings)


def _agree(name: str, one: Any, other: Any) -> bool:
    """Two spellings of the chain's model are no conflict."""
    both_chains = name == "model" and _is_chain({name: one}) and _is_chain({name: other})
    return bool(both_chains) or are_equal(one, other)
