"""Finds in the history the item that a new one is like, and the shop of one that has no rows."""

import numpy as np

from pyomo_models.formats.cells import label_of
from pyomo_models.formats.words import label_key
from pyomo_models.inputs.dated.drivers.event_series import EventSeries
from pyomo_models.inputs.dated.files import DatedFiles
from pyomo_models.inputs.entries import Entry, PastSales
from pyomo_models.messages import reading_warnings, supply_warnings
from pyomo_models.sales import Sales


class NewItems:
    def __init__(self, history: DatedFiles, sales: Sales) -> None:
        self._history, self._sales = history, sales
        self._by_name = EventSeries(history).by_any_name
        self._shops = {key: number for number, key in enumerate(history.index.shop_keys)}

    def with_start(self, entry: Entry, own: Entry) -> Entry:
        """`entry` is the row `own` of the list, with its sales if it has any."""
        history, extra = self._history, entry.rows[0].extra
        shop = self._shops.get(
            tuple(label_key(label_of(extra.get(k))) for k in history.shop_labels)
        )
        in_shop = history.index.shop_of == shop
        like, named = None, label_of(entry.values.get("like"))
        if named:
            alike = self._by_name.get(label_key(named), np.zeros(0, np.intp))
            like = next(
                (k for k in alike.tolist() if in_shop[k] and self._sales.sold[:, k].any()), None
            )
            if like is None:
                entry = entry.warned(supply_warnings.LIKE_NOT_FOUND(like=named))
        if entry.past:
            return entry._replace(past=entry.past._replace(like=like))
        demand = own.values.get("demand", history.reading.defaults.get("demand"))
        if like is None and named and demand is None:
            sentence = (
                f"it is like {named!r}, which has no sales in its shop; name another item, or give "
                "its demand"
            )
            return entry.refused("like", sentence, "like")
        if shop is None or (like is None and demand is None) or "demand" in history.reading.changes:
            return entry
        no_row = reading_warnings.NO_JOINED_ROW(file=history.title)
        series = int(in_shop.argmax()) if like is None else like
        return entry._replace(
            past=PastSales(self._sales, series, demand, "spread", like=like, is_borrowed=True),
            warnings=tuple(one for one in entry.warnings if like is None or one != no_row),
        )
