"""Warnings about the stock on hand and on order."""

from pyomo_models.messages import Severity, WarningType

LOT_FROM_THE_FUTURE = WarningType(
    "lot-from-the-future",
    "A lot in {file} is received or made on {start}, but today is taken to be {today}; --today "
    "sets the day.",
    about="file",
)
EXPIRY_TAKEN_FOR_PERIOD = WarningType(
    "expiry-taken-for-period",
    "{expiry} under {label!r} in {file} is taken for the number of a period. If it is days "
    "left, give --unit expires=days; if not, --unit expires=periods.",
    about="file",
)
COUNTS_ADDED_UP = WarningType(
    "counts-added-up",
    "Its rows in {file} have several dates under {label!r}, and are added up. If they are "
    "counts of the same stock, give {flag}.",
    about="file",
)
ROWS_TAKEN_AS_COUNTS = WarningType(
    "rows-taken-as-counts",
    "Its rows in {file} are taken as counts, and only the latest by {label!r} holds. If they "
    "are deliveries, give {flag}.",
    about="file",
)
COUNTED_AFTER_TODAY = WarningType(
    "counted-after-today",
    "Its stock in {file} is counted on {day}, but today is taken to be {today}; --today sets "
    "the day.",
    about="file",
)
COUNTED_LONG_AGO = WarningType(
    "counted-long-ago",
    "Its stock in {file} is counted on {day}, and today is {today}. What has sold or arrived "
    "since then is not known.",
    about="file",
)
NAMELESS_LOT = WarningType(
    "nameless-lot",
    "Row {rows} of {file} has no name, and is taken as its stock, like the row above.",
    about="file",
)
RESERVED_STOCK_LEFT_OUT = WarningType(
    "reserved-stock-left-out", "Its stock leaves out {units} {where} in {file}.", about="file"
)
NEGATIVE_STOCK = WarningType(
    "negative-stock", "Row {rows} of {file} is negative, and {fate}.", about="file fate"
)
UNDATED_ORDER = WarningType(
    "undated-order",
    "{file} has {units} on order with no date, which are spread over the deliveries that come "
    "before today's order.",
    about="file",
)
UNDATED_STOCK = WarningType(
    "undated-stock",
    "No date is read in {file} for {units} of its stock, so they count as fresh.{offer}",
    about="file",
)
OPENING_STOCK_AND_LOTS = WarningType(
    "opening-stock-and-lots", "Its opening_stock counts as well as its lots."
)
LOT_ARRIVES_TOO_LATE = WarningType(
    "lot-arrives-too-late", "A lot of {quantity:g} arrives after the last period."
)
DELIVERY_OVERDUE = WarningType(
    "delivery-overdue",
    "A delivery of {quantity:g} was due {when} {due}, and is overdue. It is left out; if it has "
    "come or still will, give its stock or its new date.",
)
OPENING_AGE_HAS_NO_EFFECT = WarningType(
    "opening-age-has-no-effect", "opening_age has no effect, as there is no opening_stock."
)
DELIVERY_PERIODS_TOO_LATE = WarningType(
    "delivery-periods-too-late", "delivery_periods after {count}, the last period, have no effect."
)
LOT_EXPIRED = WarningType(
    "lot-expired",
    "A lot of {quantity:g} has expired, or does within period {period}, and is written off.",
    Severity.OUTCOME,
)
LOT_OUTLASTS_SHELF_LIFE = WarningType(
    "lot-outlasts-shelf-life",
    "A lot on hand expires on {expiry}, which is {left:,} days from today ({today}), but the "
    "shelf life is {life:.0f} days. If today is another day, give --today.",
)
LOT_NEVER_EXPIRES = WarningType(
    "lot-never-expires",
    "A lot on hand expires {when}, but the shelf life is {life:.0f} days. If it does not keep "
    "that long, give its real expiry.",
)
UNSELLABLE_STOCK_LEFT_OUT = WarningType(
    "unsellable-stock-left-out",
    "Its stock leaves out {units} with {evidence} in {file}. A --where on that column takes the "
    "place of this rule.",
    about="file",
)
DOUBTFUL_STOCK_COUNTED = WarningType(
    "doubtful-stock-counted",
    "Its stock counts {units} with {evidence} in {file}. If that cannot be sold, {cure}.",
    about="file",
)
ORDERED_NOT_READ = WarningType(
    "ordered-not-read",
    "In {file}, {label!r} is not read. If it is still to come, give {flag}.",
    about="file",
)
DUE_DATE_GUESSED = WarningType(
    "due-date-guessed",
    "In {file}, {label!r} is taken for the {taken}. If it is not, give {flag}.",
    about="file taken",
)
ONE_UNIT_A_ROW = WarningType(
    "one-unit-a-row",
    "In {file}, each row counts as one unit, as it has a {label!r} and no quantity. If not, "
    "give --column quantity=HEADING.",
    about="file",
)
PACK_ABOVE_CAPACITY = WarningType(
    "pack-above-capacity",
    "Its pack_size of {pack:g} is larger than its capacity of {capacity:g}, so no delivery fits on "
    "the shelf. Check that both count the same units.",
)
