"""The morning page: today's orders, what needs a look, and each item's picture."""

import heapq
import json
import math
import shlex
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from pyomo_models.engine.presentation import against_order_alone
from pyomo_models.formats.cells import label_of
from pyomo_models.formats.words import label_key
from pyomo_models.inputs.entries import Entry
from pyomo_models.inputs.schema.matcher import fits
from pyomo_models.messages.notes import RoutineNote, needing_action
from pyomo_models.outputs.advice import measure
from pyomo_models.outputs.causes import by_cause
from pyomo_models.outputs.readable import readable_inputs
from pyomo_models.planning.alerts import Alert, AlertKind
from pyomo_models.planning.item_orders import ItemOrder, MorningTotals, day_name
from pyomo_models.planning.morning import Morning
from pyomo_models.planning.plans import ItemPlan
from pyomo_models.problems.shelf import Shelf
from pyomo_models.problems.wording import amount
from pyomo_models.report.changeable import ChangeableOrders
from pyomo_models.report.item_picture import Pictures
from pyomo_models.report.page import Page, render

#: A browser stays quick with this many items. The table shows so many at first, and on each click.
MOST_ITEMS, _ROWS_AT_A_TIME = 5000, 100
_MOST_FILTERS, _MOST_REFERENCES = 4, 3
#: The picture and the table show these inputs, or they say nothing to a planner.
_NOT_TERMS = {"forecast", "forecast_sd", "periods", "lots", "opening_stock", "start_date"}
_NOT_TERMS |= {"time_unit", "period_length", "method", "whole_units", "fixed_order"}


class PageRow(NamedTuple):
    #: Its place in the input.
    number: int
    name: str
    #: Its cells under the headings of the filters, and a few others that identify it.
    groups: Sequence[str]
    references: str
    order: ItemOrder | None
    arrives: str
    alerts: Sequence[Alert]
    #: What the script needs to open it, as JSON.
    details: str

    @property
    def stake(self) -> float:
        return sum(alert.stake for alert in self.alerts)


class Headline(NamedTuple):
    """One line of what needs a look. A warning that several items share is one line."""

    kind: AlertKind
    #: Each of its items' number and text, and its money at stake unless it is not solved.
    items: list[tuple[int, str, float | None]]


class OrderList(NamedTuple):
    """One printed sheet: the orders of one supplier for one shop."""

    title: str
    orders: list[PageRow]
    unsolved: list[PageRow]

    @property
    def value(self) -> float:
        return sum(row.order.value for row in self.orders if row.order)


def morning_page(morning: Morning, plans: Iterable[ItemPlan], notes: Sequence[str]) -> Page:
    """`notes` say how the files were read."""
    totals, pictures, filters = MorningTotals(), Pictures(), _Filters(morning)
    objectives: dict[str, float] = defaultdict(float)
    alerted, changeable, terms = 0, ChangeableOrders(), _Terms()
    kept: list[tuple[float, int, PageRow]] = []
    for number, plan in enumerate(plans):
        row = _row(number, plan, filters, pictures, terms)
        totals.add(row.order)
        changeable.add(number, plan)
        alerted += bool(row.alerts)
        if row.order:
            objectives[measure(plan.answer)] += plan.answer["objective"]
        # If the page must be cut, it keeps the items with the most money in them.
        worth = row.stake + (row.order.value if row.order else 0.0)
        heapq.heappush(kept, (worth, -number, row))
        if len(kept) > MOST_ITEMS:
            heapq.heappop(kept)
    rows = sorted((row for _, _, row in kept), key=lambda row: row.number)
    labels = filters.labels
    return render(
        "morning.html",
        {},
        scripts=("picture.js", "summary.js", "changes.js", "morning.js"),
        totals=totals,
        objectives=objectives,
        alerted=alerted,
        kinds=sorted({alert.kind for row in rows for alert in row.alerts}),
        filters={label: _values(rows, k) for k, label in enumerate(labels)},
        rows=rows,
        rows_at_a_time=_ROWS_AT_A_TIME,
        changeable=changeable.deliveries and changeable.as_json({row.number for row in rows}),
        has_packs=any(row.order and row.order.packs for row in rows) or changeable.has_packs,
        has_expired=any(row.order and row.order.expired for row in rows),
        order_lists=_order_lists(rows, filters),
        sheet_of=filters.sheet_of,
        no_orders=OrderList("", [], []),
        narrowing=shlex.quote(f"{labels[0]}={rows[0].groups[0]}" if labels else "HEADING=VALUE"),
        urgent_notes=needing_action(notes),
        notes=[note for note in notes if isinstance(note, RoutineNote)],
        summary=_as_json(_summary(rows, morning.entries)),
        data=_as_data(rows, pictures),
    )


