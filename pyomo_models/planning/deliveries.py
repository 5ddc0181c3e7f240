"""Gathers the items of each delivery, and fixes their orders to keep the supplier's terms."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from typing import NamedTuple

from pyomo_models.batch.run import Batch
from pyomo_models.batch.tasks import Task
from pyomo_models.batch.workers import run_chunks
from pyomo_models.common.memory import collector_paused
from pyomo_models.engine.kind import OrdersToday
from pyomo_models.engine.run import exclusive
from pyomo_models.engine.settings import Settings
from pyomo_models.engine.trial import JointOrder
from pyomo_models.errors import InputError
from pyomo_models.formats.cells import Cell, label_of
from pyomo_models.formats.words import label_key
from pyomo_models.inputs.entries import Entry, SupplyTerms
from pyomo_models.inputs.schema.matcher import fits
from pyomo_models.messages import Message, supply_warnings
from pyomo_models.planning.plans import validated
from pyomo_models.problems.delivery import Delivery, DeliveryTerms
from pyomo_models.problems.shelf import Shelf
from pyomo_models.problems.wording import quantity
from pyomo_models.registry import kind_of


class _Lines(NamedTuple):
    """The items of one delivery, each with the size of one unit."""

    problems: list[Shelf]
    sizes: list[float]
    terms: DeliveryTerms


def unit_size(terms: SupplyTerms, problem: Shelf) -> float:
    if terms.unit_size is not None:
        return terms.unit_size
    return {"value": problem.unit_cost, "units": 1.0, "packs": 1 / (problem.pack_size or 1)}[
        terms.measure
    ]


def shop_of(entry: Entry) -> Mapping[str, Cell]:
    """A list of problems may have a shop that no dated file has."""
    extra = entry.rows[0].extra
    return entry.shop or {label: cell for label, cell in extra.items() if fits(label, "shop")}


def supply_key(entry: Entry) -> tuple[str, ...]:
    """Return what is the same for the items that one supplier brings to one shop."""
    assert entry.terms
    return label_key(entry.terms.supplier), *(
        label_key(label_of(own)) for own in shop_of(entry).values()
    )


def with_deliveries(
    entries: Sequence[Entry], batch: Batch, *, is_reported: bool = True
) -> list[Entry]:
    """Return the entries, with today's order fixed for each that has terms and can be ordered.

    If `is_reported`, an order that the terms leave alone is exactly the one that a result reports.
    """
    entries, problems = list(entries), dict[int, Shelf]()
    members: dict[tuple[object, ...], list[int]] = defaultdict(list)
    for number, entry in enumerate(entries):
        problem = validated(entry) if entry.terms else None
        if isinstance(problem, Shelf) and problem.orders_today:
            problems[number] = problem
            members[*supply_key(entry), problem.start_date, problem.lead_periods].append(number)
    groups = list(members.values())
    chunks = {k: [_lines(entries, problems, own)] for k, own in enumerate(groups)}
    task = Task(partial(_joint_orders, batch.settings, is_reported), lambda _, reason: reason)
    with closing(run_chunks(chunks, task, batch.jobs, batch.scheduler)) as finished:
        for k, (found,) in finished:
            own = [entries[number] for number in groups[k]]
            for number, entry in zip(groups[k], _ordered(own, chunks[k][0], found), strict=True):
                entries[number] = entry
    return entries


def _lines(entries: Sequence[Entry], problems: Mapping[int, Shelf], numbers: list[int]) -> _Lines:
    terms = entries[numbers[0]].terms
    assert terms
    sizes = [unit_size(entries[k].terms or terms, problems[k]) for k in numbers]
    return _Lines([problems[k] for k in numbers], sizes, terms.terms)


def _joint_orders(
    settings: Settings, is_reported: bool, deliveries: Sequence[_Lines]
) -> list[JointOrder | str]:
    """Return each delivery's orders, or else why it has none."""
    found: list[JointOrder | str] = []
    for problems, sizes, terms in deliveries:
        kind = kind_of(problems[0])
        assert isinstance(kind, OrdersToday)
        try:
            with exclusive(), collector_paused():
                found.append(kind.orders_together(problems, sizes, terms, settings, is_reported))
        except (InputError, ArithmeticError) as error:
            found.append(str(error))
    return found


def _ordered(entries: Sequence[Entry], lines: _Lines, found: JointOrder | str) -> Iterator[Entry]:
    supply, terms, first = entries[0].terms, lines.terms, lines.problems[0]
    assert supply
    if isinstance(found, str):
        sentence = f"its delivery from {supply.supplier!r} cannot be planned: {found}"
        yield from (entry.refused("delivery", sentence) for entry in entries)
        return
    orders = [0.0 if math.isnan(order) else order for order in found.orders]
    is_empty = not any(orders)
    size = math.fsum(units * own for units, own in zip(orders, lines.sizes, strict=True))
    day = first.day_of(first.lead_periods)
    delivery = Delivery(
        supplier=supply.supplier,
        shop=dict(shop_of(entries[0])),
        delivery_date=day.isoformat() if day else None,
        lines=sum(map(bool, orders)),
        size=round(size, 9),
        measure=supply.measure,
        fee=0.0 if is_empty else terms.fee(size),
        terms=terms,
        terms_cost=found.terms_cost,
    )
    named = {"supplier": supply.supplier, "terms": str(terms)}
    shared: list[Message] = []
    if not (is_empty or terms.allows(size)):
        shared.append(supply_warnings.OVERRIDES_BREAK_TERMS(size=quantity(size), **named))
    elif is_empty and (reason := _why_too_small(lines)):
        shared.append(supply_warnings.TERMS_OUT_OF_REACH(reason=reason, **named))
    for entry, problem, own, order in zip(entries, *lines[:2], found.orders, strict=True):
        if math.isnan(order):
            yield entry
            continue
        entry = entry.changed({"fixed_order": order})._replace(delivery=delivery).warned(*shared)
        smallest = own * max(
            problem.min_order, problem.pack_size or 0.0, getattr(problem, "whole_units", 0)
        )
        if smallest > terms.maximum and not order:
            reason = f"its smallest order has a size of {quantity(smallest)}"
            entry = entry.warned(supply_warnings.TERMS_OUT_OF_REACH(reason=reason, **named))
        yield entry


def _why_too_small(lines: _Lines) -> str:
    """Say why a minimum is out of reach on any day, or return "" if it is not."""
    pairs = [(problem, size) for problem, size in zip(*lines[:2], strict=True) if size]
    allowed = math.fsum(
        size * (problem.value_of("max_order") or math.inf) for problem, size in pairs
    )
    if allowed < lines.terms.minimum:
        return f"its items' largest orders have a size of {quantity(allowed)} together"
    selling = ((size * sum(own.demands) / len(own.demands), own.life) for own, size in pairs)
    sellable = math.fsum(flow * life for flow, life in selling if flow)
    if sellable < lines.terms.minimum:
        return (
            f"only a size of about {quantity(round(sellable, 2))} can sell within the shelf lives"
        )
    return ""
