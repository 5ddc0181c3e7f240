"""One item's plan, with all that a writer may show of it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

from pyomo_models.drivers import DemandEvent, Effect
from pyomo_models.engine.job import Outcome
from pyomo_models.errors import InputError
from pyomo_models.inputs.entries import Entry
from pyomo_models.messages import Message, fault_of
from pyomo_models.planning.alerts import Alert, alerts_of, not_solved
from pyomo_models.planning.item_orders import ItemOrder, item_order
from pyomo_models.planning.lots import PlanLot, given_lots
from pyomo_models.problems.base import Problem
from pyomo_models.problems.shelf import Shelf
from pyomo_models.registry import model_answering, parse


class ItemPlan:
    """The parts beyond the answer are worked out only if a writer asks for them."""

    def __init__(self, entry: Entry, outcome: Outcome) -> None:
        self.entry = entry
        self.answer, self.warnings, self.fault = outcome

    @cached_property
    def problem(self) -> Problem | None:
        """The validated problem, unless the entry is invalid."""
        problem = validated(self.entry)
        return problem if isinstance(problem, Problem) else None

    @cached_property
    def shelf(self) -> Shelf | None:
        """The problem, if it is solved and goes by period."""
        is_solved = self.answer["objective"] is not None
        if not (is_solved and issubclass(model_answering(self.answer), Shelf)):
            return None
        assert isinstance(self.problem, Shelf)
        return self.problem

    @cached_property
    def lots(self) -> list[PlanLot]:
        """The lots that are on hand or under way this morning."""
        return given_lots(self.shelf) if self.shelf else []

    @cached_property
    def order(self) -> ItemOrder | None:
        """Today's order, if there is a `shelf`."""
        return item_order(self.shelf, self.lots, self.answer) if self.shelf else None

    @cached_property
    def alerts(self) -> list[Alert]:
        """What needs a look, with the most money at stake first."""
        if self.shelf and self.order:
            return alerts_of(self.shelf, self.lots, self.answer, self.order, self.warnings)
        return [not_solved(self.fault)] if self.fault else []

    @cached_property
    def effects(self) -> list[Effect]:
        """What each driver does to the item's demand."""
        past = self.entry.past
        return past.explanation.effects(past.series) if past and past.explanation else []

    def events(self, periods: range) -> list[DemandEvent]:
        """Return what moves the item's demand within some periods, counted from today."""
        past = self.entry.past
        return past.explanation.events(past.series, periods) if past and past.explanation else []

    def located(self) -> Self:
        """Put the place of the input at fault before the message of an invalid problem."""
        if self.fault and self.answer["status"] == "invalid":
            self.fault = self.entry.located(self.fault)
            self.answer["message"] = str(self.fault)
        return self

    def warned(self, *, before: Sequence[Message], after: Sequence[Message] = ()) -> Self:
        if before or after:
            self.warnings = [*before, *self.warnings, *after]
            self.answer["warnings"] = [str(warning) for warning in self.warnings]
            self.answer["warning_codes"] = [warning.code for warning in self.warnings]
        return self


def validated(entry: Entry) -> Problem | Message:
    """Return an entry's problem, or else its fault with the place."""
    if entry.fault:
        return entry.fault
    try:
        return parse(entry.given)
    except InputError as error:
        return entry.located(fault_of(error))
