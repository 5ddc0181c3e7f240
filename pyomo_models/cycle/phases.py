"""The case split of a lot's life: which warehouses it uses, when decay starts and when it is paid.

Each case is a list of phases, whose model is smooth.
"""

from collections.abc import Iterator
from typing import NamedTuple

from pyomo_models.cycle.shape import Credit, Phase, Warehouse
from pyomo_models.problems.lot import Lot

MEANINGS = {
    "own-only": "all stock is in your own space",
    "both-warehouses": "your own space is full and the rest is rented",
    "rented-only": "all stock is in rented space",
    "no-stock": "nothing is stocked and every customer waits",
    "pay-during-rented": "the supplier is paid while rented stock still sells",
    "pay-during-own": "the supplier is paid while stock is still on hand",
    "pay-after-stockout": "the supplier is paid after the stock is sold",
    "decay-during-rented": "decay starts while rented stock still sells",
    "decay-during-supply": "decay starts while the order still arrives",
    "decay-during-own": "decay starts while stock is still on hand",
    "sold-fresh": "all is sold before decay starts",
}
#: By whether the own warehouse is used, and whether the rented one is.
_STORAGE_NAMES = {
    (False, False): "no-stock",
    (True, False): "own-only",
    (False, True): "rented-only",
    (True, True): "both-warehouses",
}


class Dates(NamedTuple):
    """Which of the two fixed dates a lot has, and which of them comes first."""

    has_credit: bool = False
    has_fresh_period: bool = False
    is_paid_while_fresh: bool = False


class Layout(NamedTuple):
    name: str
    phases: tuple[Phase, ...]
    #: The phases of a gradual supply, which runs alongside the first of the others.
    supply: tuple[Phase, ...] = ()


def dates_of(item: Lot) -> Dates:
    has_credit = bool(item.credit_period and (item.interest_charged or item.interest_earned))
    is_fresh = bool(item.fresh_period) and item.decays
    return Dates(has_credit, is_fresh, is_fresh and item.credit_period <= item.fresh_period)


def storage_cases(item: Lot, has_shortage: bool) -> Iterator[tuple[bool, bool]]:
    """Yield each allowed case, as whether the own and the rented warehouse are used."""
    if item.stock_share is not None and item.stock_share < 1 and not has_shortage:
        return
    has_own = item.capacity != 0
    if item.stock_share == 0 or not (has_own or item.can_rent):
        if has_shortage and not item.stock_share:
            yield False, False
        return
    if has_own:
        yield True, False
    if item.can_rent:
        yield has_own, True


def layouts(
    own: Warehouse | None, rented: Warehouse | None, dates: Dates, is_supplied: bool = False
) -> Iterator[Layout]:
    """The cases of a lot that is put in these warehouses."""
    selling = [Phase("rented", rented, own)] if rented else []
    if own:
        selling += [Phase("own", own)]
    storage = _STORAGE_NAMES[bool(own), bool(rented)]
    supply = [Phase("supply", own)] if own and is_supplied else []
    for freshness, phases, supplying in _by_freshness(selling, supply, dates):
        for payment, placed in _by_payment(phases, dates):
            name = " / ".join(filter(None, (storage, payment, freshness)))
            yield Layout(name, tuple(placed), tuple(supplying))


def _by_freshness(
    selling: list[Phase], supply: list[Phase], dates: Dates
) -> Iterator[tuple[str, list[Phase], list[Phase]]]:
    """Yield a case for each phase in which decay can start, with its selling and supply phases."""
    if not (dates.has_fresh_period and selling):
        yield "", selling, supply
        return
    if supply:
        yield "decay-during-supply", _aging_from(selling, 0), _aging_from(supply, 0)
    for k in range(len(selling) + 1):
        name = f"decay-during-{selling[k].label}" if k < len(selling) else "sold-fresh"
        yield name, _aging_from(selling, k), _aging_from(supply, 1)


def _aging_from(phases: list[Phase], first: int) -> list[Phase]:
    """Cut the phase `first` in two where decay starts, and make all before the cut fresh."""
    return [*(phase.fresh() for phase in phases[: first + 1]), *phases[first:]]


def _by_payment(phases: list[Phase], dates: Dates) -> Iterator[tuple[str, list[Phase]]]:
    """Yield a case for each phase in which the supplier can be paid.

    The payment must lie on the same side of the start of decay as the data puts it.
    """
    if not dates.has_credit:
        yield "", phases
        return
    ages = not all(phase.is_fresh for phase in phases)
    for paying, phase in enumerate(phases):
        if not (dates.has_fresh_period and ages) or phase.is_fresh == dates.is_paid_while_fresh:
            if phase.is_fresh and not dates.is_paid_while_fresh:
                continue
            placed = [other._replace(credit=_credit(k, paying)) for k, other in enumerate(phases)]
            yield f"pay-during-{phase.label}", placed
    if not (ages and dates.is_paid_while_fresh):
        yield "pay-after-stockout", [phase._replace(credit="before") for phase in phases]


def _credit(phase: int, paying: int) -> Credit:
    if phase == paying:
        return "across"
    return "before" if phase < paying else "after"
