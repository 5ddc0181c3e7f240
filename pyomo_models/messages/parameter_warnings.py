"""Warnings about a problem's parameters."""

from pyomo_models.messages import Severity, WarningType

BUYER_HAS_NO_BACKLOG_COST = WarningType(
    "buyer-has-no-backlog-cost",
    "Buyer {buyer!r} has no backlog_cost, so it is allowed no shortage.",
)
ITEMS_SHARE_NOTHING = WarningType(
    "items-share-nothing",
    "The items share nothing, so each is planned alone. Give space_limit, budget or "
    "joint_order_cost.",
)
ORDER_IS_AN_AVERAGE = WarningType(
    "order-is-an-average",
    "With a joint_order_cost, an item's order_quantity is its average order. It is at least one "
    "pack, but pack_size does not bind it further.",
)
ITEM_TAKES_NO_BUDGET = WarningType(
    "item-takes-no-budget", "An item with no unit_cost takes none of the budget."
)
LONG_LEAD_TIME = WarningType(
    "long-lead-time",
    "The lead time spans {span}. If it is not in the same unit of time as demand, state both, "
    "as in --time-unit year --unit lead_time=days.",
)
SPOILAGE_COSTS_NOTHING = WarningType(
    "spoilage-costs-nothing",
    "Spoilage costs nothing, as there is no unit_cost, so this policy lets {waste:.1%} of each "
    "order spoil. Give unit_cost.",
)
PACK_WRITTEN_OFF = WarningType(
    "pack-written-off",
    "One pack of {pack:g} cannot all be sold in time, so {share:.1%} of each order is written off.",
)
PUBLISHED_STOCK_UNBALANCED = WarningType(
    "published-stock-unbalanced",
    "The published policy cannot be carried out, as its stock does not balance: at t_w = "
    "{when:.6g} the own warehouse holds {present} units, but the formulas go on from "
    "{accounted}. Act on the corrected form.",
    Severity.PLAN,
)
NEVER_USED = WarningType(
    "never-used", "{name} is never used in the objective, a stock or a constraint.", about="name"
)
CASE_KEEPS_ITS_VALUE = WarningType(
    "case-keeps-its-value", "The case {case} keeps its own {name}.", about="case name"
)
DECIDED_VALUE_NOT_USED = WarningType(
    "decided-value-not-used",
    "{name} is decided, so the value that is given for it is not used.",
    about="name",
)
BACKWARD_INTEGRAL = WarningType(
    "backward-integral", "{integral} is always 0, as it runs backwards; swap its limits."
)
DEFAULT_DEFUZZIFY = WarningType(
    "default-defuzzify", "The file has no defuzzify, so signed-distance is used."
)
LOST_SALES_ONLY_BEFORE_DELIVERY = WarningType(
    "lost-sales-only-before-delivery",
    "No sale is refused to keep the safety_stock, so lost_sale_cost counts only before the "
    "first delivery.",
)
WASTE_COSTS_NOTHING = WarningType(
    "waste-costs-nothing", "Waste costs nothing, as there is no unit_cost."
)
SAFETY_STOCK_LEFT_OUT = WarningType(
    "safety-stock-left-out",
    "safety_stock is left out, as the model finds its own. fill_rate sets a target.",
)
WEEKDAY_PATTERN_LEFT_OUT = WarningType(
    "weekday-pattern-left-out", "weekday_pattern is left out, as the forecast has its own weekdays."
)
POISSON_SPREAD_LEFT_OUT = WarningType(
    "poisson-spread-left-out",
    "The spread is left out, as that of a Poisson demand follows from its mean.",
)
DEMAND_SD_LEFT_OUT = WarningType(
    "demand-sd-left-out", "demand_sd is left out, as forecast_sd is given."
)
LOST_SALE_COST_LEFT_OUT = WarningType(
    "lost-sale-cost-left-out",
    "lost_sale_cost has no effect, as customers wait if backlog_cost is given.",
)
POISSON_IN_WHOLE_UNITS = WarningType(
    "poisson-in-whole-units",
    "With no spread given, demand is Poisson and so in whole units. Give demand_sd.",
)
POISSON_TOO_NARROW = WarningType(
    "poisson-too-narrow",
    "With no spread given, demand is Poisson. Real demand of this size usually varies more, so "
    "give demand_sd.",
)
STOCK_ROUNDED_DOWN = WarningType(
    "stock-rounded-down",
    "The stock is rounded down to whole units; whole_units=false is for weights.",
)
RENTED_EMPTY_TIME_SET_ASIDE = WarningType(
    "rented-empty-time-set-aside",
    "The corrected form decides rented_empty_time; the given one is set aside.",
)
RENTED_DECAYS_FASTER = WarningType(
    "rented-decays-faster", "Goods decay faster in rented space than in own, unlike in the paper."
)
RATE_LACKS_PERCENT_SIGN = WarningType(
    "rate-lacks-percent-sign",
    "{name} is {rate:,.0%} {per}. If you meant a percentage, write its % sign.",
    about="name",
)
LOST_MARGIN_NOT_COUNTED = WarningType(
    "lost-margin-not-counted",
    "The margin on lost sales is not counted, only their lost_sale_cost. To count it, give "
    'objective = "profit".',
)
OBJECTIVE_IS_PROFIT = WarningType(
    "objective-is-profit", "The price is decided, so the objective is profit, not cost."
)
NO_CAPACITY = WarningType(
    "no-capacity", "No capacity is given, so own space is unlimited and nothing is rented."
)
NOTHING_RENTED = WarningType(
    "nothing-rented", "Nothing is rented: renting needs capacity and rented_holding_cost."
)
RENTED_IS_CHEAPER = WarningType(
    "rented-is-cheaper",
    "Rented space is cheaper than own space. The own warehouse is still filled first and "
    "emptied last, as the model assumes.",
)
NO_BACKLOG_COST = WarningType(
    "no-backlog-cost", "No backlog_cost is given, so shortages are not allowed."
)
NO_CREDIT_PERIOD = WarningType(
    "no-credit-period", "No interest is earned, because no credit_period is given."
)
NO_PRICE_FOR_INTEREST = WarningType(
    "no-price-for-interest", "No interest is earned, because no price is given."
)
NO_UNIT_COST_FOR_INTEREST = WarningType(
    "no-unit-cost-for-interest",
    "holding_rate and interest_charged need a unit_cost to have any effect.",
)
PRICE_BELOW_COST = WarningType(
    "price-below-cost", "The price is below the unit_cost, so every sale loses money."
)
DISPLAY_MARGIN_NOT_COUNTED = WarningType(
    "display-margin-not-counted",
    "The margin on the sales that display_effect adds is not counted. To count it, give a price "
    'and objective = "profit".',
)
FRESH_PERIOD_HAS_NO_EFFECT = WarningType(
    "fresh-period-has-no-effect", "fresh_period has no effect, as nothing decays."
)
BREAK_KIND_HAS_NO_EFFECT = WarningType(
    "break-kind-has-no-effect", "break_kind has no effect, as no price break is given."
)
DEFAULT_TAKES_TIME_UNIT = WarningType(
    "default-takes-time-unit",
    "{name} is not given, so it is {default:g} per {target}.",
    about="name target",
)
TIME_UNIT_ASSUMED = WarningType(
    "time-unit-assumed",
    "No unit of time is stated for {names}, so the {target} is assumed, as for {source}. If "
    "that is wrong, {cure}.",
    about="names target source",
)
TIME_UNIT_CHOSEN = WarningType(
    "time-unit-chosen",
    "The unit of time is the {target}, as for {source}; --time-unit changes it.",
    about="target source",
)
CURRENCIES_DIFFER = WarningType(
    "currencies-differ", "Currencies are not converted, yet {listed}. Restate them in one."
)
MEASURES_DIFFER = WarningType(
    "measures-differ",
    "{name} is a {kind} ({measure}), and demand is {of_demand}. Nothing is converted: restate "
    "it in the units of demand or, if it only describes the product, pass its column through "
    "with --keep.",
    about="name",
)
LIKE_NEEDS_A_HISTORY = WarningType(
    "like-needs-a-history", "like is not used, as the demand is not forecast from a history."
)
FIXED_ORDER_BREAKS_TERMS = WarningType(
    "fixed-order-breaks-terms",
    "Today's order of {order:g} does not keep to its {terms}. It stands, as it is fixed.",
    about="terms",
)
