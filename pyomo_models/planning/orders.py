"""From a morning to its orders."""

from collections.abc import Generator, Sequence
from contextlib import closing
from typing import NamedTuple

from pyomo_models.api import unsolved
from pyomo_models.batch.journal import Journal
from pyomo_models.batch.run import Batch, Progress
from pyomo_models.engine.kind import OrdersToday
from pyomo_models.engine.run import exclusive
from pyomo_models.inputs.entries import Entry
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
        problems = [parse(entry.given) for entry in self.morning.entries]
        kind = kind_of(problems[0])
        assert isinstance(kind, OrdersToday)
        with exclusive():
            return kind.orders_now(problems, self.batch.settings)

    def plans(
        self, journal: Journal | None = None, progress: Progress = int
    ) -> Generator[ItemPlan, None, None]:
        """Yield each item's checked plan, in the order of the items."""
        entries = self.morning.entries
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
