"""What a morning has for its suppliers: a summary of each delivery, and the order files."""

from collections.abc import Iterable, Iterator

from pyomo_models.outputs.table import OutputTable
from pyomo_models.planning.morning import Morning
from pyomo_models.planning.plans import ItemPlan
from pyomo_models.problems.delivery import Delivery


class DeliverySummary:
    """Each delivery that has terms, with its size, its fee and what the terms cost."""

    def __init__(self) -> None:
        # A delivery's items all hold the same object.
        self._deliveries: dict[int, Delivery] = {}

    def taking(self, plans: Iterable[ItemPlan]) -> Iterator[ItemPlan]:
        for plan in plans:
            if delivery := plan.entry.delivery:
                self._deliveries.setdefault(id(delivery), delivery)
            yield plan

    def __iter__(self) -> Iterator[Delivery]:
        return iter(self._deliveries.values())

    def table(self) -> OutputTable:
        records = [delivery.record() for delivery in self]
        shops = list(dict.fromkeys(label for delivery in self for label in delivery.shop))
        columns = list(dict.fromkeys(["supplier", *shops, *next(iter(records), ())]))
        rows = [[record.get(name) for name in columns] for record in records]
        return OutputTable(columns, rows, ["supplier", *shops])


class Dispatch:
    """Takes in a morning's plans. `folder` is that of the order files, if any are wanted."""

    def __init__(self, morning: Morning, folder: str | None, *, is_narrowed: bool) -> None:
        self.deliveries, self._files = DeliverySummary(), None
        if folder is not None:
            from pyomo_models.outputs.order_files import OrderFiles

            self._files = OrderFiles(morning, folder, is_narrowed=is_narrowed)

    def taking(self, plans: Iterable[ItemPlan]) -> Iterator[ItemPlan]:
        return self.deliveries.taking(self._files.taking(plans) if self._files else plans)

    def write(self) -> list[str]:
        """Write the order files, and say so."""
        return [self._files.write()] if self._files else []
