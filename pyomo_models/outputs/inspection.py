"""How each column was understood, and what the problems still lack."""

from collections.abc import Sequence

from pyomo_models.errors import InputError
from pyomo_models.formats.cells import Cell
from pyomo_models.inputs.entries import Column
from pyomo_models.inputs.schema import names
from pyomo_models.outputs.table import OutputTable
from pyomo_models.planning.readiness import Readiness
from pyomo_models.problems.periods import Period
from pyomo_models.problems.time_conversion import converted
from pyomo_models.problems.units import Stated
from pyomo_models.problems.wording import duration

COLUMNS = ["file", "heading", "read_as", "by", "unit", "sample", "converted", "remark"]
_WIDEST_SAMPLE = 24


def inspection_table(
    columns: Sequence[Column], found: Readiness, time_unit: str | None, *, is_brief: bool = False
) -> OutputTable:
    """A table that `is_brief` is for a person, so long values are cut and short times explained."""
    clock = time_unit or next((unit for unit, _ in found.time_units.most_common()), None)
    rows = [_row(column, clock, found.shapes, is_brief) for column in columns]
    rows += [
        [None, None, name, None, None, None, None, f"missing in {count:,} of the problems"]
        for name, count in found.missing.items()
    ]
    return OutputTable(COLUMNS, rows)


def _row(column: Column, clock: str | None, shapes: dict[str, float], is_brief: bool) -> list[Cell]:
    file, heading, sample, value = column
    remark = heading.fault or str(heading.unit.warning or "")
    if isinstance(value, InputError):
        remark, value = remark or str(value), None
    if not heading.name:
        offer = f"; {heading.offer} reads it" if heading.offers else ""
        remark = remark or f"passed through{offer}"
    unit = str(heading.unit)
    if heading.lacks_a_time_unit and not isinstance(value, Stated):
        unit = ", ".join(filter(None, [unit, f"{clock} (plain)" if clock else "no time stated"]))
    name = "demand" if heading.name == "sold" else heading.name
    shown, in_days = _converted(name, value, clock, shapes.get(name, 1.0))
    sample = None if sample is None else str(sample)
    if is_brief:
        sample = _short(sample)
        shown = f"{shown} ({in_days})" if in_days else _short(shown)
    return [file, heading.label, heading.name, heading.basis, unit, sample, shown, remark]


def _converted(name: str, value: object, clock: str | None, shape: float) -> tuple[str | None, str]:
    """Return the value as the model takes it, and a fraction of a long unit in days or hours."""
    declared = names.declaration(name)
    if not (declared and declared.is_number and isinstance(value, Stated | int | float)):
        return None if value is None else str(value), ""
    number, period = value[:2] if isinstance(value, Stated) else (value, None)
    if period and declared.is_deviation:
        return f"{number:.6g} {declared.unit} over a {period}", ""
    if period and clock:
        number = converted(number, period, Period(clock), declared.time * shape)
    time = clock or str(period or "time")
    unit = f"{time}s" if declared.unit == "time" and time != "time" else declared.unit
    power = f"^{shape:g}" if shape != 1 else ""
    unit = unit.replace("/time", f"/{time}").replace("^shape", power)
    is_fraction = declared.unit == "time" and time in ("week", "month", "year")
    in_days = duration(number, time, 3) if is_fraction and 1e-4 <= number < 1 else ""
    return f"{number:.6g} {unit}".removesuffix(" -"), in_days


def _short(text: str | None) -> str | None:
    return text[: _WIDEST_SAMPLE - 1] + "…" if text and len(text) > _WIDEST_SAMPLE else text
