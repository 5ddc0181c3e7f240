"""The declarations, read back for `--describe`, templates, messages and the manual."""

from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from pyomo_models.problems import parameters as p
from pyomo_models.problems.base import IDENTITY, Problem
from pyomo_models.problems.chain import Buyer, Chain
from pyomo_models.problems.item import BREAK_NAME, Item


@dataclass(frozen=True)
class Description:
    name: str
    symbol: str
    unit: str
    range: str
    default: str
    meaning: str
    is_number: bool


@cache
def describe(problem_type: type[Problem]) -> dict[str, Description]:
    """A model's parameters by name. A chain's include those of a buyer."""
    fields = dict(problem_type.model_fields)
    if issubclass(problem_type, Chain):
        del fields["buyers"]
        fields |= Buyer.model_fields
    if issubclass(problem_type, Item):
        fields["break_1_quantity"] = p.BREAK_QUANTITY.field(default=None)
        fields["break_1_unit_cost"] = p.BREAK_UNIT_COST.field(default=None)
    return {name: _describe(name, info) for name, info in fields.items() if name not in IDENTITY}


def declared_name(name: str) -> str:
    """The name under which `name` is described: all price breaks go by the first one's."""
    match = BREAK_NAME.fullmatch(name)
    return f"break_1_{match[2]}" if match else name


def _describe(name: str, info: FieldInfo) -> Description:
    extra: Any = info.json_schema_extra
    is_choice = get_origin(info.annotation) is Literal
    if info.is_required():
        default = "required"
    elif info.default is None:
        default = "none"
    else:
        default = info.default if is_choice else f"{info.default:g}"
    return Description(
        name=name,
        symbol=extra["symbol"],
        unit=extra["unit"],
        range=", ".join(get_args(info.annotation)) if is_choice else _range(info),
        default=default,
        meaning=info.description or "",
        is_number=not is_choice,
    )


def _range(info: FieldInfo) -> str:
    limits = [
        f"{sign} {getattr(rule, kind):.10g}"
        for kind, sign in (("gt", ">"), ("ge", ">="), ("le", "<="))
        for rule in info.metadata
        if hasattr(rule, kind)
    ]
    return ", ".join(limits) or "any"
