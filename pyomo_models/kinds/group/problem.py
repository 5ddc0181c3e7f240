"""Products that are planned together."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar, Literal, Self, TypedDict

from pydantic import Field, model_validator
from pydantic.fields import FieldInfo

from pyomo_models.errors import InputError
from pyomo_models.kinds.item.problem import General
from pyomo_models.messages import Message, parameter_warnings
from pyomo_models.problems import parameters as p
from pyomo_models.problems.base import Members, Problem
from pyomo_models.problems.time_conversion import time_unit_named
from pyomo_models.result import Sense

MAX_ITEMS = 50_000
LIMITS = ("space_limit", "budget")


class Product(General):
    unit_space: float = p.UNIT_SPACE.field(default=1.0)

    @property
    def is_idle(self) -> bool:
        """Whether its demand is given as 0, so that it needs no order."""
        return "demand" in self.model_fields_set and not (self.demand or any(self.trend))

    @property
    def is_settled(self) -> bool:
        return self.is_idle or super().is_settled

    @property
    def has_further_decisions(self) -> bool:
        """Whether a shortage or a price is left to decide, once its cycle is chosen."""
        return (self.backlog_cost is not None and self.stock_share is None) or self.decides_price

    @property
    def has_fixed_cycle(self) -> bool:
        is_sized = self.order_quantity and not (self.has_further_decisions or self.write_off)
        return bool(self.cycle_length or is_sized)

    def _require_demand(self) -> None:
        if not self.is_idle:
            super()._require_demand()


#: The parameters that a group may give once, as the default for all of its items.
_OF_ITEMS = tuple(name for name in Product.parameter_fields() if name != "time_unit")


def _is_of_items(name: str) -> bool:
    return p.declared_name(name) in _OF_ITEMS


class Group(Problem):
    """Items of the general model, with limits or an order cost that they share.

    >>> import pyomo_models
    >>> room = Group(space_limit=300, order_cost=50, holding_cost=2, items=[{"demand": 900}] * 2)
    >>> [round(item.order_quantity) for item in pyomo_models.solve(room).policy.products]
    [150, 150]
    """

    summary: ClassVar[str] = "general items that share space, a budget or their deliveries"
    unpublished_because: ClassVar[str] = "it does not come from a paper"
    members: ClassVar[Members] = Members("items", "item", _OF_ITEMS, (), MAX_ITEMS)

    model: Literal["group"] = "group"
    space_limit: float | None = p.SPACE_LIMIT.field(default=None)
    budget: float | None = p.BUDGET.field(default=None)
    joint_order_cost: float = p.JOINT_ORDER_COST.field(default=0.0)
    items: tuple[Product, ...] = Field(min_length=1, max_length=MAX_ITEMS)

    @classmethod
    def parameter_fields(cls) -> dict[str, FieldInfo]:
        return super().parameter_fields() | Product.parameter_fields()

    @classmethod
    def on_one_clock(cls, given: Mapping[str, object]) -> tuple[Mapping[str, Any], list[Message]]:
        """Give each item the group's defaults, and then convert the units.

        The defaults come first, because an item's own decay_shape changes the unit of a decay_rate.
        """
        if not isinstance(listed := given.get("items"), list | tuple):
            return given, []
        items = [one.to_mapping() if isinstance(one, General) else one for one in listed]
        if not all(isinstance(one, Mapping) for one in items):
            return given, []
        units = {time_unit_named(one.get("time_unit")) for one in (given, *items)} - {None}
        if len(units) > 1:
            raise InputError(
                f"time_unit is {' and '.join(sorted(map(str, units)))} within one group; give "
                "one for all, as --time-unit does",
                about=["time_unit"],
            )
        defaults = {name: value for name, value in given.items() if _is_of_items(name)}
        defaults = ({"order_cost": 0.0} if given.get("joint_order_cost") else {}) | defaults
        group = {name: value for name, value in given.items() if not _is_of_items(name)}
        if units:
            group |= {"time_unit": units.pop()}
        group["items"] = [
            {"name": f"item {number}", **defaults, **one} for number, one in enumerate(items, 1)
        ]
        values, warnings = super().on_one_clock(group)
        unit = {"time_unit": values["time_unit"]} if values.get("time_unit") else {}
        return {**values, "items": [one | unit for one in values["items"]]}, warnings

    @model_validator(mode="after")
    def _check_items(self) -> Self:
        senses = {item.sense: item.name for item in self.items}
        if len(senses) > 1:
            raise ValueError(
                f"objective is cost for {senses['cost']!r} and profit for {senses['profit']!r}; "
                "a group's items must all seek the same"
            )
        if self.joint_order_cost and (step := self.base_step):
            for item in self.items:
                if item.cycle_step and not math.isclose(item.cycle_step, step):
                    raise InputError(
                        f"cycle_step is {item.cycle_step:g} for {item.name!r}, and {step:g} for "
                        "another item; with a joint_order_cost it is the truck's, so give one",
                        about=["cycle_step", "joint_order_cost"],
                    )
        return self

    @property
    def sense(self) -> Sense:
        return self.items[0].sense

    @property
    def is_settled(self) -> bool:
        return all(item.is_settled for item in self.items)

    @cached_property
    def active(self) -> list[Product]:
        """The items that have a demand."""
        return [item for item in self.items if not item.is_idle]

    @cached_property
    def planned(self) -> list[Product]:
        """The active items as they are solved.

        With joint deliveries every order is an average, and any step is that of the base cycle.
        """
        if self.joint_order_cost:
            return [item.varied({"cycle_step": None}).averaged() for item in self.active]
        return [item.averaged() if item.cycle_step else item for item in self.active]

    @property
    def base_step(self) -> float | None:
        """The step of the base cycle, if deliveries are joint."""
        steps = (item.cycle_step for item in self.items if self.joint_order_cost)
        return next(filter(None, steps), None)

    @property
    def limits(self) -> dict[str, float]:
        return {name: limit for name in LIMITS if (limit := getattr(self, name)) is not None}

    def warnings(self) -> list[Message]:
        warnings = []
        if not (self.limits or self.joint_order_cost):
            warnings.append(parameter_warnings.ITEMS_SHARE_NOTHING())
        if self.joint_order_cost and any(item.pack_size for item in self.items):
            warnings.append(parameter_warnings.ORDER_IS_AN_AVERAGE())
        if self.budget is not None and not all(item.unit_cost for item in self.active):
            warnings.append(parameter_warnings.ITEM_TAKES_NO_BUDGET())
        return warnings


#: One item's figures: its own policy and costs, and its part in the group. The keys vary with its
#: model, and docs/models/group.md lists them.
ProductRecord = dict[str, Any]


class GroupPolicy(TypedDict, total=False):
    #: The base cycle T, if the items are delivered jointly.
    cycle_length: float
    alone_objective: float
    space: float
    outlay: float
    shadow_prices: dict[str, float]
    products: list[ProductRecord]
