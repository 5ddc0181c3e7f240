"""Today's orders as one CSV file for each supplier and shop, with only what a supplier needs."""

import csv
import datetime
import hashlib
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from pyomo_models.errors import InputError
from pyomo_models.formats.cells import Cell, label_of
from pyomo_models.formats.words import label_key
from pyomo_models.inputs.entries import Entry
from pyomo_models.inputs.schema.matcher import fits
from pyomo_models.inputs.supply.suppliers import supplier_of
from pyomo_models.outputs.results import output_names
from pyomo_models.outputs.table import OutputTable
from pyomo_models.outputs.writing import replacing_together, require_folder, write_csv
from pyomo_models.planning.deliveries import shop_of
from pyomo_models.planning.morning import Morning
from pyomo_models.planning.plans import ItemPlan
from pyomo_models.problems.wording import counted

_FIGURES = ("packs", "units", "value", "order_date", "delivery_date")
#: File systems allow a name 255 bytes.
_LONGEST_NAME = 150


class _Line(NamedTuple):
    identity: Mapping[str, Cell]
    packs: int | None
    units: float
    value: float
    order_date: datetime.date | None
    delivery_date: datetime.date | None


class OrderFiles:
    """Raises InputError at once if the files could not be written.

    `is_narrowed` says that the user has chosen only some of the items.
    """

    def __init__(self, morning: Morning, folder: str, *, is_narrowed: bool) -> None:
        if not morning.has_shelves and not all(entry.fault for entry in morning.entries):
            raise InputError(
                "--orders-to writes today's orders, and no item is planned from today's stock; "
                "give --model stochastic, or --forecast"
            )
        self._folder = Path(folder)
        require_folder(self._folder)
        self._lines: dict[str, list[_Line]] = defaultdict(list)
        self._left_out, self._is_narrowed = 0, is_narrowed
        self._planned = {label_key(entry.label) for entry in morning.entries if is_narrowed}

    def taking(self, plans: Iterable[ItemPlan]) -> Iterator[ItemPlan]:
        for plan in plans:
            self._add(plan)
            yield plan

    def _add(self, plan: ItemPlan) -> None:
        entry, policy = plan.entry, plan.answer["policy"]
        if "order_now" not in policy:
            self._left_out += 1
            return
        names = [supplier_of(entry), *map(label_of, shop_of(entry).values())]
        # A supplier with nothing to order is listed too, so that an earlier run's file goes.
        lines = self._lines[file_name(_today(plan), tuple(names))]
        if policy["order_now"] and (order := plan.order) and plan.shelf:
            figures = order.packs, order.quantity, round(order.value, 2)
            dates = order.today, plan.shelf.day_of(order.arrives)
            lines.append(_Line(identity_of(entry), *figures, *dates))

    def write(self) -> str:
        """Replace the same day's files of this run's suppliers and shops, and say what was done."""
        earlier = [path for name in self._lines if (path := self._folder / name).is_file()]
        if self._is_narrowed and (wider := next(filter(self._has_other_items, earlier), None)):
            return f"no order file is written, as {wider} has items that this run leaves out"
        with replacing_together(self._folder, self._lines) as scratch:
            for name, lines in self._lines.items():
                if lines:
                    with (scratch / name).open(
                        "w", encoding="utf-8", errors="backslashreplace", newline=""
                    ) as stream:
                        write_csv(_table(lines), stream)
        written = counted(sum(map(bool, self._lines.values())), "order file", exact=True)
        text = f"{written} written to {self._folder}"
        if earlier:
            text += f", in place of {len(earlier):,} of the same day"
        if self._left_out:
            text += f"; they lack {counted(self._left_out, exact=True, noun='item')} with no plan"
        return text

    def _has_other_items(self, path: Path) -> bool:
        with path.open(encoding="utf-8", errors="replace", newline="") as stream:
            lines = list(filter(None, csv.reader(stream)))[1:-1]
        return any(label_key(line[0]) not in self._planned for line in lines)


def _today(plan: ItemPlan) -> str:
    periods = plan.answer["policy"].get("periods") or [{}]
    day = periods[0].get("date") or (plan.order and plan.order.today)
    return str(day or "today")


def identity_of(entry: Entry) -> dict[str, Cell]:
    """Return an item's name, its codes and its shop, by which a later run finds it again."""
    extra = entry.rows[0].extra
    codes = {label: cell for label, cell in extra.items() if fits(label, "name")}
    codes = {label: cell for label, cell in codes.items() if label_of(cell) != entry.label}
    cells = {**codes, **shop_of(entry)}
    names = output_names(list(cells), ["name", *_FIGURES])
    return {"name": entry.label, **{names[label]: cell for label, cell in cells.items()}}


@lru_cache(maxsize=1024)
def file_name(day: str, names: tuple[str, ...]) -> str:
    """Keep only letters and digits. If that loses anything, a checksum keeps the names apart."""
    keys = [label_key(name) for name in names]
    parts = ["-".join(re.findall(r"[^\W_]+", key)) for key in keys]
    stem = "_".join([day, *(part or "any" for part in parts)])
    kept = stem.encode()[:_LONGEST_NAME].decode(errors="ignore")
    if kept != stem or "any" in parts or [part.replace("-", " ") for part in parts] != keys:
        kept += "_" + hashlib.sha256(ascii(keys).encode()).hexdigest()[:8]
    return f"{kept}.csv"


def _table(lines: Sequence[_Line]) -> OutputTable:
    labels = list(dict.fromkeys(label for line in lines for label in line.identity))
    rows = [
        [*map(line.identity.get, labels), line.packs, _plain(line.units), *line[3:]]
        for line in lines
    ]
    packs = sum(line.packs or 0 for line in lines) or None
    units = _plain(math.fsum(line.units for line in lines))
    value = round(math.fsum(line.value for line in lines), 2)
    total = ["Total", *[None] * (len(labels) - 1), packs, units, value, None, None]
    return OutputTable([*labels, *_FIGURES], [*rows, total])


def _plain(units: float) -> float:
    return int(units) if units % 1 == 0 else round(units, 9)
