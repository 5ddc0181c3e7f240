"""One vendor that supplies several buyers, each a whole number of times in a cycle."""

from pyomo_models.engine.traits import SOLVER_SETTINGS, OutputColumns, Traits

TRAITS = Traits(
    columns=OutputColumns(
        headline=("order_quantity", "cycle_length", "deliveries"),
        compared=("cycle_length", "production_time"),
    ),
    settings=(*SOLVER_SETTINGS, "search", "enumeration", "evidence"),
    tolerance=2e-7,
)
