"""Warnings about the plan that was found."""

from pyomo_models.messages import Severity, WarningType

ORDER_FAR_ABOVE_SALES = WarningType(
    "order-far-above-sales",
    "Today's order of {order} is far more than the {most} that it has ever sold in {periods}, "
    "as {cause}.",
    Severity.PLAN,
)
NO_ORDER_DESPITE_SALES = WarningType(
    "no-order-despite-sales",
    "Nothing is ordered today, as its forecast for {delivery} is {forecast}. Yet it sold {sold} "
    "on {earlier}.",
    Severity.PLAN,
)
LOSES_MONEY = WarningType(
    "loses-money", "Even this policy loses money; selling nothing is better.", Severity.OUTCOME
)
DECISION_ON_ITS_LIMIT = WarningType(
    "decision-on-its-limit",
    "{name} ends on its {side} of {limit:.7g}; a wider range may be better.",
    Severity.PLAN,
    about="name side",
)
VENDOR_NEVER_STOPS = WarningType(
    "vendor-never-stops",
    "The buyers take all that the vendor can make: it never stops.",
    Severity.PLAN,
)
CHAIN_ONLY_LOCAL = WarningType(
    "chain-only-local",
    "This optimum is only local, and not the best: {trend} (it is {cost:.6g} at cycle_length "
    "{cycle:.4g}).",
    Severity.PLAN,
)
COUNTS_NOT_PROVEN = WarningType(
    "counts-not-proven",
    "The delivery counts are not proven best; others may cost up to {gap:.3%} less.",
    Severity.METHOD,
)
VENDOR_ONLY_LOCAL = WarningType(
    "vendor-only-local", "The vendor's cycle is only a local optimum: {trend}.", Severity.PLAN
)
MORE_ITEMS_WARNED = WarningType(
    "more-items-warned", "{rest:,} more items have warnings of their own, in their rows."
)
ORDERS_AFTER_DEMAND_ENDS = WarningType(
    "orders-after-demand-ends",
    "Demand has all but ended by the time {when}, yet the plan pays for {orders} of {units} in "
    "all. Give that time as the horizon.",
    Severity.PLAN,
)
CURRENT_ORDER_NOT_COSTED = WarningType(
    "current-order-not-costed", "Today's order cannot be costed: {reason}."
)
CURRENT_ORDER_BREAKS_TERMS = WarningType(
    "current-order-breaks-terms",
    "Today's order is costed without {terms}, which it does not keep.",
    about="terms",
)
CURRENT_ORDER_WRITTEN_OFF = WarningType(
    "current-order-written-off",
    "Today's order cannot all be sold in time, so {share:.1%} of it is costed as written off.",
)
ONLY_LOCAL = WarningType(
    "only-local", "This optimum is only local, and not the best: {trend}.", Severity.PLAN
)
ONLY_APPROACHED = WarningType(
    "only-approached",
    "This optimum is only approached: it needs {inequality}, and the objective is worse where "
    "the two are equal.",
    Severity.PLAN,
)
STOCK_FALLS_SHORT = WarningType(
    "stock-falls-short",
    "The stock falls short by {units}, from {first} on, and {cause}. Those sales are lost.",
    Severity.OUTCOME,
)
FRACTIONAL_ORDER = WarningType(
    "fractional-order",
    "Demand and stock are whole, but an order is not. For whole units, give pack_size=1.",
)
STOCK_LEFT_OVER = WarningType(
    "stock-left-over",
    "The plan ends with {left_over} in stock, which is more than its whole forecast of {forecast}.",
)
FILL_RATE_HAS_NO_EFFECT = WarningType(
    "fill-rate-has-no-effect", "fill_rate has no effect, as no order can arrive."
)
LATER_PERIODS_MAKE_UP = WarningType(
    "later-periods-make-up",
    "The stock falls short before the first delivery, so the later periods must serve "
    "{share:.1%} to reach the fill_rate in all.",
    Severity.OUTCOME,
)
FILL_RATE_OUT_OF_REACH = WarningType(
    "fill-rate-out-of-reach",
    "The stock cannot cover the time until the first delivery, so at most {most_served:.1%} of "
    "all demand can be served. The fill_rate is kept from that delivery on.",
    Severity.OUTCOME,
)
ROUNDING_MOVES_DEMAND = WarningType(
    "rounding-moves-demand",
    "Rounding to whole units, or leaving out a normal's negative part, makes the mean demand "
    "{drawn} a period, and not {stated}. Another distribution may fit better.",
)
NO_DEMAND = WarningType(
    "no-demand", "No demand is expected, so nothing is ordered.", Severity.OUTCOME
)
NO_DELIVERY_POSSIBLE = WarningType(
    "no-delivery-possible", "No delivery can arrive within the plan."
)
NO_ORDER_PAYS = WarningType(
    "no-order-pays",
    "No order pays at these costs, so all sales are lost. fill_rate sets a least service.",
)
EXPECTED_SHORTFALL = WarningType(
    "expected-shortfall",
    "Expect the stock to fall short by {short} before the first delivery can arrive, in {first}.",
    Severity.OUTCOME,
)
RULE_MISSES_FILL_RATE = WarningType(
    "rule-misses-fill-rate",
    'The rule that was found falls short of the fill_rate; try method = "auto".',
)
NO_MIN_MAX_RULE = WarningType(
    "no-min-max-rule", "No min-max rule was found that reaches the fill_rate.", Severity.OUTCOME
)
MUCH_DEMAND_LOST = WarningType(
    "much-demand-lost", "The plan expects to lose {share} of its demand, as {cause}.", Severity.PLAN
)
NO_ORDER_BEFORE_RUNNING_OUT = WarningType(
    "no-order-before-running-out",
    "Nothing is ordered today, though it will run out in {period}, as {cause}.",
    Severity.PLAN,
)
PUBLISHED_SERIES_LIMIT = WarningType(
    "published-series-limit",
    "The policy lies on θ·t_1² = 1, past which the paper's series means nothing, so it is an "
    "artefact of equation (7). Act on the corrected form.",
    Severity.PLAN,
)
CURRENT_INTERVAL_LOSES_SALES = WarningType(
    "current-interval-loses-sales",
    "Stock cannot last today's interval, so sales are taken as lost, at {loss} each.",
)
CURRENT_ORDER_WITHOUT_SHORTAGE = WarningType(
    "current-order-without-shortage", "Today's order is costed with no shortage."
)
ITEM_HAS_NO_DEMAND = WarningType(
    "item-has-no-demand", "Its demand is 0, so it needs no order.", Severity.OUTCOME
)
ITEMS_WARNED = WarningType("items-warned", "For {items}: {warnings}")
DISPLAY_OUT_OF_REACH = WarningType(
    "display-out-of-reach",
    "Its closing stock cannot be kept at min_display in {periods}, as its shelf life, its capacity "
    "or its largest order is too small.",
)
NOT_LISTED = WarningType(
    "not-listed",
    "Nothing is ordered, as no delivery would arrive within its listing.",
    Severity.OUTCOME,
)
