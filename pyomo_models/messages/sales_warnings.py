"""Warnings about a history of sales, and the forecast that is made from it."""

from pyomo_models.messages import WarningType

OWN_FORECAST_NOT_REPLAYED = WarningType(
    "own-forecast-not-replayed", "Its own forecast is not used."
)
STOCK_NOT_REPLAYED = WarningType(
    "stock-not-replayed", "Its stock is not used, as every rule starts with an empty shelf."
)
STOCK_OF_A_LATER_DAY = WarningType(
    "stock-of-a-later-day", "Its stock is not used, as it is that of a later day than {start}."
)
NEVER_SOLD = WarningType(
    "never-sold", "It has never sold, so it gets no order. To launch it, give its demand."
)
STOPPED_SELLING = WarningType(
    "stopped-selling", "It has sold nothing since {since}, so it is taken to have stopped selling."
)
FEW_SALES = WarningType("few-sales", "Its forecast rests on only {observed} of sales.")
LONG_OUT_OF_STOCK = WarningType(
    "long-out-of-stock",
    "It has been out of stock since {last_sale}, and is ordered for the demand that it had "
    "then. If it is no longer sold, take it off the list.",
)
NEARLY_ALWAYS_SOLD_OUT = WarningType(
    "nearly-always-sold-out",
    "It sold out in {share:.0%} of its recent {noun}s, so its forecast is a guess, and its "
    "demand may be far higher.",
    about="noun",
)
SPIKE_IN_SALES = WarningType(
    "spike-in-sales",
    "Its sale of {largest} on {day} is far above its others, and hardly counts in its forecast. "
    "If it is a mistake, correct it.",
)
SALES_END_EARLY = WarningType(
    "sales-end-early",
    "Its shop's sales end with {last}, which is {lag} ago. Give the sales since then.",
)
LAST_PERIOD_INCOMPLETE = WarningType(
    "last-period-incomplete",
    "Its shop sold only {ratio:.0%} of the forecast for {last}. If that {noun} is not over, "
    "{cure}.",
    about="noun",
)
CLOSED_ON_HOLIDAY = WarningType(
    "closed-on-holiday", "Its shop is expected to be closed on {days}, as last year."
)
UNUSUAL_HOLIDAY = WarningType(
    "unusual-holiday", "It is expected to sell {shares}, as on that holiday last year."
)
WASTE_NOT_USED = WarningType(
    "waste-not-used", "The history's waste of {share:.1%} is not used: {reason}."
)
TERM_VARIES_IN_HISTORY = WarningType(
    "term-varies-in-history", "{label!r} varies in the history, and its latest value is taken."
)
OWN_DEMAND_TAKEN = WarningType(
    "own-demand-taken", "It has not sold yet, so its own demand is taken."
)
SPREAD_FROM_HISTORY = WarningType(
    "spread-from-history", "forecast_sd is left out, as the history gives the spread."
)
SOLD_OUT_PERIODS_LEFT_OUT = WarningType(
    "sold-out-periods-left-out",
    "Its demand leaves out {periods} with no sale that {label!r} marks as sold out in {file}.",
    about="file",
)
SOLD_OUT_SALES_AS_DEMAND = WarningType(
    "sold-out-sales-as-demand",
    "By {label!r} in {file}, it sold out in {periods} whose sales are taken for its demand. Its "
    "real demand is higher.",
    about="file",
)
SHOP_ENDS_EARLY = WarningType(
    "shop-ends-early", "The sales of its place end with {last}, before those of others."
)
DISCONTINUED = WarningType(
    "discontinued", "It has sold nothing since {since}, so it is taken to have no demand now."
)
MEAN_DESPITE_STOP = WarningType(
    "mean-despite-stop",
    "It has sold nothing since {since}, yet its demand is the mean of the whole time.",
)
SALE_FAR_TOO_EARLY = WarningType(
    "sale-far-too-early",
    "Its sale in {place} is left out, as {date} lies far from the other dates. Correct that date.",
)
SALE_FAR_TOO_LATE = WarningType(
    "sale-far-too-late",
    "Its sale in {place} is left out, as {date} lies far from the other dates. Correct that "
    "date, or give --today.",
)
RATE_FROM_FEW_SALES = WarningType(
    "rate-from-few-sales", "Its demand rests on only {length} of sales."
)
TIMES_IN_UTC = WarningType(
    "times-in-utc",
    "The times in {file} are in UTC, and so are its days. If the shop's clock differs, give "
    "--time-zone with its Region/City.",
    about="file",
)
SALES_AFTER_MIDNIGHT = WarningType(
    "sales-after-midnight",
    "In {file}, the sales after midnight count to the next day. If they belong to the evening "
    "before, give --day-starts {start}.",
    about="file",
)
MEASURES_CONVERTED = WarningType(
    "measures-converted",
    "{file} counts it in {shown}, which are added up in {measure}. Its prices and its stock must "
    "go by that measure.",
    about="file",
)
KINDS_OF_LINE_ADDED_UP = WarningType(
    "kinds-of-line-added-up",
    "{file} has it under {count:,} values of {label!r} ({kinds}), which are added up. If one is "
    "no sale, leave it out with --where {condition}.",
    about="file",
)
