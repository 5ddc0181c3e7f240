"""`solve_many`: a DataFrame of problems in, a DataFrame of results out."""

import datetime
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from typing import Any

from pyomo_models.batch.run import Batch
from pyomo_models.common.untyped import DataFrame
from pyomo_models.engine.settings import DEFAULT_SOLVER, Settings
from pyomo_models.equations.model_file import ModelFile
from pyomo_models.errors import InputError
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.entries import Source
from pyomo_models.inputs.mapping import read_mapping, reading_from
from pyomo_models.inputs.own_models import model_file_in
from pyomo_models.inputs.reading import read_files
from pyomo_models.outputs.deliveries import Dispatch
from pyomo_models.outputs.inspection import inspection_table
from pyomo_models.outputs.results import plan_table
from pyomo_models.outputs.table import OutputTable
from pyomo_models.planning.morning import morning_of
from pyomo_models.planning.orders import orders_for
from pyomo_models.planning.readiness import readiness_of
from pyomo_models.registry import model_name


def solve_many(
    frame: DataFrame = None,
    solver: str = DEFAULT_SOLVER,
    *,
    model: str | PathLike[str] | ModelFile | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    keep: Iterable[str] = (),
    decimal: str | None = None,
    time_unit: str | None = None,
    columns: Mapping[str, str | Iterable[str]] | None = None,
    units: Mapping[str, str] | None = None,
    defaults: Mapping[str, object] | None = None,
    join: DataFrame = None,
    on: str | Iterable[str] = (),
    history: DataFrame = None,
    forecast: DataFrame = None,
    stock: DataFrame = None,
    date_order: str | None = None,
    together: bool = False,
    group_by: str | None = None,
    by: str | Iterable[str] = (),
    where: str | Iterable[str] | Mapping[str, object] = (),
    today: str | datetime.date | None = None,
    interval: float | str | None = None,
    time_zone: str | None = None,
    day_starts: str | datetime.time | None = None,
    driver: str | Iterable[str] = (),
    events: DataFrame = None,
    country: str | None = None,
    suppliers: DataFrame = None,
    orders_placed: DataFrame = None,
    overrides: DataFrame = None,
    orders_to: str | PathLike[str] | None = None,
    mapping: str | PathLike[str] | None = None,
    **settings: Any,
) -> DataFrame:
    """Solve one problem a row. The result has each row's index, and `attrs["notes"]`.

    A bad row gets its own status; a misspelt or duplicate column raises InputError. The keywords
    from `model` to `mapping` are the commands' flags, and the others are those of `solve`. `join`,
    `history`, `forecast`, `stock`, `events`, `suppliers`, `orders_placed` and `overrides` take
    DataFrames or paths. A history or a forecast needs no `frame`. With `suppliers`,
    `attrs["deliveries"]` sums up each delivery.

    >>> import pandas as pd
    >>> items = pd.DataFrame({"demand": [1300, -1], "order_cost": 8, "holding_cost": 0.225})
    >>> solve_many(items).status.tolist()
    ['optimal', 'invalid']
    """
    choices: dict[str, Any] = {
        "model": model,
        "keep": keep,
        "decimal": decimal,
        "time_unit": time_unit,
        "columns": columns,
    }
    choices |= {"units": units, "defaults": defaults, "date_order": date_order, "on": on}
    choices |= {"join": join, "history": history, "forecast": forecast, "stock": stock}
    choices |= {
        "together": together,
        "group_by": group_by,
        "by": by,
        "where": where,
        "today": today,
        "interval": interval,
        "time_zone": time_zone,
        "day_starts": day_starts,
    }
    choices |= {"driver": driver, "events": events, "country": country}
    choices |= {"suppliers": suppliers, "orders_placed": orders_placed, "overrides": overrides}
    reading = reading_with(mapping, choices | {"orders_to": orders_to})
    source = read_frame(frame, reading)
    batch = Batch(Settings(solver, **settings), jobs, scheduler)
    morning = morning_of(source.entries, batch=batch)
    dispatch = Dispatch(morning, reading.orders_to, is_narrowed=bool(reading.where))
    plan = as_frame(plan_table(dispatch.taking(orders_for(morning, batch).plans())))
    if frame is not None:
        plan.index = _index_of(frame, source)
    plan.attrs["notes"] = [*source.notes, *dispatch.write()]
    if reading.suppliers:
        plan.attrs["deliveries"] = dispatch.deliveries.table().records()
    return plan


def inspect_columns(
    frame: DataFrame = None, *, mapping: str | PathLike[str] | None = None, **choices: Any
) -> DataFrame:
    """How `solve_many` would read each column with these keywords, and what is still missing.

    >>> import pandas as pd
    >>> items = pd.DataFrame({"Annual Demand": [3650], "lead_time_days": [7]})
    >>> inspect_columns(items).read_as.tolist()
    ['demand', 'lead_time', 'order_cost', 'holding_cost']
    """
    reading = replace(reading_with(mapping, choices), is_trial=True)
    source = read_frame(frame, reading)
    readiness = readiness_of(morning_of(source.entries))
    table = as_frame(inspection_table(source.columns, readiness, reading.time_unit))
    table.attrs["notes"] = source.notes
    return table


def reading_with(mapping: str | PathLike[str] | None, choices: Mapping[str, object]) -> Reading:
    own = model_file_in(model := choices.get("model"))
    if own and mapping:
        raise InputError("a mapping does not apply to a model file; leave it out")
    reading = reading_from({key: value for key, value in choices.items() if key != "model"}, own)
    if model is not None and not own:
        reading = replace(reading, changes={**reading.changes, "model": model_name(str(model))})
    return (reading.over(read_mapping(mapping)) if mapping else reading).with_values_read()


def read_frame(frame: DataFrame, reading: Reading) -> Source:
    import pandas as pd

    if frame is None and reading.lists_items:
        return read_files([], reading)
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"solve_many takes a DataFrame, not a {type(frame).__name__}")
    cells = frame["model"] if "model" in list(frame.columns) and frame.columns.is_unique else ()
    if not reading.model_file and any(isinstance(cell, ModelFile) for cell in cells):
        raise InputError("a model file cannot stand in a column; give it as model=...")
    return read_files([frame], reading)


def _index_of(frame: DataFrame, source: Source) -> DataFrame:
    """Return the label of each planned row. `where` drops some rows, and `by` repeats them."""
    import pandas as pd

    if len(source.numbers) == len(frame) and pd.Index(source.numbers).equals(frame.index):
        return frame.index
    index = pd.Index(source.numbers)
    return index.set_names(frame.index.names) if index.nlevels == frame.index.nlevels else index


def as_frame(table: OutputTable) -> DataFrame:
    import pandas as pd

    frame = pd.DataFrame(table.rows, columns=table.columns, dtype=object)
    typed = frame.infer_objects()
    for name, cells in frame.items():
        # Whole numbers with gaps stay whole, as floats would round a long identifier.
        if pd.api.types.infer_dtype(cells) == "integer" and cells.hasnans:
            gaps = cells.isna().to_numpy()
            with suppress(OverflowError):
                typed[name] = pd.arrays.IntegerArray(cells.mask(gaps, 0).to_numpy("int64"), gaps)
    return typed.astype({"objective": float}) if "objective" in typed else typed
