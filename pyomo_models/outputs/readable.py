"""A problem's inputs as a person reads them: in the unit that was typed, and with short lists."""

import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import cast

from pyomo_models.errors import InputError
from pyomo_models.problems.amounts import read_text
from pyomo_models.problems.base import IDENTITY, Problem
from pyomo_models.problems.numerals import NumberReader
from pyomo_models.problems.parameters import Description
from pyomo_models.problems.periods import Period
from pyomo_models.problems.time_conversion import converted
from pyomo_models.problems.units import Stated
from pyomo_models.problems.wording import amount, counted, duration, per, rounded, some_of

#: A longer list is shown by its first entries.
_LONGEST_LIST, _FIRST_ENTRIES = 7, 3
#: The unit that a member was typed in is looked for among this many.
_SEARCHED = 500


def readable_inputs(
    problem: Problem, given: Mapping[str, object], but: Collection[str] = ()
) -> dict[str, object]:
    """Return the problem's own values. `given` has them as they were read, with their units."""
    left_out = {*IDENTITY, problem.members.key, *but}
    values = {name: value for name, value in problem.to_mapping().items() if name not in left_out}
    return {name: readable(problem, name, value, given.get(name)) for name, value in values.items()}


def readable_member(
    problem: Problem, member: Mapping[str, object], given: Mapping[str, object]
) -> dict[str, object]:
    """Return the values of one of a problem's buyers or items, whose name is among them."""
    listed = given.get(problem.members.key)
    typed = (one for one in listed if isinstance(one, Mapping)) if isinstance(listed, list) else ()
    own = next((one for one in islice(typed, _SEARCHED) if one.get("name") == member["name"]), {})
    return {
        name: readable(problem, name, value, own.get(name, given.get(name)))
        for name, value in member.items()
    }


def readable(problem: Problem, name: str, value: object, typed: object = None) -> object:
    """Return a time, a rate or a list as text with its unit, and any other value as it is."""
    if isinstance(value, list | tuple) and all(isinstance(own, str) for own in value):
        return ", ".join(value)
    if isinstance(value, list | tuple):
        return _lots(problem, value) if name == "lots" else _numbers(value)
    declared, unit = problem.declared(name), problem.time_unit
    if not (declared and unit and isinstance(value, int | float)) or declared.is_deviation:
        return value
    period = _period_typed(typed, declared)
    if declared.time == 1 and declared.unit == "time":
        if period is None:
            return duration(value, unit, digits=4)
        length = value * Period(unit).over(Period(period.unit))
        return counted(float(amount(length)), period.unit, exact=True)
    if declared.time == -1 and getattr(problem, declared.shape, 1) == 1:
        period = period or Period(unit)
        rate = converted(value, Period(unit), period, -1)
        is_share = declared.unit.startswith("1/")
        size = f"{amount(100 * rate)}%" if is_share else amount(rate, grouped=True)
        return f"{size} {per(period.unit)}" if period.times == 1 else f"{size} in {period}"
    return value


def _period_typed(typed: object, declared: Description) -> Period | None:
    if isinstance(typed, str):
        with suppress(InputError):
            typed = read_text(typed, declared, NumberReader())[0]
    return typed.period if isinstance(typed, Stated) else None


def _numbers(values: Sequence[float]) -> str:
    if len(values) <= _LONGEST_LIST:
        return ", ".join(map(rounded, values))
    first = ", ".join(map(rounded, values[:_FIRST_ENTRIES]))
    return f"{first}, … ({len(values):,} values, mean {rounded(math.fsum(values) / len(values))})"


def _lots(problem: Problem, lots: Sequence[Mapping[str, object]]) -> str:
    def described(lot: Mapping[str, object]) -> str:
        words = [amount(cast(float, lot["quantity"]), grouped=True)]
        if lot.get("age"):
            words.append(f"aged {duration(cast(float, lot['age']), problem.time_unit)}")
        for key, verb in (("arrives", "arriving"), ("expires", "expiring")):
            if (when := lot.get(key)) is not None:
                words.append(f"{verb} {when if isinstance(when, str) else f'in period {when}'}")
        if lot.get("on_order") and lot.get("arrives") is None:
            words.append("on order")
        return " ".join(words)

    return some_of(map(described, lots), _FIRST_ENTRIES + 1)
