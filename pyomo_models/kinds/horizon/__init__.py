"""A season: one item whose demand follows the calendar, ordered at unequal intervals."""

from pyomo_models.engine.traits import SOLVER_SETTINGS, OutputColumns, Traits

TRAITS = Traits(
    columns=OutputColumns(headline=("deliveries",), compared=("total_quantity",)),
    settings=SOLVER_SETTINGS,
    tolerance=2e-7,
)
