"""Converts all of a problem's values to one unit of time.

A value may state its own unit. If its parameter has time to the power n, it is multiplied by
(stated unit / target unit)^n. The target is the problem's `time_unit`. If there is none, a single
stated unit is taken for everything, and several give years as long as no plain value depends on
time. A standard deviation is converted to one period's, by the square root of the ratio.
"""

import datetime
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, cast

from pyomo_models.errors import InputError
from pyomo_models.messages import Message, parameter_warnings
from pyomo_models.problems.amounts import read_duration, read_text
from pyomo_models.problems.calendar import working_days_in
from pyomo_models.problems.numerals import NumberReader, has_unit
from pyomo_models.problems.parameters import Description
from pyomo_models.problems.periods import TIME_UNITS, YEAR, Period, plain_letters, unit_named
from pyomo_models.problems.units import Stated, kind_of_measure

Values = dict[str, Any]
Lookup = Callable[[str], Description | None]

#: A holding or interest rate above this many times the capital a year was not meant.
_HIGHEST_INTEREST = 10.0
_CURE = "give the unit of the plain values with --time-unit (time_unit in a file or in Python)"


class _Value(NamedTuple):
    holder: Values
    name: str
    declared: Description
    amount: Stated


def time_unit_named(unit: object) -> Any:
    """Normalise a unit of time, so that 'Days' is 'day'. Anything else is left for validation."""
    return (isinstance(unit, str) and unit_named(plain_letters(unit.strip()))) or unit


def on_one_clock(
    given: Mapping[str, object],
    lookup: Lookup,
    members: str = "",
    defaults: Mapping[str, float] = {},
) -> tuple[Mapping[str, Any], list[Message]]:
    """Return the problem with plain numbers only, and warnings of what was assumed.

    `members` is the key of a list of further mappings, such as a chain's buyers. `defaults` are
    those that depend on the unit of time, and they count as plain values.
    """
    values: Values = dict(given)
    holders = [values]
    if isinstance(listed := values.get(members), list | tuple):
        values[members] = [dict(one) if isinstance(one, Mapping) else one for one in listed]
        holders += [one for one in values[members] if isinstance(one, dict)]
    if (chosen := time_unit_named(values.get("time_unit"))) is not None:
        values["time_unit"] = chosen
    with_units = [value for holder in holders for value in _with_units(holder, lookup)]
    if not with_units:
        return values, []
    warnings = [*_unlike_measures(with_units), *_unlike_currencies(with_units)]
    timed = [value for value in with_units if value.amount.period]
    for holder, name, _, amount in with_units:
        holder[name] = amount.value
    implicit = [name for name in defaults if timed and values.get(name) is None]
    values |= {name: defaults[name] for name in implicit}
    if timed and chosen is None:
        target = _choose_time_unit(timed, holders, lookup, warnings)
        if target.time_unit:
            values |= {"time_unit": target.time_unit}
    elif timed and chosen in TIME_UNITS:
        target = Period(chosen)
        warnings += [
            parameter_warnings.DEFAULT_TAKES_TIME_UNIT(
                name=name, default=defaults[name], target=target
            )
            for name in implicit
            if (declared := lookup(name)) and declared.time < 0
        ]
    else:
        return values, warnings
    # The deviations come last, because they need the converted length of a period.
    for holder, name, declared, amount in sorted(timed, key=lambda v: v.declared.is_deviation):
        assert amount.period
        if declared.is_deviation:
            length = abs(_number(values.get("period_length", 1))) or 1.0
            period = Period(target.unit, target.times * length)
            holder[name] = converted(amount.value, amount.period, period, -0.5)
        else:
            shape = holder.get(declared.shape, values.get(declared.shape, 1))
            power = declared.time * _number(shape)
            holder[name] = converted(amount.value, amount.period, target, power)
    return values, warnings


def converted(value: float, period: Period, target: Period, power: float) -> float:
    try:
        # Dividing gives 9 days as exactly 9/365.
        longer, shorter = period.over(target), target.over(period)
        ratio, power = (longer, power) if longer >= 1 else (shorter, -power)
        return value * ratio**power if power > 0 else value / ratio**-power
    except OverflowError:
        return math.inf


