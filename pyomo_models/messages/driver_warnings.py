"""Warnings about promotions, prices, events and public holidays."""

from pyomo_models.messages import WarningType

EFFECT_UNKNOWN = WarningType(
    "effect-unknown",
    "{driver!r} changes on {days}, and no past sales show its effect, so it is forecast as usual. "
    "To set one, give an uplift in --events.",
    about="driver",
)
VALUE_BEYOND_THE_PAST = WarningType(
    "value-beyond-the-past",
    "{driver!r} on {days} is far beyond its past values, and counts as little more than the "
    "furthest of those. Check it, or give an uplift in --events.",
    about="driver",
)
PRICE_NOT_BELIEVED = WarningType(
    "price-not-believed",
    "{place} has the {driver!r} {price}, though it is usually {usual}, so the price before it is "
    "taken. Correct it, or leave it empty.",
    about="driver",
)
SOLD_WHILE_CLOSED = WarningType(
    "sold-while-closed",
    "It sold on {days}, when the events say that it was closed. Those sales are not used.",
)
SUPPLIER_CLOSED = WarningType(
    "supplier-closed",
    "Its supplier is closed within the periods from {days}, and only a plan by the day can leave "
    "those days out. Give the periods that are open as delivery_periods.",
)
EVENTS_NOT_APPLIED = WarningType(
    "events-not-applied", "Its demand is not forecast from sales, so its events do not change it."
)
CLOSED_ON_PUBLIC_HOLIDAY = WarningType(
    "closed-on-public-holiday",
    "Its shop is expected to be closed on {days}, as on such days before.",
)
UNUSUAL_PUBLIC_HOLIDAY = WarningType(
    "unusual-public-holiday", "It is expected to sell {shares}, as in earlier years."
)
HOLIDAY_NOT_SEEN = WarningType(
    "holiday-not-seen",
    "Its shop's sales do not show what happens on {days}, which is forecast as an ordinary day. "
    "If it is not one, give closed or an uplift in --events.",
)
