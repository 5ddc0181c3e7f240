"""Lists every model with its kind. Code above this module knows the kinds only through it."""

from collections.abc import Collection, Iterable, Mapping
from functools import cache
from importlib import import_module
from types import ModuleType

from pyomo_models.engine.kind import SomeKind
from pyomo_models.engine.traits import OutputColumns, Traits
from pyomo_models.equations.model_file import ModelFile
from pyomo_models.kinds import chain, group, horizon, item, own, schedule, stochastic
from pyomo_models.kinds.group.problem import Group
from pyomo_models.kinds.horizon.problem import Horizon
from pyomo_models.kinds.item.problem import General
from pyomo_models.kinds.own.problem import OwnProblem
from pyomo_models.kinds.schedule.problem import Schedule
from pyomo_models.kinds.stochastic.problem import Stochastic
from pyomo_models.papers.cubic_demand import CubicDemand
from pyomo_models.papers.lead_time import LeadTime
from pyomo_models.papers.pricing import Pricing
from pyomo_models.papers.trade_credit import TradeCredit
from pyomo_models.papers.vendor_buyers import VendorBuyers
from pyomo_models.problems.base import OWN_FORM, Problem
from pyomo_models.problems.spelling import hyphenated
from pyomo_models.problems.validation import find_model, validate
from pyomo_models.problems.wording import per
from pyomo_models.result import Answer

#: The package of each model's kind. A kind's solver is imported only when it is first needed, which
#: keeps the commands quick to start.
_PACKAGES: dict[type[Problem], ModuleType] = {
    CubicDemand: item,
    LeadTime: item,
    Pricing: item,
    TradeCredit: item,
    VendorBuyers: chain,
    General: item,
    Horizon: horizon,
    Schedule: schedule,
    Group: group,
    Stochastic: stochastic,
}
#: The models by name, the papers first.
MODELS: dict[str, type[Problem]] = {
    model.model_fields["model"].default: model for model in _PACKAGES
}
#: The model of a row that names none.
DEFAULT_MODEL = "general"
#: The model of a row that has a forecast or a list of lots.
DATED_MODEL = "schedule"
#: The model that a backtest tries.
UNCERTAIN_MODEL = "stochastic"
#: The model of rows that are planned together.
GROUP_MODEL = "group"


def model_name(text: str) -> str:
    """Return a model's name in its usual spelling. Raises InputError if there is none."""
    name: str = find_model(text.lower(), MODELS).model_fields["model"].default
    return name


def traits_of(model: object) -> Traits:
    """Return the traits of a model's kind. An unknown model has those of the default one."""
    traits: Traits = (own if isinstance(model, ModelFile) else _package_of(str(model))).TRAITS
    return traits


def merged_columns(models: Collection[str]) -> OutputColumns:
    """Return the output columns of a table that mixes these models."""
    present = {_package_of(model) for model in models}
    declared: list[OutputColumns] = [
        package.TRAITS.columns for package in _PACKAGES.values() if package in present
    ]
    return OutputColumns(
        headline=_union(columns.headline for columns in declared),
        leading=_union(columns.leading for columns in declared),
        # The columns of the more specialised kinds, which are listed last, come first here.
        terminal=_union(columns.terminal for columns in reversed(declared)),
        added_to_terminal=_union(columns.added_to_terminal for columns in declared),
        compared=_union(columns.compared for columns in declared),
    )


@cache
def _package_of(model: str) -> ModuleType:
    return _PACKAGES[MODELS.get(hyphenated(model), General)]


def _union(lists: Iterable[tuple[str, ...]]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for names in lists for name in names))


#: The output columns of all kinds, since one table may mix them.
POLICY_COLUMNS = merged_columns(MODELS)


def parse(problem: object) -> Problem:
    """Validate a mapping into a problem, or pass a problem through. Raises InputError."""
    if isinstance(problem, ModelFile):
        problem = {"model": problem}
    if isinstance(problem, Mapping) and isinstance(problem.get("model"), ModelFile):
        return OwnProblem.of(problem)
    return problem if isinstance(problem, Problem) else validate(problem, MODELS)


def kind_of(problem: Problem) -> SomeKind:
    return _kind(problem.model, problem.form)


def kind_answering(answer: Answer) -> SomeKind:
    """Return an answer's kind. The row of an unknown model is shown as the default model's."""
    return _kind(answer["model"], answer["form"])


def model_answering(answer: Answer) -> type[Problem]:
    return OwnProblem if answer["form"] == OWN_FORM else MODELS[answer["model"]]


def basis(answer: Answer) -> str:
    """What an answer's objective is counted over."""
    if answer["form"] == OWN_FORM:
        return ""
    return model_answering(answer).counted_over_in(answer["policy"]) or per(answer["time_unit"])


@cache
def _kind(model: str, form: str) -> SomeKind:
    package = own if form == OWN_FORM else _package_of(model)
    kind: SomeKind = import_module(f"{package.__name__}.kind").KIND
    return kind
