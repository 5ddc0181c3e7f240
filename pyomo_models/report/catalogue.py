"""The page for many problems."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from pyomo_models.batch.run import Answer
from pyomo_models.files.entries import Entry
from pyomo_models.plots.bars import labelled_bars
from pyomo_models.report.page import Page, render
from pyomo_models.study.advice import measure

_MOST_SAVINGS, _MOST_LISTED = 15, 500
_KEPT = ("status", "message", "warnings", "objective", "sense", "saving", "current_objective")


def catalogue_page(title: str, entries: Sequence[Entry], answers: Iterable[Answer]) -> Page:
    rows = [_row(entry, answer) for answer, entry in zip(answers, entries, strict=True)]
    solved = [row for row in rows if row["status"] == "optimal"]
    # Costs and profits, or figures per cycle and per unit time, cannot be added to each other.
    totals = defaultdict(list)
    for row in solved:
        totals[row["measure"]].append(row["objective"])
    savings = [row for row in solved if row["saving"] is not None]
    largest = heapq.nlargest(_MOST_SAVINGS, savings, key=lambda row: row["saving"])
    bars = [(row["name"], row["saving"]) for row in largest]
    return render(
        "catalogue.html",
        {"savings": labelled_bars(bars, "saving per unit time")} if bars else {},
        title=title,
        count=len(rows),
        statuses=Counter(row["status"] for row in rows),
        totals=[(label, len(values), math.fsum(values)) for label, values in totals.items()],
        compared=len(savings),
        total_saving=math.fsum(row["saving"] for row in savings),
        largest=largest,
        unsolved=[row for row in rows if row["status"] != "optimal"],
        solved=solved,
        most_listed=_MOST_LISTED,
    )


def _row(entry: Entry, answer: Answer) -> dict[str, Any]:
    row = {name: answer[name] for name in _KEPT} | {"name": answer["name"] or entry.place}
    if answer["status"] == "optimal":
        row["measure"] = measure(answer["sense"], answer["model"], answer["form"])
        row["today"] = entry.given.get("current_order_quantity")
        for name in ("order_quantity", "cycle_length", "rented_stock", "deliveries"):
            row[name] = answer["policy"].get(name)
    return row | {"place": entry.place}
