"""Any mix of the single-item papers' assumptions, on real supplier terms."""

from pydantic import ConfigDict

from pyomo_models.papers.single_item import SingleItem
from pyomo_models.problems.item import Item


class General(Item, SingleItem):
    """One item with any of the features in docs/models/general.md.

    >>> import pyomo_models
    >>> milk = General(demand=5200, order_cost=150, unit_cost=4, holding_cost=1.2, decay_rate=0.9)
    >>> round(pyomo_models.solve(milk).policy.order_quantity)
    579
    """

    model_config = ConfigDict(extra="allow")  # the second base would reset it

    @property
    def item(self) -> Item:
        return self


MODEL = General
