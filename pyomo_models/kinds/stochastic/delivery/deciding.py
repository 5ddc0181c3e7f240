"""Decides a delivery: by each item's own order where the terms allow it, and else by the search."""

from collections.abc import Sequence

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.engine.settings import Settings
from pyomo_models.engine.trial import JointOrder
from pyomo_models.errors import InputError
from pyomo_models.kinds.stochastic.delivery.search import DeliverySearch
from pyomo_models.kinds.stochastic.fill_rate import limits_given
from pyomo_models.kinds.stochastic.problem import Stochastic
from pyomo_models.kinds.stochastic.search import StochasticSearch
from pyomo_models.problems.delivery import DeliveryTerms

#: A limit hardly ever binds if it is this factor away from what sells in a period.
_FAR = 4.0


def orders_together(
    problems: Sequence[Stochastic],
    sizes: Sequence[float],
    terms: DeliveryTerms,
    settings: Settings,
    *,
    is_reported: bool,
) -> JointOrder:
    orders = np.array([0.0 if _has_a_plan(own, settings) else np.nan for own in problems])
    active = [k for k, own in enumerate(problems) if any(own.demands) or own.fixed_order]
    active = [k for k in active if not np.isnan(orders[k])]
    if not active:
        return JointOrder(orders.tolist(), 0.0)
    lines, unit_sizes = [problems[k] for k in active], np.array(sizes)[active]
    search = DeliverySearch(lines, unit_sizes, terms, settings)
    flow = search.flow
    is_within = terms.minimum * _FAR <= flow <= terms.maximum / _FAR / 7
    is_slack = is_within and not terms.fee(flow / _FAR)
    alone = None
    if is_slack or not (search.later.are_bound or search.is_rolled_out):
        alone = np.array([_alone(own, settings, is_reported=is_reported) for own in lines])
    orders[active] = _chosen(search, alone, unit_sizes, terms)
    return JointOrder(orders.tolist(), search.later.cost_of_terms())


def _has_a_plan(problem: Stochastic, settings: Settings) -> bool:
    """Only a fill rate can be out of reach. Such an item must not stop the others' delivery."""
    if problem.fill_rate is None or (problem.fill_rate < 1 and not limits_given(problem)):
        return True
    try:
        StochasticSearch(problem, settings).order_now()
    except InputError:
        return False
    return True


def _chosen(
    search: DeliverySearch, alone: Floats | None, sizes: Floats, terms: DeliveryTerms
) -> Floats:
    """The items' own orders are found with more care, so they stand unless the terms object."""
    if alone is None or (alone.any() and not terms.allows(float(alone @ sizes))):
        return search.orders()
    if not (alone.any() and terms.fee(float(alone @ sizes))):
        return alone
    joint = search.orders()
    return alone if joint.any() and terms.fee(float(joint @ sizes)) else joint


def _alone(problem: Stochastic, settings: Settings, *, is_reported: bool) -> float:
    if problem.fixed_order is not None:
        return problem.fixed_order
    search = StochasticSearch(problem, settings)
    plan = search.run().plan if is_reported else None
    return plan.order_now if plan else search.order_now()
