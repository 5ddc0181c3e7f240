"""Warnings about suppliers' terms, the orders placed and the range."""

from pyomo_models.messages import Severity, WarningType

TERMS_NOT_KEPT = WarningType(
    "terms-not-kept",
    "The terms of {supplier!r} for a whole delivery are kept only by the model stochastic.",
    about="supplier",
)
SUPPLIERS_DAYS_NOT_USED = WarningType(
    "suppliers-days-not-used",
    "Its supplier's {name} is not used, as its model has none.",
    about="name",
)
TERMS_OUT_OF_REACH = WarningType(
    "terms-out-of-reach",
    "The terms of {supplier!r} ({terms}) cannot be met, as {reason}.",
    Severity.PLAN,
    about="supplier",
)
OVERRIDES_BREAK_TERMS = WarningType(
    "overrides-break-terms",
    "With the orders that are fixed, the delivery has a size of {size}, which breaks the terms of "
    "{supplier!r} ({terms}).",
    Severity.PLAN,
    about="supplier",
)
ORDERS_NOT_USED = WarningType(
    "orders-not-used",
    "The orders placed are not used, as it is not planned by dates. Give --history, or --today.",
)
ORDER_LISTED_TWICE = WarningType(
    "order-listed-twice",
    "{files} differ on its order of {date}, which is taken to be {quantity:g}.",
)
MORE_THAN_DELIVERED = WarningType(
    "more-than-delivered",
    "Its stock of {count} is more than the {alive} of its known deliveries that can still be sold. "
    "The rest is taken to be older. Check the count, and that no order is missing.",
)
STOCK_ROLLED_FORWARD = WarningType(
    "stock-rolled-forward",
    "Its stock is worked out from {start}, through the deliveries, the sales and expiry.",
    Severity.OUTCOME,
)
STOCK_NOT_KNOWN = WarningType(
    "stock-not-known",
    "It has no recent count, and no sales by which to follow its deliveries. Give --stock.",
)
LIKE_NOT_FOUND = WarningType(
    "like-not-found", "It is like {like!r}, which has no sales in its shop, so that is not used."
)
NEW_ITEM = WarningType(
    "new-item", "It is new, so {share:.0%} of its forecast comes from {source}.", Severity.OUTCOME
)
