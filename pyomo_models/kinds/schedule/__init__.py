"""A schedule: dated orders for a forecast, given the stock on hand."""

from pyomo_models.engine.traits import SOLVER_SETTINGS, OutputColumns, Traits

TRAITS = Traits(
    columns=OutputColumns(
        headline=("deliveries",),
        terminal=("order_now", "lost_sales", "first_lost_date", "first_lost_period"),
        compared=("total_quantity",),
    ),
    settings=SOLVER_SETTINGS,
    tolerance=2e-7,
)
