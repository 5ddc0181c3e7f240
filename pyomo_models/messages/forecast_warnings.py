"""Warnings about a forecast that comes from the user's file."""

from pyomo_models.messages import WarningType

NO_READABLE_SPREAD = WarningType(
    "no-readable-spread", "{file} gives no spread for it that can be read.", about="file"
)
GAP_IN_SPREAD = WarningType(
    "gap-in-spread",
    "Its spread in {file} is missing or negative for {periods}, and is taken from its other "
    "periods.",
    about="file",
)
NO_FORECAST_FOR_ITEM = WarningType(
    "no-forecast-for-item", "It has no forecast, so its demand is taken for every period."
)
FORECAST_STARTS_LATER = WarningType(
    "forecast-starts-later",
    "Its forecast starts later than that of other places, so today is {today} for it. --today "
    "sets one day for all.",
)
END_OF_PAST_UNCLEAR = WarningType(
    "end-of-past-unclear",
    "{file} has actual sales up to its last date, so it does not show where the past ends. "
    "Today is taken to be {today}; --today sets it.",
    about="file",
)
FORECAST_MAY_START_IN_PAST = WarningType(
    "forecast-may-start-in-past",
    "Today is taken to be {today}, the first date of {file}, but {sign}. --today sets the day.",
    about="file",
)
GAP_IN_FORECAST = WarningType("gap-in-forecast", "Its forecast has a gap, taken as 0: {periods}.")
FORECAST_ENDS_EARLY = WarningType(
    "forecast-ends-early", "Its forecast ends before the others, with {last}."
)
FORECASTS_ADDED_UP = WarningType(
    "forecasts-added-up", "Several forecasts are added up for {periods}."
)
NEGATIVE_FORECAST = WarningType(
    "negative-forecast",
    "Its forecast in {file} is negative, and taken as 0, for {periods}.",
    about="file",
)
FORECAST_MAY_BE_SALES = WarningType(
    "forecast-may-be-sales",
    "In {file}, {label!r} is taken for the forecast, though it may be actual sales. If the "
    "forecast is {other!r}, give {flag}.",
    about="file",
)
INTERVAL_ASSUMED = WarningType(
    "interval-assumed",
    "In {file}, the interval with {label!r} is taken to hold {share:.0%} of demand. If it holds "
    "another share, give --interval.",
    about="file",
)
MEAN_FROM_QUANTILES = WarningType(
    "mean-from-quantiles",
    "Its forecast in {file} is the median of a skewed demand, so its mean is fitted to the "
    "quantiles.",
    about="file",
)
