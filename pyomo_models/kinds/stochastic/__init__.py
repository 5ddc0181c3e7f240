"""Ordering under random demand: a new decision in every period, from the stock by age.

`exact` solves the Markov decision process where its states are few enough. Everywhere else,
`simulated` tunes an ordering rule and improves today's order by rollout.
"""

from pyomo_models.engine.traits import SOLVER_SETTINGS, OutputColumns, Traits

TRAITS = Traits(
    columns=OutputColumns(
        terminal=("order_now",),
        added_to_terminal=("fill_rate", "waste_share", "standard_error"),
        compared=("mean_stock",),
    ),
    settings=(*SOLVER_SETTINGS, "seed"),
    tolerance=2e-7,
    picture="The stock to come",
    work=100,
    quick_work=5,
)
