"""Every model, and the kind that it is of. Nothing else outside a kind's package names one."""

from collections.abc import Mapping
from functools import cache
from importlib import import_module
from typing import Any

from pyomo_models.engine.kind import Kind
from pyomo_models.kinds.chain.problem import Buyer
from pyomo_models.kinds.group.problem import Group
from pyomo_models.kinds.horizon.problem import Horizon
from pyomo_models.kinds.item.problem import General
from pyomo_models.kinds.schedule.problem import Schedule
from pyomo_models.papers.cubic_demand import CubicDemand
from pyomo_models.papers.lead_time import LeadTime
from pyomo_models.papers.pricing import Pricing
from pyomo_models.papers.trade_credit import TradeCredit
from pyomo_models.papers.vendor_buyers import VendorBuyers
from pyomo_models.problems.base import Problem
from pyomo_models.problems.spelling import hyphenated
from pyomo_models.problems.validation import validate

__all__ = [
    "DATED_MODEL",
    "GROUP_MODEL",
    "MODELS",
    "Buyer",
    "CubicDemand",
    "General",
    "Group",
    "Horizon",
    "LeadTime",
    "Pricing",
    "Schedule",
    "TradeCredit",
    "VendorBuyers",
    "kind_named",
    "kind_of",
    "parse",
]

#: Each model's package under `kinds`. Its search and its check are imported when first needed.
_KINDS: dict[type[Problem], str] = {
    CubicDemand: "item",
    LeadTime: "item",
    Pricing: "item",
    TradeCredit: "item",
    VendorBuyers: "chain",
    General: "item",
    Horizon: "horizon",
    Schedule: "schedule",
    Group: "group",
}
#: By name, the papers first.
MODELS = {model.model_fields["model"].default: model for model in _KINDS}
#: What a forecast or a list of lots makes of a row.
DATED_MODEL = "schedule"
#: What rows that are planned together become.
GROUP_MODEL = "group"


def parse(problem: Problem | Mapping[str, Any]) -> Problem:
    """A typed problem as it is, or a mapping validated into one. Raises InputError."""
    return problem if isinstance(problem, Problem) else validate(problem, MODELS)


def kind_of(problem: Problem) -> Kind[Any]:
    return kind_named(problem.model)


@cache
def kind_named(model: str) -> Kind[Any]:
    """What is no model's name is shown as the default one is."""
    return _kind(_KINDS[MODELS.get(hyphenated(model), General)])


@cache
def _kind(package: str) -> Kind[Any]:
    module = import_module(f"pyomo_models.kinds.{package}.kind")
    return getattr(module, f"{package.title()}Kind")()
