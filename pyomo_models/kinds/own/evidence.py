"""Names a model file's decisions and limits for the evidence, as the file does."""

import math
from functools import partial

from pyomo_models.common.untyped import Component
from pyomo_models.equations.statement import SCENARIOS, in_scenario
from pyomo_models.kinds.own.model import OwnBlueprint, reading_key
from pyomo_models.kinds.own.region import Requirement
from pyomo_models.kinds.own.subproblems import blueprint_of
from pyomo_models.nonlinear.conclusion import LimitName
from pyomo_models.nonlinear.evidence import EvidenceScope
from pyomo_models.nonlinear.subproblem import Candidate

#: A decision that the stocks' equations nearly fix is eliminated before one that they leave free.
_LEAST_SHARE = 0.3


def evidence_scope(winner: Candidate) -> EvidenceScope:
    region, blueprint = winner.subproblem, blueprint_of(winner.subproblem)
    declared, names = blueprint.statement.decisions, blueprint.names
    whole = [names[name] for name, decision in declared.items() if decision.is_whole]
    held = {name: (round(winner.solution[name]),) * 2 for name in whole if name in winner.solution}
    decisions = {name: names[name] for name in declared}
    # A stock's start is a decision too, if no equation fixes it.
    for stock, _ in blueprint.region.levels:
        decisions[f"{stock}(0)"] = reading_key(f"start of {stock}")
    return EvidenceScope(
        region._replace(bounds={**region.bounds, **held}),
        decisions,
        partial(_name_limit, blueprint),
        _name_equation,
        _LEAST_SHARE,
        holds_whole_numbers=bool(whole),
    )


def _requirement_of(component: Component) -> Requirement | None:
    return component.model().derived.requirements.get(component.name)


def _name_equation(component: Component) -> str:
    """An equation stays a constraint unless it fixes a stock, or an unknown that was derived."""
    requirement = _requirement_of(component)
    if requirement is None:
        return component.name
    return "" if requirement.left.stocks or requirement.right.stocks else requirement.name


def _name_limit(blueprint: OwnBlueprint, component: Component, is_upper: bool) -> LimitName:
    statement, loosening = blueprint.statement, 1.0 if is_upper else -1.0
    if requirement := _requirement_of(component):
        for name, relation in statement.constraints.items():
            if requirement.name in (in_scenario(name, scenario) for scenario in SCENARIOS):
                return LimitName(name, -1.0 if relation.op == ">=" else 1.0)
        text = f"{requirement.left} {requirement.sign} {requirement.right}"
        return LimitName(text, 1.0, is_kink=blueprint.region.has_conditions)
    for name in statement.decisions:
        if blueprint.names[name] == component.name:
            is_taken = name in statement.constraints
            return LimitName(f"the range of {name}" if is_taken else name, loosening)
    # The unknowns are the model's own devices, so a change per unit of one would mean nothing.
    for unknown in blueprint.region.unknowns:
        if blueprint.names[unknown.name] == component.name:
            text = f"{unknown.stock} >= 0" if unknown.stock else "a switch at the end of its phase"
            return LimitName(text, math.nan, is_kink=not unknown.stock)
    return LimitName(component.name, loosening)
