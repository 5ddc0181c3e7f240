"""The morning page: today's orders, what needs a look, and each item's picture."""

import heapq
import json
import math
import re
import shlex
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple, cast

from pyomo_models.formats.cells import label_of
from pyomo_models.inputs.entries import Entry, Source, site_labels
from pyomo_models.inputs.notes import Routine, needing_action
from pyomo_models.inputs.vocabulary import fits
from pyomo_models.outputs.advice import measure
from pyomo_models.outputs.alerts import Alert, alerts_of
from pyomo_models.outputs.causes import by_cause
from pyomo_models.outputs.morning import ItemOrder, MorningTotals, day_name, item_order
from pyomo_models.outputs.readable import readable_inputs
from pyomo_models.problems.shelf import Shelf
from pyomo_models.problems.wording import amount, some_of
from pyomo_models.registry import parse
from pyomo_models.report.item_picture import Pictures
from pyomo_models.report.page import Page, render
from pyomo_models.result import Answer

#: A browser stays quick with this many items. The table shows so many at first, and on each click.
MOST_ITEMS, _ROWS_AT_A_TIME = 5000, 100
_MOST_ALERTS, _MOST_FILTERS, _MOST_REFERENCES = 6, 4, 3
_SUPPLIER = (
    "(main )?(supplier|vendor|lieferant|fournisseur|proveedor|fornitore|leverancier)"
    "( (name|id|code|no|nr|number))?"
)
_GROUP = re.compile(r"store|shop|branch|filiale|categor|kategorie|department|group|aisle", re.I)
#: The picture and the table show these inputs, or they say nothing to a planner.
_NOT_TERMS = {"forecast", "forecast_sd", "periods", "lots", "opening_stock", "start_date"}
_NOT_TERMS |= {"time_unit", "period_length", "method", "whole_units"}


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
    """One line of what needs a look. A doubt that several items share is one line."""

    alert: Alert
    who: str
    #: The number of the first of its items.
    number: int


def morning_page(source: Source, answers: Iterable[Answer]) -> Page:
    entries, totals, pictures = source.entries, MorningTotals(), Pictures()
    filters = _filter_headings(entries)
    objectives: dict[str, float] = defaultdict(float)
    alerts: list[tuple[int, Alert]] = []
    kept: list[tuple[float, int, PageRow]] = []
    for number, (answer, entry) in enumerate(zip(answers, entries, strict=True)):
        row = _row(number, entry, answer, filters, pictures)
        totals.add(row.order)
        alerts += [(number, alert) for alert in row.alerts]
        if row.order:
            objectives[measure(answer)] += answer["objective"]
        # If the page must be cut, it keeps the items with the most money in them.
        worth = row.stake + (row.order.value if row.order else 0.0)
        heapq.heappush(kept, (worth, -number, row))
        if len(kept) > MOST_ITEMS:
            heapq.heappop(kept)
    rows = sorted((row for _, _, row in kept), key=lambda row: row.number)
    headlines = _headlines(alerts, [entry.title for entry in entries])
    return render(
        "morning.html",
        {},
        scripts=("picture.js", "morning.js"),
        totals=totals,
        objectives=objectives,
        headlines=headlines[:_MOST_ALERTS],
        more_headlines=len(headlines) > _MOST_ALERTS,
        alerted=len({number for number, _ in alerts}),
        kinds=_items_by_kind(alerts),
        filters={label: _values(rows, k) for k, label in enumerate(filters)},
        rows=rows,
        rows_at_a_time=_ROWS_AT_A_TIME,
        has_packs=any(row.order and row.order.packs for row in rows),
        order_lists=_order_lists(rows, filters, site_labels(entries)),
        narrowing=shlex.quote(f"{filters[0]}={rows[0].groups[0]}" if filters else "HEADING=VALUE"),
        urgent_notes=needing_action(source.notes),
        notes=[note for note in source.notes if isinstance(note, Routine)],
        data=_as_data(rows, pictures),
    )


def _filter_headings(entries: Sequence[Entry]) -> list[str]:
    """Return the headings of the suppliers, the shops and other groups, in that order."""
    labels = list(dict.fromkeys(label for entry in entries for label in entry.rows[0].extra))
    suppliers = [label for label in labels if fits(label, _SUPPLIER)][:1]
    groups = [label for label in labels if _GROUP.search(label)]
    return list(dict.fromkeys([*suppliers, *site_labels(entries), *groups]))[:_MOST_FILTERS]


