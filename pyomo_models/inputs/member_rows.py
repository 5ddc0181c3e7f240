"""Rows that share a name, and each name a member, are one problem."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from pyomo_models.engine.kind import as_cells
from pyomo_models.inputs.entries import Entry
from pyomo_models.problems.base import Members, Problem
from pyomo_models.problems.time_conversion import are_equal
from pyomo_models.problems.validation import model_of
from pyomo_models.problems.wording import some_of
from pyomo_models.registry import MODELS

_MOST_FAULTS = 5


def gather_members(
    entries: list[Entry], numbers: Sequence[Any], file: str, changes: Mapping[str, Any]
) -> list[Entry]:
    """The entries, with each such problem in the place of its first row."""
    for model in (model for model in MODELS.values() if model.members.signs):
        noun, groups = model.members.noun, _groups(entries, model, changes)
        firsts = {group[0]: group for group in groups}
        taken = {index for group in groups for index in group}
        gathered = []
        for index, entry in enumerate(entries):
            if group := firsts.get(index):
                entry = _joined(
                    model, [entries[k] for k in group], [numbers[k] for k in group], file
                )
            elif index in taken:
                continue
            elif isinstance(entry.given, dict) and noun in entry.given:
                # In any other row the column means something else, such as who places the order.
                (row,) = entry.rows
                extra = {**row.extra, noun: str(entry.given.pop(noun))}
                entry = entry._replace(rows=(row._replace(extra=extra),))
            gathered.append(entry)
        entries = gathered
    return entries


def as_rows(given: Mapping[str, Any], members: Members) -> list[dict[str, Any]]:
    """A problem as the rows of a table that reads as it again."""
    shared, listed = as_cells(given, but=[members.key]), given.get(members.key, ())
    if members.signs:
        return [shared | one | {"name": given["name"], members.noun: one["name"]} for one in listed]
    # With no column for its members, a problem is named in one that its model heads.
    return [shared | one | {given["model"]: given["name"]} for one in listed] or [shared]


def _groups(
    entries: list[Entry], model: type[Problem], changes: Mapping[str, Any]
) -> list[list[int]]:
    key, noun = model.members[:2]
    rows = {k: e.given for k, e in enumerate(entries) if isinstance(e.given, dict)}
    names = {str(given.get("name")) for given in rows.values() if noun in given}
    candidates = defaultdict(list)
    for index, given in rows.items() if names else ():
        says = _is_of(model, {**given, **changes})
        is_member = says or (says is None and noun in given)
        if is_member and str(given.get("name")) in names and key not in given:
            candidates[str(given.get("name"))].append((index, says))
    return [
        [k for k, _ in group] for group in candidates.values() if any(says for _, says in group)
    ]


def _is_of(model: type[Problem], given: Mapping[str, Any]) -> bool | None:
    """None if the row does not say."""
    if given.get("model") is None:
        return any(name in given for name in model.members.signs) or None
    # A misspelt model must fail its whole problem, and not leave it a member short.
    named = model_of(given, MODELS)
    return None if named is None else named is model


def _joined(model: type[Problem], group: list[Entry], numbers: list[Any], file: str) -> Entry:
    key, noun, own = model.members[:3]
    group = [entry.as_of(model.declared) for entry in group]
    shared: dict[str, Any] = {}
    set_in: dict[str, Any] = {}
    members, rows = [], []
    faults = [entry.fault for entry in group if entry.fault]
    all_have_demand = all("demand" in entry.given for entry in group)
    for entry, number in zip(group, numbers, strict=True):
        given = dict(entry.given)
        member = str(given.pop(noun)) if noun in given else None
        rows.append(entry.rows[0]._replace(member=member))
        if member is not None:
            members.append({"name": member} | {n: given.pop(n) for n in own if n in given})
        elif all_have_demand:
            faults.append(
                entry.located(f"{noun} is empty; name the {noun} that this demand is for")
            )
        for name, value in given.items():
            if name not in shared:
                shared[name], set_in[name] = value, number
            elif not _agree(model, name, shared[name], value):
                faults.append(
                    entry.located(
                        f"{name} is {value!r} here but {shared[name]!r} in row {set_in[name]}; "
                        "the rows are one problem, so make them agree"
                    )
                )
    place = (f"{file}, " if file else "") + f"row{'s' * (len(numbers) > 1)} {some_of(numbers)}"
    given = {"model": model.model_fields["model"].default, **shared, key: members}
    warnings = tuple(dict.fromkeys(warning for entry in group for warning in entry.warnings))
    return Entry(
        given, tuple(rows), place, group[0].columns, ". ".join(faults[:_MOST_FAULTS]), warnings
    )


def _agree(model: type[Problem], name: str, one: Any, other: Any) -> bool:
    """Two spellings of the model are no conflict."""
    is_spelling = name == "model" and _is_of(model, {name: one}) and _is_of(model, {name: other})
    return bool(is_spelling) or are_equal(one, other)
