"""A group: products that share space, a budget or their deliveries."""

from pyomo_models.engine.traits import SOLVER_SETTINGS, OutputColumns, Traits

TRAITS = Traits(
    columns=OutputColumns(
        headline=("order_quantity", "cycle_length", "price"),
        terminal=("multiple",),
        compared=("cycle_length",),
    ),
    settings=SOLVER_SETTINGS,
    tolerance=2e-7,
    picture="Who uses what is shared, and the delivery calendar",
)
