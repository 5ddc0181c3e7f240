"""Gathers rows that share a name, and that each name a member such as a buyer, into one problem."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from pyomo_models.formats.table import RowLabel
from pyomo_models.inputs.entries import Entry, Place
from pyomo_models.messages import all_faults, fault
from pyomo_models.problems.base import Problem
from pyomo_models.problems.time_conversion import are_equal
from pyomo_models.problems.validation import model_of
from pyomo_models.problems.wording import some_of
from pyomo_models.registry import MODELS

_MOST_FAULTS = 5


def gather_members(
    entries: list[Entry], numbers: Sequence[RowLabel], file: str, changes: Mapping[str, object]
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


def _groups(
    entries: list[Entry], model: type[Problem], changes: Mapping[str, object]
) -> list[list[int]]:
    """Return the indices of the rows of each such problem."""
    key, noun = model.members.key, model.members.noun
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


def _is_of(model: type[Problem], given: Mapping[str, object]) -> bool | None:
    """Whether a row is of this model, or None if the row does not say."""
    if given.get("model") is None:
        return any(name in given for name in model.members.signs) or None
    # A misspelt model must fail its whole problem, and not leave it a member short.
    named = model_of(given, MODELS)
    return None if named is None else named is model


def _joined(model: type[Problem], group: list[Entry], numbers: list[RowLabel], file: str) -> Entry:
    key, noun, own = model.members.key, model.members.noun, model.members.parameters
    group = [entry.with_model_cells_read(model.declared) for entry in group]
    shared: dict[str, Any] = {}
    set_in: dict[str, Any] = {}
    members, rows = [], []
    faults = [entry.fault for entry in group if entry.fault]
    all_have_demand = all("demand" in entry.values for entry in group)
    for entry, number in zip(group, numbers, strict=True):
        given = dict(entry.values)
        member = str(given.pop(noun)) if noun in given else None
        rows.append(entry.rows[0]._replace(member=member))
        if member is not None:
            members.append({"name": member} | {n: given.pop(n) for n in own if n in given})
        elif all_have_demand:
            sentence = f"{noun} is empty; name the {noun} that this demand is for"
            faults.append(entry.located(fault("no-member", sentence, noun, "demand")))
        for name, value in given.items():
            if name not in shared:
                shared[name], set_in[name] = value, number
            elif not _agree(model, name, shared[name], value):
                sentence = (
                    f"{name} is {value!r} here but {shared[name]!r} in row {set_in[name]}; "
                    "the rows are one problem, so make them agree"
                )
                faults.append(entry.located(fault("rows-disagree", sentence, name)))
    where = f"rows {some_of(numbers)}" if len(numbers) > 1 else f"row {numbers[0]}"
    place = Place(file, where)
    given = {"model": model.model_fields["model"].default, **shared, key: members}
    warnings = tuple(dict.fromkeys(warning for entry in group for warning in entry.warnings))
    return Entry(
        given, tuple(rows), place, group[0].columns, all_faults(faults[:_MOST_FAULTS]), warnings
    )


def _agree(model: type[Problem], name: str, one: object, other: object) -> bool:
    """Two spellings of the model are no conflict."""
    is_spelling = name == "model" and _is_of(model, {name: one}) and _is_of(model, {name: other})
    return bool(is_spelling) or are_equal(one, other)
