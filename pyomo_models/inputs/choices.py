"""The user's choices of how to read the input. Each is a flag, a keyword and a key of a mapping."""

import datetime
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

from pyomo_models.common.countries import country_code
from pyomo_models.equations.model_file import ModelFile
from pyomo_models.errors import InputError
from pyomo_models.formats.cells import Cell, is_blank
from pyomo_models.formats.clock import start_of_day, zone_named
from pyomo_models.formats.dates import read_dates
from pyomo_models.formats.loading import FORMATS, Readable, ReadOptions
from pyomo_models.formats.words import label_key
from pyomo_models.inputs.header import KnownHeadings
from pyomo_models.inputs.schema import names
from pyomo_models.inputs.schema.matcher import column_roles
from pyomo_models.inputs.values import read_value
from pyomo_models.problems.lists import date_in
from pyomo_models.problems.numerals import NumberReader
from pyomo_models.problems.periods import TIME_UNITS
from pyomo_models.problems.spelling import closest_name
from pyomo_models.problems.time_conversion import time_unit_named
from pyomo_models.problems.units import PLAIN, Unit, number_of, unit_of_cell, unit_of_heading

DATE_ORDERS = ("dmy", "mdy", "ymd")
#: The roles that take a --unit.
_COUNTED_ROLES = ("date", "expires")
#: The roles that take a --default, each with the flag for its files. They are no parameters.
DEFAULT_UNITS = {"quantity": "stock", "sold": "history"}
_MARKS = {"point": ".", ".": ".", "comma": ",", ",": ","}


