"""From a morning to its orders."""

from collections.abc import Generator, Sequence
from contextlib import closing
from typing import NamedTuple, cast

from pyomo_models.api import unsolved
from pyomo_models.batch.journal import Journal
from pyomo_models.batch.run import Batch, Progress
from pyomo_models.engine.kind import OrdersToday
from pyomo_models.engine.run import exclusive
from pyomo_models.inputs.entries import Entry
from pyomo_models.messages import FaultError
from pyomo_models.planning.against_sales import warnings_against_sales
from pyomo_models.planning.fixed_decisions import fixing_warnings, unfixed
from pyomo_models.planning.morning import Morning
from pyomo_models.planning.plans import ItemPlan
from pyomo_models.registry import kind_of, parse


class Orders(NamedTuple):
    """A morning's orders. Each is decided only when it is asked for, and none is kept."""

    morning: Morning
    batch: Batch

    def quantities(self) -> list[float]:
        """Decide today's orders in this process, and leave out the figures that report on them.

        The items must all be of one model that orders today. Raises InputError if one has no order.
        """
        entries = self._with_deliveries(is_reported=False)
        if fault := next(filter(None, (entry.fault for entry in entries)), None):
            raise FaultError(fault)
        orders = [entry.values.get("fixed_order") for entry in entries]
        for number in (number for number, order in enumerate(orders) if order is None):
            problem = parse(entries[number].given)
            kind = kind_of(problem)
            assert isinstance(kind, OrdersToday)
            with exclusive():
                (orders[number],) = kind.orders_now([problem], self.batch.settings)
        return cast(list[float], orders)

    def plans(
        self, journal: Journal | None = None, progress: Progress = int
    ) -> Generator[ItemPlan, None, None]:
        """Yield each item's checked plan, in the order of the items."""
        entries = self._with_deliveries(is_reported=True)
        problems = [problem for entry in entries for problem in _problems_of(entry)]
        faulty = sum(bool(entry.fault) for entry in entries)
        progress(faulty)
        progress = _scaled(progress, len(entries) - faulty, len(problems))
        with closing(self.batch.outcomes(problems, journal, progress)) as outcomes:
            for entry in entries:
                if entry.fault:
                    outcome = unsolved(entry.given, self.batch.settings.solver, entry.fault)
                    yield ItemPlan(entry, outcome).warned(before=entry.warnings)
                    continue
                plan = ItemPlan(entry, next(outcomes)).located()
                found = list(warnings_against_sales(plan))
                if entry.fixed:
                    found += fixing_warnings(entry, plan.answer, next(outcomes).answer)
                yield plan.warned(before=entry.warnings, after=found)
            # Running the generator to its end shuts the workers down cleanly.
            next(outcomes, None)

    def _with_deliveries(self, *, is_reported: bool) -> Sequence[Entry]:
        entries = self.morning.entries
        if not any(entry.terms for entry in entries):
            return entries
        from pyomo_models.planning.deliveries import with_deliveries

        return with_deliveries(entries, self.batch, is_reported=is_reported)


def orders_for(morning: Morning, batch: Batch) -> Orders:
    return Orders(morning, batch)


def _problems_of(entry: Entry) -> Sequence[object]:
    """An entry whose file fixes a decision is solved twice, to show what the fixing costs."""
    if entry.fault:
        return []
    return [entry.given, unfixed(entry)] if entry.fixed else [entry.given]


def _scaled(progress: Progress, total: int, steps: int) -> Progress:
    """Return a progress function that reports `total` once it has been told of `steps`."""
    done = 0

    def advance(count: int) -> None:
        nonlocal done
        before, done = done, done + count
        progress(total * done // max(steps, 1) - total * before // max(steps, 1))

    return advance
