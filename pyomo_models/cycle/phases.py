"""The case split of a lot's life: which warehouses it uses, and when the supplier is paid.

Each case is a list of phases, whose model is smooth.
"""

from collections.abc import Iterator
from typing import NamedTuple

from pyomo_models.cycle.shape import Credit, Phase, Warehouse

MEANINGS = {
    "own-only": "all stock is in your own space",
    "both-warehouses": "your own space is full and the rest is rented",
    "rented-only": "all stock is in rented space",
    "no-stock": "nothing is stocked and every customer waits",
    "pay-during-rented": "the supplier is paid while rented stock still sells",
    "pay-during-own": "the supplier is paid while stock is still on hand",
    "pay-after-stockout": "the supplier is paid after the stock is sold",
}


class Layout(NamedTuple):
    name: str
    phases: tuple[Phase, ...]


def layouts(own: Warehouse | None, rented: Warehouse | None, has_credit: bool) -> Iterator[Layout]:
    """The cases of a lot that is put in these warehouses."""
    phases = [Phase("rented", rented, "rented_time", own)] if rented else []
    phases += [Phase("own", own, "stock_time")] if own else []
    storage = ("no-stock", "own-only", "rented-only", "both-warehouses")[
        bool(own) + 2 * bool(rented)
    ]
    if not has_credit:
        yield Layout(storage, tuple(phases))
        return
    for paying in range(len(phases) + 1):
        name = f"during-{phases[paying].label}" if paying < len(phases) else "after-stockout"
        placed = (phase._replace(credit=_credit(k, paying)) for k, phase in enumerate(phases))
        yield Layout(f"{storage} / pay-{name}", tuple(placed))


def _credit(phase: int, paying: int) -> Credit:
    return "before" if phase < paying else "across" if phase == paying else "after"