class _Filters:
    """The columns that the page filters by: the supplier, the shops and other groups."""

    def __init__(self, morning: Morning) -> None:
        #: The orders are printed apart for each value of these.
        self.printed = [*morning.supplier_labels[:1], *morning.shop_labels]
        groups = [label for label in morning.passed_labels if fits(label, "category")]
        self.labels = list(dict.fromkeys([*self.printed, *groups]))[:_MOST_FILTERS]
        self._spellings: dict[tuple[str, str], str] = {}

    def cells(self, entry: Entry) -> list[str]:
        """Cells that differ only in case and spacing all get the spelling of the first."""
        texts = ((label, _cell(entry, label)) for label in self.labels)
        return [self._spellings.setdefault((label, label_key(t)), t.strip()) for label, t in texts]

    def sheet_of(self, row: PageRow) -> str:
        """Return the title of the printed sheet on which a row belongs."""
        cells = zip(self.labels, row.groups, strict=True)
        return ", ".join(f"{k}: {cell or 'none'}" for k, cell in cells if k in self.printed)


def _cell(entry: Entry, label: str) -> str:
    return label_of(entry.rows[0].extra.get(label))


def _values(rows: Sequence[PageRow], column: int) -> list[str]:
    """Numbers sort by their size, and come before other text."""

    def order(text: str) -> tuple[float, str]:
        return len(text) if text.isdecimal() else math.inf, text.casefold()

    return sorted(dict.fromkeys(row.groups[column] for row in rows), key=order)


class _Terms:
    """Words an item's inputs. A chain's shops mostly share them, and so share the text."""

    def __init__(self) -> None:
        self._texts: dict[str, str] = {}

    def of(self, problem: Shelf, given: Mapping[str, object]) -> str:
        shown = [pair for pair in given.items() if pair[0] not in _NOT_TERMS]
        key = repr([problem.time_unit, shown])
        if key not in self._texts:
            self._texts[key] = " · ".join(
                f"{name.replace('_', ' ')} {amount(value) if isinstance(value, float) else value}"
                for name, value in readable_inputs(problem, given, but=_NOT_TERMS).items()
            )
        return self._texts[key]


def _row(
    number: int, plan: ItemPlan, filters: _Filters, pictures: Pictures, terms: _Terms
) -> PageRow:
    entry, problem, order = plan.entry, plan.shelf, plan.order
    groups = filters.cells(entry)
    others = (_cell(entry, label) for label in entry.rows[0].extra if label not in filters.labels)
    references = [text for text in others if text not in ("", entry.label)][:_MOST_REFERENCES]
    row = partial(PageRow, number, entry.label, groups, " · ".join(references))
    details: dict[str, object] = {"alerts": [alert[:2] for alert in plan.alerts], "terms": ""}
    if problem is None or order is None:
        return row(None, "", plan.alerts, _as_json(details))
    details |= {"terms": terms.of(problem, entry.values), **pictures.of(plan)}
    if plan.answer["policy"].get("order_alone", order.quantity) != order.quantity:
        details["alone"] = against_order_alone(plan.answer["policy"])
    arrives = day_name(problem, order.arrives) if order.quantity else ""
    return row(order, arrives, plan.alerts, _as_json(details))


def _summary(rows: Sequence[PageRow], entries: Sequence[Entry]) -> dict[str, object]:
    """Return what the script needs to sum up the items that the filters leave."""
    figures = {
        row.number: [
            row.order.value,
            row.order.demand,
            row.order.fill_rate,
            row.order.supply,
            row.order.waste_share,
        ]
        for row in rows
        if row.order
    }
    return {
        "figures": {number: [round(x, 4) for x in own] for number, own in figures.items()},
        "titles": {row.number: entries[row.number].title for row in rows if row.alerts},
        "headlines": [headline._asdict() for headline in _headlines(rows)],
    }


def _headlines(rows: Sequence[PageRow]) -> Iterator[Headline]:
    by_kind = defaultdict(list)
    for row in rows:
        for alert in row.alerts:
            line = row.number, alert.text, round(alert.stake, 4) if row.order else None
            by_kind[alert.kind].append((line, alert.message))
    for kind, alerts in by_kind.items():
        if kind in ("not solved", "doubtful input"):
            said = ((k, message) for k, (_, message) in enumerate(alerts) if message)
            for cause in by_cause(said, [""] * len(alerts)):
                yield Headline(kind, [alerts[k][0] for k in cause.rows])
        else:
            yield from (Headline(kind, [line]) for line, _ in alerts)


def _order_lists(rows: Sequence[PageRow], filters: _Filters) -> list[OrderList]:
    lists: dict[str, OrderList] = {}
    for row in (row for row in rows if row.order is None or row.order.quantity):
        title = filters.sheet_of(row)
        own = lists.setdefault(title, OrderList(title, [], []))
        (own.orders if row.order else own.unsolved).append(row)
    return [lists[title] for title in sorted(lists)]


def _as_json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))


def _as_data(rows: Sequence[PageRow], pictures: Pictures) -> str:
    """Return JSON in which no text can end the script element that holds it."""
    items = ",".join(f'"{row.number}":{row.details}' for row in rows)
    calendars = _as_json([calendar._asdict() for calendar in pictures.calendars])
    return f'{{"calendars":{calendars},"items":{{{items}}}}}'.replace("<", "\\u003c")
