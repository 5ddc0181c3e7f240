"""One cycle of each of many items, stepped forward from the delivery."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyomo_models.checker.flows import Columns, StockSpan, demand, step_shortage, step_stock, take
from pyomo_models.checker.supply import arrived_early, run_supply, supplied_level
from pyomo_models.common.arrays import Floats
from pyomo_models.problems.lot import PriceBreak

#: An order this close to a price break reaches it.
_BREAK_TOLERANCE = 5e-8
Breaks = Sequence[PriceBreak]


class Account(NamedTuple):
    """Times and quantities of one cycle, and its costs per unit time."""

    flows: Columns
    costs: Columns


def run_cycle(
    items: Columns,
    breaks: Sequence[Breaks],
    cycle: Floats,
    stockout: Floats,
    rented_guess: Floats | None = None,
    ordered: Floats | None = None,
) -> Account:
    """Return the account of each row's policy, at the price in `items`.

    The order, and when its rented part runs out, follow from the stock-out time. `rented_guess`
    only saves iterations. Whatever is `ordered` beyond the need is written off.
    """
    stock = _run_stock(items, stockout, rented_guess)
    waiting, leaving = step_shortage(items, stockout, cycle, cycle)
    backlog, lost = waiting.outflow, leaving.outflow
    needed, sold = stock["stocked"] + backlog, stock["served"] + backlog
    quantity = needed if ordered is None else np.fmax(ordered, needed)
    written_off, paid = quantity - needed, unit_costs(items, breaks, quantity)
    # A gradual supply clears the backlog steadily over the end of the cycle.
    waited = waiting.outflow_area - np.nan_to_num(backlog / items["supply_rate"]) * backlog / 2
    price, capital = np.nan_to_num(items["price"]), items["holding_rate"] * paid
    banked = stock["banked"] + backlog * items["credit_period"]
    costs = {
        "ordering": items["order_cost"],
        "holding_own": stock["holding_own"] + capital * stock["area_own"],
        "holding_rented": stock["holding_rented"] + capital * stock["area_rented"],
        "spoilage": paid * stock["spoiled"],
        "backlog": np.nan_to_num(items["backlog_cost"]) * waited,
        "lost_sales": items["lost_sale_cost"] * lost,
        "interest_charged": paid * items["interest_charged"] * stock["financed"],
        "interest_earned": 0.0 - price * items["interest_earned"] * banked,
        "written_off": paid * written_off,
        "disposal": items["disposal_cost"] * (stock["spoiled"] + written_off),
        "discount": (paid - items["unit_cost"]) * sold,
    }
    flows = {
        "cycle_length": cycle,
        "stockout_time": stockout,
        "order_quantity": quantity,
        "backlog": backlog,
        "lost": lost,
        "sold": sold,
        "written_off": written_off,
        "margin": (price - items["unit_cost"]) * sold / cycle,
    }
    flows |= {
        k: stock[k]
        for k in ("rented_empty_time", "max_stock", "rented_stock", "spoiled", "supply_time")
    }
    return Account(flows, {name: cost / cycle for name, cost in costs.items()})


def unit_costs(items: Columns, breaks: Sequence[Breaks], quantity: Floats) -> Floats:
    paid = items["unit_cost"].copy()
    for row in (row for row, tiers in enumerate(breaks) if tiers):
        dearer = paid[row]
        for _, threshold, unit_cost in breaks[row]:
            if items["is_incremental"][row]:
                paid[row] -= (dearer - unit_cost) * max(1 - threshold / quantity[row], 0.0)
            elif quantity[row] >= threshold * (1 - _BREAK_TOLERANCE):
                paid[row] = unit_cost
            dearer = unit_cost
    return paid


def levels(items: Columns, flows: Columns, t: Floats) -> tuple[Floats, Floats, Floats]:
    """The own stock, the rented stock and the backlog at a time in each row's cycle."""
    t_r, t_s, zero = flows["rented_empty_time"], flows["stockout_time"], np.zeros_like(t)
    early = np.minimum(t, t_r)
    rented, idle, own = step_stock(
        items,
        [
            StockSpan("rented_", True, zero, early),
            StockSpan("", False, zero, early),
            StockSpan("", True, t_r, np.clip(t, t_r, t_s)),
        ],
    )
    own_level = own.left(idle.left(flows["max_stock"] - flows["rented_stock"]))
    waiting, _ = step_shortage(items, t_s, np.maximum(t, t_s), flows["cycle_length"])
    backlog = waiting.outflow
    if len(rows := np.flatnonzero(items["supply_rate"] > 0)):
        own_level[rows] = supplied_level(
            take(items, rows), flows["supply_time"][rows], np.minimum(t, t_s)[rows]
        )
        backlog[rows] -= arrived_early(take(items, rows), take(flows, rows), t[rows])
    return (
        np.where(t < t_s, np.maximum(own_level, 0.0), 0.0),
        np.where(t < t_r, np.maximum(rented.left(flows["rented_stock"]), 0.0), 0.0),
        np.maximum(backlog, 0.0),
    )