def are_equal(one: object, other: object) -> bool:
    """Whether two values as read say the same, whatever currency sign either has."""
    first, second = (v if isinstance(v, Stated) else Stated(cast(float, v)) for v in (one, other))
    return (first.value, first.period) == (second.value, second.period)


def _with_units(holder: Values, lookup: Lookup) -> Iterator[_Value]:
    for name, value in holder.items():
        if type(value) is float or not isinstance(value, Stated | str | datetime.timedelta):
            continue
        declared = lookup(name)
        if declared is None or not declared.is_number:
            continue
        try:
            if isinstance(value, datetime.timedelta):
                value = read_duration(value, declared)
            elif working_days_in(value) is not None:
                raise InputError("only the model stochastic counts working days; give days")
            elif isinstance(value, str):
                if not has_unit(value):
                    continue
                value = read_text(value, declared, NumberReader())[0]
        except InputError as error:
            raise InputError(f"{name} is {value!r}: {error}", about=[name]) from None
        yield _Value(holder, name, declared, value if isinstance(value, Stated) else Stated(value))


def _choose_time_unit(
    timed: list[_Value], holders: list[Values], lookup: Lookup, warnings: list[Message]
) -> Period:
    """Choose the target when no time_unit is given, and add what was assumed to `warnings`."""
    # A value of zero is the same in any unit, so it does not help to choose one.
    informative = [value for value in timed if value.amount.value] or timed
    periods = {
        value.amount.period: value.name for value in reversed(informative) if value.amount.period
    }
    stating = {(id(value.holder), value.name) for value in timed}
    plain = [
        (name, value, declared)
        for holder in holders
        for name, value in holder.items()
        if (declared := lookup(name)) and declared.time and not declared.is_deviation and value
        if (id(holder), name) not in stating
    ]
    if not any(value.amount.value for value in timed) and len(periods) > 1:
        periods = dict([periods.popitem()])
    names = _listed(list(dict.fromkeys(name for name, _, _ in plain)))
    if len(periods) > 1:
        if plain:
            units = _listed([f"{name} goes by the {period}" for period, name in periods.items()])
            raise InputError(
                f"no unit of time is stated for {names}, while {units}; {_CURE}",
                about=[*(name for name, _, _ in plain), *periods.values()],
            )
        return YEAR
    ((target, source),) = periods.items()
    for name, value, declared in plain:
        if (
            declared.is_interest
            and (yearly := _number(value) * YEAR.over(target)) > _HIGHEST_INTEREST
        ):
            raise InputError(
                f"{name} would be {yearly:,.0%} a year if it went by the {target}, as {source} "
                f"does; {_CURE}",
                about=[name],
            )
    if plain:
        warnings.append(
            parameter_warnings.TIME_UNIT_ASSUMED(
                names=names, target=target, source=source, cure=_CURE
            )
        )
    elif not target.time_unit:
        warnings.append(parameter_warnings.TIME_UNIT_CHOSEN(target=target, source=source))
    return target


def _unlike_measures(with_units: list[_Value]) -> Iterator[Message]:
    """Weights and volumes are never converted, so all quantities must be in demand's measure."""
    measured = {value.name: value for value in with_units if value.amount.measure}
    goods = measured["demand"].amount.measure if "demand" in measured else ""
    for name, (_, _, declared, amount) in measured.items():
        if amount.measure != goods and (goods or "money" not in declared.unit):
            yield parameter_warnings.MEASURES_DIFFER(
                name=name,
                kind=kind_of_measure(amount.measure),
                measure=amount.measure,
                of_demand=f"in {goods}" if goods else "not",
            )


def _unlike_currencies(with_units: list[_Value]) -> Iterator[Message]:
    found = {value.amount.currency: value.name for value in with_units if value.amount.currency}
    if len(found) > 1:
        listed = _listed([f"{name} is in {currency}" for currency, name in found.items()])
        yield parameter_warnings.CURRENCIES_DIFFER(listed=listed)


def _number(value: Any) -> float:
    """Return a value as a float, or 1 if it is no number. Validation then refuses it."""
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return 1.0


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
