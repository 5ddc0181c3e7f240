"""`solve_many`: a DataFrame of problems in, a DataFrame of results out."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from pyomo_models.batch.plan import plan_table
from pyomo_models.batch.run import Batch
from pyomo_models.errors import InputError
from pyomo_models.files.columnar import read_frame
from pyomo_models.files.entries import Reading
from pyomo_models.files.tables import table_entries
from pyomo_models.files.writing import Table
from pyomo_models.settings import Settings


def solve_many(
    frame: Any,
    solver: str = "ipopt",
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    keep: Iterable[str] = (),
    decimal: str | None = None,
    **settings: Any,
) -> Any:
    """Solve one problem a row. The result has the same index, and `attrs["notes"]`.

    A bad row gets its own status; a misspelt or duplicate column raises InputError. The other
    keywords are those of `solve`.

    >>> import pandas as pd
    >>> items = pd.DataFrame({"demand": [1300, -1], "order_cost": 8, "holding_cost": 0.225})
    >>> solve_many(items).status.tolist()
    ['optimal', 'invalid']
    """
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"solve_many takes a DataFrame, not a {type(frame).__name__}")
    batch = Batch(Settings(solver, **settings), jobs, scheduler)
    reading = Reading(decimal=decimal, keep=(keep,) if isinstance(keep, str) else tuple(keep))
    entries, notes = table_entries(read_frame(frame), "", reading)
    plan = as_frame(plan_table(entries, batch.answers(entries)))
    plan.index = frame.index
    plan.attrs["notes"] = notes
    return plan


def as_frame(table: Table) -> Any:
    import pandas as pd

    frame = pd.DataFrame(table.rows, columns=table.columns, dtype=object)
    typed = frame.infer_objects()
    for name, cells in frame.items():
        # Whole numbers with gaps stay whole, as floats would round a long identifier.
        if pd.api.types.infer_dtype(cells) == "integer" and cells.hasnans:
            gaps = cells.isna().to_numpy()
            with suppress(OverflowError):
                typed[name] = pd.arrays.IntegerArray(cells.mask(gaps, 0).to_numpy("int64"), gaps)
    return typed.astype({"objective": float})