def _cell(entry: Entry, label: str) -> str:
    return label_of(entry.rows[0].extra.get(label))


def _values(rows: Sequence[PageRow], column: int) -> list[str]:
    """Numbers sort by their size, and come before other text."""

    def order(text: str) -> tuple[float, str]:
        return len(text) if text.isdecimal() else math.inf, text.casefold()

    return sorted(dict.fromkeys(row.groups[column] for row in rows), key=order)


def _row(
    number: int, entry: Entry, answer: Answer, filters: Sequence[str], pictures: Pictures
) -> PageRow:
    groups = [_cell(entry, label) for label in filters]
    others = (_cell(entry, label) for label in entry.rows[0].extra if label not in filters)
    references = [text for text in others if text not in ("", entry.label)][:_MOST_REFERENCES]
    row = partial(PageRow, number, entry.label, groups, " · ".join(references))
    if answer["objective"] is None:
        alert = Alert("not solved", f"{answer['message']}.", math.inf)
        details = {"alerts": [alert[:2]], "terms": ""}
        return row(None, "", [alert], _as_json(details))
    problem = cast(Shelf, parse(entry.given))
    order = item_order(problem, answer)
    alerts = alerts_of(problem, answer, order)
    details = {"alerts": [alert[:2] for alert in alerts], "terms": _terms(problem, entry.values)}
    picture = pictures.of(problem, answer["policy"].get("periods", ()), entry.past)
    arrives = day_name(problem, order.arrives) if order.quantity else ""
    return row(order, arrives, alerts, _as_json(details | picture))


def _terms(problem: Shelf, given: Mapping[str, object]) -> str:
    return " · ".join(
        f"{name.replace('_', ' ')} {amount(value) if isinstance(value, float) else value}"
        for name, value in readable_inputs(problem, given, but=_NOT_TERMS).items()
    )


def _items_by_kind(alerts: Sequence[tuple[int, Alert]]) -> Counter[str]:
    """An item with several alerts of one kind counts once."""
    distinct = dict.fromkeys((number, alert.kind) for number, alert in alerts)
    return Counter(kind for _, kind in distinct)


def _headlines(alerts: Sequence[tuple[int, Alert]], titles: Sequence[str]) -> list[Headline]:
    found = []
    for kind in ("not solved", "doubtful input"):
        own = [(number, alert) for number, alert in alerts if alert.kind == kind]
        said = enumerate(alert.text for _, alert in own)
        for cause in by_cause(said, [titles[number] for number, _ in own]):
            numbers, alike = zip(*(own[k] for k in cause.rows), strict=True)
            text = cause.message
            if len(alike) > 1 and not cause.is_same_for_all:
                text = f"The first: {text}"
            merged = alike[0]._replace(text=text, stake=sum(alert.stake for alert in alike))
            found.append(Headline(merged, some_of(cause.labels, 2), numbers[0]))
    found += [
        Headline(alert, titles[number], number)
        for number, alert in alerts
        if alert.kind in ("running out", "about to expire")
    ]
    return sorted(found, key=lambda headline: -headline.alert.stake)


def _order_lists(
    rows: Sequence[PageRow], filters: Sequence[str], sites: Sequence[str]
) -> dict[str, list[PageRow]]:
    """Group the orders for printing, by supplier and shop."""
    columns = [k for k, label in enumerate(filters) if label in sites or fits(label, _SUPPLIER)]
    lists: dict[str, list[PageRow]] = defaultdict(list)
    for row in rows:
        if row.order and row.order.quantity:
            title = ", ".join(f"{filters[k]}: {row.groups[k] or 'none'}" for k in columns)
            lists[title].append(row)
    return dict(sorted(lists.items()))


def _as_json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))


def _as_data(rows: Sequence[PageRow], pictures: Pictures) -> str:
    """Return JSON in which no text can end the script element that holds it."""
    items = ",".join(f'"{row.number}":{row.details}' for row in rows)
    calendars = _as_json([calendar._asdict() for calendar in pictures.calendars])
    return f'{{"calendars":{calendars},"items":{{{items}}}}}'.replace("<", "\\u003c")