def _run_stock(items: Columns, stockout: Floats, guess: Floats | None) -> Columns:
    """Find the time t_r at which rented stock must run out for the own stock to last until t_s.

    This is Newton's method on the own stock's surplus, with bisection as a safeguard.
    """
    rents = ~np.isnan(items["capacity"] + items["rented_holding_cost"])
    t_r = np.where(rents, stockout if guess is None else np.clip(guess, 0, stockout), 0.0)
    too_early, too_late = np.full_like(t_r, -1.0), stockout.copy()
    stock = _step_warehouses(items, t_r, stockout)
    for _ in range(100):
        surplus = items["capacity"] * stock["own_survival"] - stock["own_needed"]
        correction = surplus / (demand(items, t_r) + items["display_effect"] * stock["own_needed"])
        settled = (
            ~rents
            | ((t_r == 0) & (surplus >= 0))
            | (np.abs(surplus) <= 2e-9 * stock["own_needed"]) & np.isfinite(surplus)
            | (np.abs(correction) <= 1e-10 * stockout)
            | (too_late - too_early <= 1e-13 * stockout)
        )
        rows = np.flatnonzero(~settled)
        if not len(rows):
            break
        too_late = np.where(surplus > 0, t_r, too_late)
        too_early = np.where(surplus > 0, too_early, t_r)
        newton = np.maximum(t_r - correction, 0.0)
        inside = (too_early < newton) & (newton < too_late)
        t_r[rows] = np.where(inside, newton, (np.maximum(too_early, 0) + too_late) / 2)[rows]
        for name, column in _step_warehouses(take(items, rows), t_r[rows], stockout[rows]).items():
            stock[name][rows] = column
    stock |= {
        "rented_empty_time": t_r,
        "stocked": stock["max_stock"].copy(),
        "supply_time": 0 * t_r,
    }
    if len(rows := np.flatnonzero(items["supply_rate"] > 0)):
        for name, column in run_supply(take(items, rows), stockout[rows]).items():
            stock[name][rows] = column
    return stock


def _step_warehouses(items: Columns, t_r: Floats, t_s: Floats) -> Columns:
    """Step both warehouses, breaking each phase at the payment date."""
    payment, zero = items["credit_period"], np.zeros_like(t_s)
    early, late = np.minimum(payment, t_r), np.clip(payment, t_r, t_s)
    rented_1, rented_2, idle_1, idle_2, own_1, own_2 = step_stock(
        items,
        [
            StockSpan("rented_", True, zero, early),
            StockSpan("rented_", True, early, t_r),
            StockSpan("", False, zero, early),
            StockSpan("", False, early, t_r),
            StockSpan("", True, t_r, late),
            StockSpan("", True, late, t_s),
        ],
    )
    rented_stock = rented_1.needed(rented_2.needed())
    own_needed = own_1.needed(own_2.needed())
    own_stock = np.where(t_r > 0, items["capacity"], own_needed)
    unpaid_rented, paid_rented = rented_1.totals(rented_stock), rented_2.totals(rented_2.needed())
    unpaid_own = idle_1.totals(own_stock) + own_1.totals(own_needed)
    paid_own = idle_2.totals(idle_1.left(own_stock)) + own_2.totals(own_2.needed())
    rented_area, rented_holding, rented_decayed = unpaid_rented + paid_rented
    own_area, own_holding, own_decayed = unpaid_own + paid_own

    # Revenue sits in the bank from each sale until the payment.
    banked = rented_1.outflow_area + rented_1.outflow * (payment - early)
    banked += own_1.outflow_area + own_1.outflow * (payment - late)
    # The stepper counts the sales that a display draws as decay, so they are moved to the sales.
    display = items["display_effect"]
    drawn = display * (own_1.totals(own_needed)[0] + own_2.totals(own_2.needed())[0])
    if (display * payment).any():
        (weighed,) = step_stock(items, [StockSpan("", True, t_r, late)], until=payment)
        banked += display * weighed.totals(own_needed)[1]
    return {
        "max_stock": own_stock + rented_stock,
        "rented_stock": rented_stock,
        "served": rented_1.outflow + rented_2.outflow + own_1.outflow + own_2.outflow + drawn,
        "spoiled": rented_decayed + own_decayed - drawn,
        "area_own": own_area,
        "area_rented": rented_area,
        "holding_own": own_holding,
        "holding_rented": rented_holding,
        "financed": paid_rented[0] + paid_own[0],
        "banked": banked,
        "own_survival": idle_1.unit_left * idle_2.unit_left,
        "own_needed": own_needed,
    }
