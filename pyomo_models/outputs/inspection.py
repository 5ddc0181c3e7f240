"""How each column was understood, and what the problems still lack."""

from collections import Counter
from typing import NamedTuple

from pyomo_models.errors import InputError
from pyomo_models.formats.cells import Cell
from pyomo_models.inputs import names
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.entries import Column, Source
from pyomo_models.outputs.table import OutputTable
from pyomo_models.problems.periods import Period
from pyomo_models.problems.time_conversion import converted
from pyomo_models.problems.units import Stated
from pyomo_models.problems.validation import model_of
from pyomo_models.registry import MODELS, parse

COLUMNS = ["file", "heading", "read_as", "by", "unit", "sample", "converted", "remark"]


class Inspection(NamedTuple):
    table: OutputTable
    #: How many problems lack each parameter that they need.
    missing: Counter[str]
    labels: list[str]
    #: The index and message of each problem that is invalid, and of each doubt.
    faults: list[tuple[int, str]]
    doubts: list[tuple[int, str]]
    time_units: Counter[str | None]


def inspect(source: Source, reading: Reading) -> Inspection:
    found = Inspection(OutputTable(COLUMNS, []), Counter(), [], [], [], Counter())
    shapes: dict[str, float] = {}
    for index, entry in enumerate(source.entries):
        given = entry.values
        found.labels.append(entry.title)
        doubts = list(entry.warnings)
        if model := model_of(entry.given, MODELS):
            found.missing.update(model.lacking(given))
        try:
            if entry.fault:
                raise InputError(entry.fault)
            problem = parse(entry.given)
        except InputError as error:
            found.faults.append((index, entry.fault or entry.located(str(error))))
        else:
            found.time_units[problem.time_unit] += 1
            doubts += [*problem.unit_notes(), *problem.notes()]
            for key in given.keys() - shapes.keys():
                shape = declared.shape if (declared := problem.declared(key)) else ""
                shapes[key] = getattr(problem, shape, 1.0)
        found.doubts.extend((index, doubt) for doubt in doubts)
    clock = reading.time_unit or next((unit for unit, _ in found.time_units.most_common()), None)
    rows = [_row(column, clock, shapes) for column in source.columns]
    rows += [
        [None, None, name, None, None, None, None, f"missing in {count:,} of the problems"]
        for name, count in found.missing.items()
    ]
    return found._replace(table=OutputTable(COLUMNS, rows))


def _row(column: Column, clock: str | None, shapes: dict[str, float]) -> list[Cell]:
    file, heading, sample, value = column
    remark = heading.fault or heading.unit.doubt
    if isinstance(value, InputError):
        remark, value = remark or str(value), None
    if not heading.name:
        offer = f"; {heading.offer} reads it" if heading.offers else ""
        remark = remark or f"passed through{offer}"
    unit = str(heading.unit)
    if heading.lacks_a_time_unit and not isinstance(value, Stated):
        unit = ", ".join(filter(None, [unit, f"{clock} (plain)" if clock else "no time stated"]))
    name = "demand" if heading.name == "sold" else heading.name
    shown = _converted(name, value, clock, shapes.get(name, 1.0))
    sample = None if sample is None else str(sample)
    return [file, heading.label, heading.name, heading.basis, unit, sample, shown, remark]


def _converted(name: str, value: object, clock: str | None, shape: float) -> str | None:
    declared = names.declaration(name)
    if not (declared and declared.is_number and isinstance(value, Stated | int | float)):
        return None if value is None else str(value)
    number, period = value[:2] if isinstance(value, Stated) else (value, None)
    if period and declared.is_deviation:
        return f"{number:.6g} {declared.unit} over a {period}"
    if period and clock:
        number = converted(number, period, Period(clock), declared.time * shape)
    time = clock or str(period or "time")
    unit = f"{time}s" if declared.unit == "time" and time != "time" else declared.unit
    unit = unit.replace("/time", f"/{time}").replace(
        "^shape", (f"^{shape:g}" if shape != 1 else "")
    )
    return f"{number:.6g} {unit}".removesuffix(" -")
