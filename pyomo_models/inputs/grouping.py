"""Rows that are planned together, as the items of one problem."""

from collections import defaultdict
from dataclasses import replace

from pyomo_models.errors import InputError
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.entries import Entry, Place, Source
from pyomo_models.inputs.headings import Heading
from pyomo_models.inputs.joining import Key, column_headed, keys_of, listed_headings, shown
from pyomo_models.messages import Message, all_faults, fault, reading_warnings
from pyomo_models.problems.base import describe
from pyomo_models.problems.time_conversion import are_equal
from pyomo_models.problems.validation import model_of
from pyomo_models.registry import DEFAULT_MODEL, GROUP_MODEL, MODELS

_MODEL = MODELS[GROUP_MODEL]
_OWN = [n for n in describe(_MODEL) if n not in (*_MODEL.members.parameters, "time_unit")]
_MOST_FAULTS = 5
_DATED = "model is schedule, and dated plans share no limits and no joint order cost; plan it apart"


def is_for_group(given: object, reading: Reading) -> bool:
    """Whether a row is an item of a group, by the flags or because it names the model `group`."""
    if not isinstance(given, dict) or _MODEL.members.key in given:
        return False
    named = model_of({**given, **reading.changes}, MODELS)
    return bool(reading.together or reading.group_by) or named is _MODEL


def gather_groups(source: Source, reading: Reading) -> list[Entry]:
    """Return the entries, with each group in the place of its first row."""
    is_item = [is_for_group(entry.given, reading) for entry in source.entries]
    if not any(is_item):
        return source.entries
    label = reading.group_by or ("" if reading.together else GROUP_MODEL)
    # A history's column of shops may have the same heading as the one that the rows hold.
    source = replace(source, columns=[c for c in source.columns if c.heading.name != "place"])
    heading = column_headed(source, label)
    if reading.group_by and not heading:
        raise InputError(
            f"--group-by {label}: no column is headed so; there are {listed_headings(source)}"
        )
    shops = [shop for by in reading.by if (shop := column_headed(source, by))]
    problems: list[Entry | list[Entry]] = []
    groups: dict[Key, list[Entry]] = defaultdict(list)
    keys = keys_of(source.entries, [heading, *shops] if heading else shops)
    for entry, key, is_grouped in zip(source.entries, keys, is_item, strict=True):
        if is_grouped and heading and not key[0]:
            cure = f"its {label!r} is empty, so its group is not known; fill it in"
            problems.append(entry.refused("no-group", cure))
        elif is_grouped:
            if not groups[key]:
                problems.append(groups[key])
            groups[key].append(entry)
        else:
            problems.append(entry)
    return [_joined(own, heading) if isinstance(own, list) else own for own in problems]


def _joined(entries: list[Entry], heading: Heading | None) -> Entry:
    """Make one problem of a group's rows. They must agree on the group's own parameters."""
    name = shown(entries[0], [heading]) if heading else "all items"
    shared: dict[str, object] = {"name": name, "model": GROUP_MODEL}
    items, rows, warnings, set_in = [], [], list[Message](), {}
    faults = [entry.fault for entry in entries if entry.fault]
    for entry in entries:
        given = dict(entry.values) | {"name": entry.label}
        if model_of(given, MODELS) not in (_MODEL, MODELS[DEFAULT_MODEL]):
            is_dated = model_of(given, MODELS) is MODELS["schedule"]
            reason = (
                _DATED if is_dated else "model is not general, as that of a group's item must be"
            )
            faults.append(entry.located(fault("model-in-group", reason, "model")))
        given.pop("model", None)
        for own in _OWN:
            if (value := given.pop(own, None)) is not None and own not in shared:
                shared[own], set_in[own] = value, entry.place
            elif value is not None and not are_equal(shared[own], value):
                sentence = (
                    f"{own} is {value!r} here but {shared[own]!r} in {set_in[own]}; a group "
                    "has one, so make them agree, or give it with --set"
                )
                faults.append(entry.located(fault("rows-disagree", sentence, own)))
        items.append(given)
        rows += [row._replace(member=entry.label) for row in entry.rows]
        warnings += entry.warnings
        warnings += [reading_warnings.ITEM_NOT_OPTIMISED(fixed=fixed) for fixed in entry.fixed]
    place = Place(entries[0].place.file, f"the group {name!r}")
    if found := all_faults(faults[:_MOST_FAULTS]):
        without = f"The group is not solved without {'them' if faults[1:] else 'it'}"
        found = all_faults([found, fault("group-not-solved", without)])
    distinct = list(dict.fromkeys(warnings))
    distinct[20:] = (
        [reading_warnings.MORE_WARNINGS(count=len(distinct) - 20)] if len(distinct) > 20 else []
    )
    shared[_MODEL.members.key] = items
    shop = entries[0].shop if all(entry.shop == entries[0].shop for entry in entries) else {}
    return Entry(shared, tuple(rows), place, entries[0].columns, found, tuple(distinct), shop=shop)
