"""Writes one known history in the many shapes that tills export. A seed draws each shape."""

import random
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

PRICES = {"Rye": 4.5, "Bun": 1.2, "Tart": 3.0}
MEANS = {"Rye": 5, "Bun": 9, "Tart": 2}
ZONE = "America/Los_Angeles"
#: The clocks in that zone go forward within these weeks.
DAYS = pd.date_range("2026-03-02", periods=21)
HEADINGS = {
    "date": ["Date", "Created at", "Business date", "Datum", "Timestamp"],
    "name": ["Item", "Product", "Item name", "Artikel", "Description"],
    "units": ["Qty", "Quantity", "Count", "Pcs", "Menge", "Units sold", "N", "Stk"],
    "money": ["Sales", "Net Sales", "Amount", "Total", "Sales ($)", "Umsatz", "Paid", "money"],
    "ticket": ["Transaction", "Receipt number", "Order ID", "Bon", "Check #", "Seq"],
}
STAMPS = ["%Y-%m-%d %H:%M:%S", "%m/%d/%Y %I:%M %p", "%d.%m.%Y %H:%M", "%a %b %d %H:%M:%S %Y"]
#: A column, its cell on a sale, and its cell on a line that is no sale.
VOIDS = [
    ("Void?", "false", "true"),
    ("Status", "Completed", "Cancelled"),
    ("Financial Status", "paid", "voided"),
    ("Void reason", "", "Wrong button"),
    ("is_deleted", 0, 1),
]


class Export(NamedTuple):
    files: list[str]
    #: The flags that only the shop can know, and those that answer a question on the columns.
    flags: list[str]
    answers: list[str]
    shape: dict


@cache
def known_lines():
    """Each line has its trading day, and the hours since that day's opening."""
    rng = np.random.default_rng(0)
    lines = [
        (day, rng.uniform(0, 9), name, int(rng.choice([1, 1, 2, 3])))
        for day in DAYS
        for name, mean in MEANS.items()
        for _ in range(1 + rng.poisson(mean))
    ]
    frame = pd.DataFrame(lines, columns=["day", "hours", "name", "units"])
    return frame.sort_values(["day", "hours"], ignore_index=True)


def write_items():
    items = pd.DataFrame({"name": list(PRICES), "price": list(PRICES.values()), "unit_cost": 0.5})
    items.assign(shelf_life="2 days", lead_time="1 day").to_csv("items.csv", index=False)


def write_clean():
    totals = known_lines().groupby(["day", "name"], as_index=False).units.sum()
    totals.set_axis(["date", "name", "sold"], axis=1).to_csv("clean.csv", index=False)


def write_export(seed):
    draw = random.Random(seed).choice
    shape = {role: draw(own) for role, own in HEADINGS.items()}
    shape["row"] = draw(["day", "line", "line", "unit"])
    is_timed = shape["row"] != "day"
    shape |= {
        "clock": draw(["stamp", "columns", "utc", "offset", "night"]) if is_timed else "none",
        "stamp": draw(STAMPS),
        "void": draw([None, None, "reversed", "refund", *VOIDS]) if is_timed else None,
        "extras": [own for own in ("money", "ticket", "SKU", "Weekday") if draw([True, False])],
        "cents": draw(["{:.2f}", "${:.2f}", "{:g}"]),
        "parts": draw(["one", "one", "overlap", "halves", *(["tills"] if is_timed else [])]),
        "format": draw([".csv", ".csv", ".csv", ".tsv", ".parquet", ".xlsx"]),
        "newest_first": draw([False, False, True]),
    }
    if shape["row"] == "unit" and shape["void"] == "reversed":
        shape["void"] = None
    lines = _lines(shape)
    table = _table(lines, shape)
    files = [_save(table[rows], f"{k}", shape) for k, rows in enumerate(_parts(lines, shape))]
    flags = {"utc": ["--time-zone", ZONE], "night": ["--day-starts", "04:00"]}
    sold = ["--column", f"sold={shape['units']}"]
    answers = ["--default", "sold=1"] if shape["row"] == "unit" else sold
    return Export(files, flags.get(shape["clock"], []), answers, shape)


def _lines(shape):
    lines = known_lines().assign(is_sale=True)
    if shape["row"] == "day":
        lines = lines.groupby(["day", "name"], as_index=False).agg(units=("units", "sum"))
        return lines.assign(hours=0.0, is_sale=True, ticket=1000 + lines.index)
    mistakes = lines[::7].assign(is_sale=False, hours=lines.hours + 0.02)
    if shape["void"] in ("reversed", "refund"):
        sign = -1 if shape["void"] == "reversed" else 1
        back = mistakes.assign(units=sign * mistakes.units, hours=mistakes.hours + 0.02)
        lines = pd.concat([lines, mistakes.assign(is_sale=True), back])
    elif shape["void"]:
        lines = pd.concat([lines, mistakes])
    lines = lines.sort_values(["day", "hours"], ignore_index=True)
    lines["ticket"] = 1000 + lines.index
    if shape["row"] == "unit":
        lines = lines.loc[lines.index.repeat(lines.units)].assign(units=1)
    return lines.reset_index(drop=True)


def _table(lines, shape):
    table = pd.DataFrame(_times(lines, shape)).assign(**{shape["name"]: lines["name"]})
    if shape["row"] != "unit":
        table[shape["units"]] = lines.units
    extras = {
        "money": (lines.units * lines["name"].map(PRICES)).map(shape["cents"].format),
        "ticket": lines.ticket,
        "SKU": "",
        "Weekday": lines.day.dt.strftime("%a"),
    }
    for extra in shape["extras"]:
        table.insert(1, shape.get(extra, extra), extras[extra])
    if void := shape["void"]:
        label, sale, other = void if void in VOIDS else ("Type", "Sale", "Refund")
        table[label] = np.where(lines.is_sale, sale, other)
    return table


def _times(lines, shape):
    clock, label = shape["clock"], shape["date"]
    opening = 17 if clock == "night" else 10
    local = lines.day + pd.to_timedelta((3600 * (opening + lines.hours)).round(), "s")
    if clock == "none":
        return {label: lines.day.dt.strftime("%Y-%m-%d")}
    if clock == "columns":
        return {label: local.dt.strftime("%Y-%m-%d"), "Time": local.dt.strftime("%H:%M:%S")}
    if clock == "utc":
        in_utc = local.dt.tz_localize(ZONE).dt.tz_convert("UTC")
        return {label: in_utc.dt.strftime("%Y-%m-%dT%H:%M:%SZ")}
    if clock == "offset":
        return {label: local.dt.tz_localize(ZONE).dt.strftime("%Y-%m-%d %H:%M:%S %z")}
    return {label: local.dt.strftime(shape["stamp"])}


def _parts(lines, shape):
    is_early, is_late = lines.day < DAYS[15], lines.day >= DAYS[6]
    return {
        "one": [is_early | is_late],
        "overlap": [is_early, is_late],
        "halves": [is_early, ~is_early],
        "tills": [lines.ticket % 2 == 0, lines.ticket % 2 == 1],
    }[shape["parts"]]


def _save(table, stem, shape):
    name = f"sales-{stem}{shape['format']}"
    table = table[::-1] if shape["newest_first"] else table
    if name.endswith(".parquet"):
        table.to_parquet(name, index=False)
    elif name.endswith(".xlsx"):
        table.to_excel(name, index=False)
    else:
        table.to_csv(name, index=False, sep="\t" if name.endswith(".tsv") else ",")
    return name
