"""One product, ordered in a cycle that repeats."""

from pyomo_models.engine.traits import SOLVER_SETTINGS, OutputColumns, Traits

TRAITS = Traits(
    columns=OutputColumns(
        headline=("order_quantity", "cycle_length", "price"),
        leading=("stockout_time", "rented_empty_time", "max_stock", "rented_stock"),
        terminal=("reorder_point", "rented_stock"),
        compared=(
            "order_quantity",
            "cycle_length",
            "price",
            "stockout_time",
            "rented_empty_time",
            "max_stock",
        ),
    ),
    settings=(*SOLVER_SETTINGS, "evidence"),
    tolerance=2e-7,
)
