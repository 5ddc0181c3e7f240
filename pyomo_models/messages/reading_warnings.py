"""Warnings about how a file was read."""

from pyomo_models.messages import WarningType

DEFAULT_NOT_APPLIED = WarningType(
    "default-not-applied",
    "--default {name} is not applied, as this model has no {name}.",
    about="name",
)
SPREAD_NOT_READ = WarningType(
    "spread-not-read",
    "{label!r} is not read, so demand is Poisson. If it is the standard deviation of demand, "
    "give {flag}.",
)
ZERO_TAKEN_FOR_NONE = WarningType(
    "zero-taken-for-none", "{name} is 0, which is taken for none.", about="name"
)
STOCK_NOT_READ = WarningType(
    "stock-not-read",
    "Its {label!r} of {cell} is not read, so the plan starts with no stock. To read it and any "
    "dates, give {stock_flag}; or {flag}.",
)
OTHER_LOCATIONS_LEFT_OUT = WarningType(
    "other-locations-left-out",
    "Its rows for {locations} in {file} are left out, as its {label!r} differs. To count them, "
    "give --keep {quoted}.",
    about="file",
)
SHOPS_ADDED_UP = WarningType(
    "shops-added-up",
    "{file} has it under {count:,} values of {label!r} ({shops}), which are added up. To plan "
    "each apart, give --by {quoted}.",
    about="file",
)
SHOPS_NOT_MATCHED = WarningType(
    "shops-not-matched",
    "The places under {label!r} in {file} ({values}) are not those of the plan, so all its rows "
    "for the item count. To match on them, give --on {quoted}, or name the places alike.",
    about="file",
)
CURRENT_POLICY_NOT_USED = WarningType(
    "current-policy-not-used", "{subject} does not use {name}.", about="subject name"
)
ITEM_NOT_OPTIMISED = WarningType(
    "item-not-optimised", "An item is not optimised where {fixed} is given.", about="fixed"
)
MORE_WARNINGS = WarningType("more-warnings", "And {count:,} more doubts; see --inspect.")
NO_JOINED_ROW = WarningType(
    "no-joined-row", "{file} has no row for it, so nothing is taken from there.", about="file"
)
REPEATED_JOINED_ROWS = WarningType(
    "repeated-joined-rows", "It matches {where}, which are alike and count once."
)
ROWS_SHARE_AN_ITEM = WarningType(
    "rows-share-an-item",
    "{uses} rows match the same item of {file}, and each is given all its {overriding}.",
    about="file overriding",
)
JOINED_VALUE_DIFFERS = WarningType(
    "joined-value-differs",
    "{name} is {own!r} here and {other!r} in {file}; this row's is used.",
    about="name file",
)
SHARE_READ_AS_PERCENT = WarningType(
    "share-read-as-percent",
    "{percent:g} under {label!r} is read as {percent:g}%. If it means {hundredfold:g}%, give "
    "--unit {name}=share; if not, --unit {name}=%.",
    about="name",
)
HEADING_NAMES_A_TIME = WarningType(
    "heading-names-a-time",
    "{label!r} names a time, but is read as {name}, which has none.",
    about="name",
)
CALENDAR_TIME_ASSUMED = WarningType(
    "calendar-time-assumed", "{label!r} is taken in calendar time, with no days off."
)
UNKNOWN_UNIT_OF_TIME = WarningType(
    "unknown-unit-of-time",
    "No known unit of time is in {label!r}, so it holds plain values; if it names one, give "
    "--unit {name}=UNIT.",
    about="name",
)
DECISION_FIXED = WarningType(
    "decision-fixed",
    "The {decision} is not optimised: {where} fixes it.{if_free} If it is only today's "
    "practice, map it with --column {name}=HEADING.",
    about="name",
)
