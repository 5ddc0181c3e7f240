"""The page for many problems. It shows what the workbook's sheets hold."""

import heapq
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from pyomo_models.inputs.entries import Source
from pyomo_models.outputs.advice import hints_for, policy_names, summary_of
from pyomo_models.outputs.causes import as_one, by_cause
from pyomo_models.outputs.digest import Digest
from pyomo_models.outputs.table import OutputTable
from pyomo_models.planning.morning import Morning
from pyomo_models.planning.plans import ItemPlan
from pyomo_models.plots import plot_stock
from pyomo_models.plots.bars import labelled_bars
from pyomo_models.problems.base import OWN_FORM
from pyomo_models.report.page import Page, render
from pyomo_models.result import Answer, Result

_MOST_SAVINGS, _MOST_LISTED, _MOST_IDENTIFIERS = 15, 500, 3
_MOST_DRAWN = 20


def catalogue_page(title: str, source: Source, morning: Morning, plans: Iterable[ItemPlan]) -> Page:
    digest = Digest(morning, source.unmatched, keeps=["inputs in words"])
    statuses, featured, figures = Counter[str](), list[tuple[str, Sequence[str], str]](), {}
    hints: Sequence[str] = ()
    time_units = set()
    own: list[tuple[str, Answer]] = []
    for plan in digest.taking(plans):
        entry, answer = plan.entry, plan.answer
        statuses[answer["status"]] += 1
        if answer["form"] == OWN_FORM:
            own += [(entry.title, answer)] * (len(own) < _MOST_LISTED)
        elif "orders" in answer["policy"]:
            time_units.add(answer["time_unit"])
        hints = hints or hints_for(answer)
        if summary := summary_of(answer):
            key = f"stock-{len(featured) + 1}"
            featured.append((entry.title if entry.shop else answer["name"], summary, key))
            if len(featured) <= _MOST_DRAWN and plan.problem:
                figures[key] = plot_stock(plan.problem, Result(**answer))
    table, shops = digest.orders(), morning.shop_labels
    identifiers = [name for name in table.columns[1:] if name in table.as_given]
    records = table.records()
    for row, warnings in zip(records, digest.warnings_of_orders(), strict=True):
        row["said"] = as_one(warnings)._replace(sentence=row["warnings"])
    orders = [row for row in records if row["order_quantity"] is not None and not own]
    for number, row in enumerate(orders, start=1):
        codes = [str(row[name]) for name in identifiers[:_MOST_IDENTIFIERS] if row[name]]
        codes = [code for code in codes if code != row["name"]]
        label, *others = [*filter(None, [row["name"]]), *codes] or [f"result {number}"]
        if own_shops := [str(row[shop]) for shop in shops if row.get(shop) is not None]:
            label = f"{label} ({', '.join(own_shops)})"
            others = [other for other in others if other not in own_shops]
        row |= {"name": label, "identifiers": " · ".join(others)}
    savings = [row for row in orders if row["saving"] is not None]
    # Savings a day and a year do not belong on one axis.
    unit = Counter(row["saving_unit"] for row in savings).most_common(1)[0][0] if savings else ""
    alike = (row for row in savings if row["saving_unit"] == unit)
    largest = heapq.nlargest(_MOST_SAVINGS, alike, key=lambda row: row["saving"])
    bars = [(row["name"], row["saving"]) for row in largest]
    dated = [row for row in orders if row["interval"] is None]
    warned = {row["name"]: row["said"] for row in dated if row["warnings"]}
    faults = digest.problems().records()
    labels = [_fault_label(row, shops) for row in faults]
    return render(
        "catalogue.html",
        figures | ({"savings": labelled_bars(bars, f"saving {unit}")} if bars else {}),
        featured=featured,
        title=title,
        own=_own_policies(own) if own else None,
        time_unit=time_units.pop() if len(time_units) == 1 else None,
        statuses=statuses,
        totals=digest.totals().records(),
        orders=[row for row in orders if row["interval"] is not None],
        dated=dated,
        losses=sorted((r for r in dated if r.get("lost_sales")), key=lambda r: -r["lost_sales"]),
        warnings=by_cause(enumerate(warned.values()), list(warned)),
        causes=by_cause(enumerate(digest.faults()), labels),
        inputs=digest.inputs(in_words=True),
        notes=[*source.notes, *hints],
        most_listed=_MOST_LISTED,
    )


def _own_policies(answers: Sequence[tuple[str, Answer]]) -> OutputTable:
    names = policy_names(answer["policy"] for _, answer in answers)
    rows = [
        [
            title,
            answer["objective"],
            *map(answer["policy"].get, names),
            " ".join(answer["warnings"]),
        ]
        for title, answer in answers
    ]
    return OutputTable(["name", "objective", *names, "warnings"], rows)


def _fault_label(row: Mapping[str, object], shops: Sequence[str]) -> str:
    details = (str(row[key]) for key in (*shops, "status") if row.get(key) is not None)
    return f"{row['name'] or row['place']} ({', '.join(details)})"
