"""The problem of one item. A paper subclasses `SingleItem`, and overrides only what differs."""

from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

from pydantic import ConfigDict, model_validator

from pyomo_models.errors import InputError
from pyomo_models.kinds.item.policy import cycle_costs, cycle_policy
from pyomo_models.kinds.item.regions import cycle_regions
from pyomo_models.messages import Message, parameter_warnings
from pyomo_models.nonlinear.kind import NonlinearJob
from pyomo_models.nonlinear.subproblem import Candidate, Point, Subproblem
from pyomo_models.problems.base import IDENTITY, Problem
from pyomo_models.problems.lot import Lot
from pyomo_models.problems.periods import YEAR, Period
from pyomo_models.result import Sense

#: The printed formulas divide by the rates twice. Below this rate × time, too few digits remain.
_SLOWEST_PRINTED_RATE = 1e-4
#: A lead time of more cycles than this is more likely days that were taken for years.
_MANY_CYCLES = 5
_NOTICEABLE_WASTE = 5e-4
#: Every entry of an item's policy is a number. docs/results.md lists them.
ItemPolicy = Mapping[str, float]


class ItemReport(NamedTuple):
    policy: dict[str, float]
    costs: dict[str, float]
    warnings: list[Message]


class SingleItem(Problem):
    #: The settings of the general model that the paper's assumptions amount to.
    implied: ClassVar[dict[str, str]] = {}

    @cached_property
    def item(self) -> "General":
        """The same problem in the general model's terms."""
        given = {
            name: value
            for name, value in self.__dict__.items()
            if value is not None and name in Lot.__pydantic_fields__ and name not in IDENTITY
        }
        return General.model_validate(given | self.implied)

    @property
    def planned(self) -> "General":
        """The item as it is solved. With a `cycle_step`, its order is an average."""
        return self.item.averaged() if self.item.cycle_step else self.item

    @model_validator(mode="after")
    def _check_as_item(self) -> Self:
        if self.item.current_order_quantity and self.form == "published":
            raise InputError(
                "current_order_quantity can only be costed in corrected form; leave it out",
                about=["current_order_quantity"],
            )
        return self

    @property
    def sense(self) -> Sense:
        return self.item.sense

    @property
    def delivery_time(self) -> float:
        """When the delivery arrives on the model's own clock. A shortage lasts until then."""
        return 0.0

    def warnings(self) -> list[Message]:
        return self.item.warnings()

    def subproblems(self, precision: int) -> list[Subproblem]:
        """Return the NLP of each region."""
        return cycle_regions(self.planned, precision)

    def report(self, solution: Point) -> ItemReport:
        """Return the policy, costs and warnings for a solution of the winning region's model."""
        item = self.planned
        return ItemReport(cycle_policy(item, solution), cycle_costs(item, solution), [])

    def policy_warnings(self, policy: Point) -> list[Message]:
        """Warn of a policy that suggests a missing input, or one in the wrong unit."""
        item, warnings = self.planned, []
        cycles = (item.lead_time or 0.0) / policy["cycle_length"]
        years = (item.lead_time or 0.0) * Period(self.time_unit).over(YEAR) if self.time_unit else 0
        if cycles > _MANY_CYCLES or years >= 1:
            span = f"{cycles:,.0f} cycles" if cycles > _MANY_CYCLES else "a year or more"
            warnings.append(parameter_warnings.LONG_LEAD_TIME(span=span))
        waste = policy.get("spoiled", 0.0) / (policy["order_quantity"] or 1.0)
        if waste > _NOTICEABLE_WASTE and not (item.unit_cost or item.disposal_cost):
            warnings.append(parameter_warnings.SPOILAGE_COSTS_NOTHING(waste=waste))
        if item.writes_off_one_pack and (written_off := policy.get("written_off")):
            warnings.append(
                parameter_warnings.PACK_WRITTEN_OFF(
                    pack=item.min_order, share=written_off / item.min_order
                )
            )
        return warnings

    def account(self, rates: dict[str, float], policy: Point) -> dict[str, float]:
        """Turn the checker's cost rates into the parts that this model's objective adds up."""
        item = self.planned
        unused = {"written_off": not item.write_off, "disposal": not item.disposal_cost}
        return {name: rate for name, rate in rates.items() if not unused.get(name)}


def require_printed_rates(rates: Point, time: float) -> None:
    """Refuse rates that a published formula cannot be evaluated with."""
    for name, rate in rates.items():
        if abs(rate) * time < _SLOWEST_PRINTED_RATE:
            raise InputError(
                f"{name} is {rate:g}, but the published formulas divide by it and need a size "
                f"of at least {_SLOWEST_PRINTED_RATE / time:.2g}; use the corrected form",
                about=[name],
            )


def imbalance(present: float, accounted: float, when: float) -> list[Message]:
    """Warn of a published policy whose own stock jumps when the rented stock runs out."""
    if abs(present - accounted) <= 1e-6 * max(present, accounted):
        return []
    return [
        parameter_warnings.PUBLISHED_STOCK_UNBALANCED(
            when=when, present=_units(present), accounted=_units(accounted)
        )
    ]


def _units(amount: float) -> str:
    return f"{amount:.1f}" if 10 <= amount < 1e9 else f"{amount:.3g}"


class General(Lot, SingleItem):
    """One item with any of the features in docs/models/general.md.

    >>> import pyomo_models
    >>> milk = General(demand=5200, order_cost=150, unit_cost=4, holding_cost=1.2, decay_rate=0.9)
    >>> round(pyomo_models.solve(milk).policy.order_quantity)
    579
    """

    summary: ClassVar[str] = "any mix of the single-item features, with supplier terms"
    unpublished_because: ClassVar[str] = "it does not come from a paper"
    model_config = ConfigDict(extra="allow")  # the second base would reset it

    #: The decay rate, if it was found from current_waste_share.
    _found_decay: float | None = None

    @property
    def item(self) -> "General":
        return self

    @property
    def is_settled(self) -> bool:
        """Whether the decay rate is known, and need not be found from `current_waste_share`."""
        return self.current_waste_share is None

    def with_found_decay(self, rate: float) -> "General":
        found = self.varied({"decay_rate": rate})
        found._found_decay = rate
        return found

    def report(self, solution: Point) -> ItemReport:
        report = super().report(solution)
        if (rate := (self.__pydantic_private__ or {}).get("_found_decay")) is not None:
            report.policy["decay_rate"] = rate
        return report


ItemJob = NonlinearJob[SingleItem, Candidate, ItemPolicy]