@dataclass(frozen=True)
class Reading:
    #: Values for every problem. None takes a parameter out.
    changes: Mapping[str, object] = field(default_factory=dict)
    #: Values for the problems that lack them.
    defaults: Mapping[str, object] = field(default_factory=dict)
    #: For each parameter, the headings that may hold it and its unit.
    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    time_unit: str | None = None
    #: Paths or DataFrames.
    join: tuple[Readable, ...] = ()
    history: tuple[Readable, ...] = ()
    forecast: tuple[Readable, ...] = ()
    stock: tuple[Readable, ...] = ()
    events: tuple[Readable, ...] = ()
    suppliers: tuple[Readable, ...] = ()
    overrides: tuple[Readable, ...] = ()
    #: These may be folders too.
    orders_placed: tuple[Readable, ...] = ()
    #: The folder for the suppliers' order files.
    orders_to: str | None = None
    #: The columns whose effects on demand are learnt, and the country of the public holidays.
    driver: tuple[str, ...] = ()
    country: str | None = None
    on: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()
    #: The columns whose values are planned apart, and the conditions on the rows to read.
    by: tuple[str, ...] = ()
    where: tuple[str, ...] = ()
    #: The day of the plan, which is kept as 2025-01-31.
    today: str | None = None
    #: The shop's zone, such as "Europe/Berlin", and the time at which its trading day starts.
    time_zone: str | None = None
    day_starts: str | None = None
    #: The share of demand that a forecast's interval holds, such as "95%".
    interval: str | None = None
    #: Whether all rows form one group, or else the column whose values form the groups.
    together: bool = False
    group_by: str | None = None
    date_order: str | None = None
    input_format: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    #: The model of every row, if it is the analyst's own. Its names are then taken as typed.
    model_file: ModelFile | None = None
    #: With `--inspect`, a faulty column is only marked and does not stop the run.
    is_trial: bool = False
    #: A backtest may start from empty shelves, so it misses no stock.
    is_backtest: bool = False
    #: The morning that the stock is of, if that is not today's, as in a backtest.
    stock_day: datetime.date | None = None

    def __post_init__(self) -> None:
        for name, allowed in (("date_order", DATE_ORDERS), ("input_format", FORMATS)):
            if (value := getattr(self, name)) not in (None, *allowed):
                raise InputError(f"{name} is {value!r}; give one of {', '.join(allowed)}")
        if self.together and self.group_by:
            raise InputError("--together and --group-by each make the groups; give one")
        if self.decimal not in (None, *_MARKS):
            raise InputError(f"decimal is {self.decimal!r}; give point or comma")
        if time_unit_named(self.time_unit) not in (None, *TIME_UNITS):
            raise InputError(
                f"the time unit is {self.time_unit!r}; give one of {', '.join(TIME_UNITS)}"
            )
        if self.time_zone is not None:
            zone_named(self.time_zone)
        if self.day_starts is not None:
            start_of_day(self.day_starts)
        if self.model_file:
            return
        normal = {
            "time_unit": time_unit_named(self.time_unit),
            "today": self.today and _day(self.today, self.date_order),
            "country": self.country and country_code(self.country),
            "columns": {
                _name(n, "--column", tuple(column_roles())): h for n, h in self.columns.items()
            },
            "units": {_name(n, "--unit", _COUNTED_ROLES): unit for n, unit in self.units.items()},
        }
        for name, value in normal.items():
            object.__setattr__(self, name, value)
        for name in self.units.keys() - {*_COUNTED_ROLES}:
            self.unit_of(name)
        if self.interval is not None and not 0 < (self.coverage or 0.0) < 1:
            raise InputError(f"the interval is {self.interval!r}; give its share, such as 95%")

    @property
    def coverage(self) -> float | None:
        """The interval as a share, whether it was written as 0.95, 95 or 95%."""
        found = re.fullmatch(r"\s*(\d{1,2}(\.\d+)?)\s*%?\s*", self.interval or "")
        if not found:
            return None
        return float(found[1]) if float(found[1]) < 1 else float(found[1]) / 100

    @property
    def decimal_mark(self) -> str | None:
        return _MARKS.get(self.decimal or "")

    @property
    def today_date(self) -> datetime.date | None:
        return datetime.date.fromisoformat(self.today) if self.today else None

    @cached_property
    def start_date(self) -> datetime.date | None:
        """The first day of every plan, by `--today` or by `--set start_date=`."""
        given = self.changes.get("start_date")
        if given is None:
            return self.today_date
        try:
            day = date_in("--set start_date", given)
        except ValueError as error:
            raise InputError(str(error)) from None
        if self.today_date not in (None, day):
            raise InputError(f"--today is {self.today}, but start_date is set to {day}; give one")
        return day

    @property
    def tables(self) -> tuple[Readable, ...]:
        """The further tables that are read beside the problems."""
        dated = *self.history, *self.forecast, *self.stock, *self.events
        return *self.join, *dated, *self.suppliers, *self.orders_placed, *self.overrides

    @property
    def lists_items(self) -> bool:
        """Whether a dated table can stand for the item list."""
        return bool(self.history or self.forecast)

    @property
    def has_drivers(self) -> bool:
        """Whether the history's rows may give drivers, for past and coming periods."""
        return bool(self.driver or self.events)

    @cached_property
    def mapped(self) -> frozenset[str]:
        """The label key of every heading that the user has named."""
        return frozenset(label_key(h) for headings in self.columns.values() for h in headings)

    @property
    def options(self) -> ReadOptions:
        """The choices that concern the format of a file."""
        return ReadOptions(KnownHeadings(self.mapped), self.input_format, self.encoding, self.sheet)

    def over(self, other: "Reading") -> "Reading":
        """Return these choices, with `other` supplying those that are not made here."""
        merged: dict[str, Any] = {}
        for name in (choice.name for choice in fields(self)):
            own, others = getattr(self, name), getattr(other, name)
            merged[name] = {**others, **own} if isinstance(own, Mapping) else own or others
        merged["keep"] = (*other.keep, *self.keep)
        return Reading(**merged)

    def unit_of(self, name: str) -> Unit:
        """What `--unit` says of a parameter."""
        if name not in self.units:
            return PLAIN
        declared = names.declaration(name)
        if not (declared and declared.is_number):
            raise InputError(f"--unit {name}: it is no number, and has no unit")
        try:
            return unit_of_cell(self.units[name], declared, is_flag=True)
        except InputError as error:
            raise InputError(f"--unit {name}: {error}") from None

    def with_values_read(self) -> "Reading":
        """Return a copy whose changes and defaults are values, under the parameters' own names."""
        if self.model_file:
            return self
        changes: dict[str, object] = {}
        defaults: dict[str, object] = {}
        for label, text in self.changes.items():
            member, dot, own = label.rpartition(".")
            try:
                name, value = self._value(own, text)
            except InputError:
                name, value = names.exact_name(own) or own, text  # validation says what is wrong
            changes[member + dot + name] = value
        for label, text in self.defaults.items():
            if label in DEFAULT_UNITS:
                defaults[label] = _units_of_a_row(label, text)
                continue
            name = _name(names.usual_name(label) or label, "--default", ())
            try:
                defaults[name] = self._value(label, text)[1]
            except InputError as error:
                raise InputError(f"--default {label}: {error}") from None
        return replace(self, changes=changes, defaults=defaults)

    def _value(self, label: str, text: Cell) -> tuple[str, object]:
        name = names.exact_name(label) or names.usual_name(label) or label
        declared, unit = names.declaration(name), self.unit_of(name)
        if declared and declared.is_number:
            unit = unit.before(unit_of_heading(label, declared))
        if is_blank(text):
            return name, None
        return name, read_value(name, text, NumberReader(), set(), unit)


def _name(label: str, flag: str, roles: tuple[str, ...]) -> str:
    if label.lower() in roles:
        return label.lower()
    if name := names.exact_name(label):
        return name
    meant = closest_name(label, [*names.KNOWN, *roles])
    cure = f"did you mean {meant}?" if meant else "`--describe general` lists the parameters"
    raise InputError(
        f"{flag} {label}: there is no such parameter, which comes before the =; {cure}"
    )


def _day(text: str, order: str | None) -> str:
    try:
        (period,) = read_dates([text], order, None)
    except InputError as error:
        raise InputError(f"--today: {error}") from None
    if not (period and period.is_dated and period.unit == "day"):
        raise InputError(f"--today is {text!r}; write a day as in 2025-01-31")
    return str(period)


def _units_of_a_row(role: str, text: Cell) -> float:
    with suppress(InputError):
        size = number_of(read_value("opening_stock", text, NumberReader(), set()))
        if type(size) in (int, float) and 0 <= size < 1e15:
            return float(size)
    raise InputError(f"--default {role} is {text!r}; give a number >= 0, such as 1")
