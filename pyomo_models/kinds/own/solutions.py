"""Reads a policy, and what the checker needs beside it, from the solution of a region."""

import math

from pyomo_models.equations.statement import Statement, in_scenario
from pyomo_models.kinds.own.check import Opening
from pyomo_models.kinds.own.model import reading_key
from pyomo_models.kinds.own.problem import CaseData, OwnPolicy
from pyomo_models.nonlinear.subproblem import Point


def policy_in(solution: Point, statement: Statement) -> OwnPolicy:
    policy: OwnPolicy = {"case": statement.case} if statement.case else {}
    # Adding 0.0 turns a negative zero into a plain one.
    for name, decision in statement.decisions.items():
        value = solution[reading_key(name)]
        policy[name] = round(value) if decision.is_whole else value + 0.0
    for name in statement.reported:
        value = solution[reading_key(name)]
        policy[name] = value + 0.0 if math.isfinite(value) else None
    return policy


def openings_in(solution: Point, case: CaseData) -> dict[str, Opening]:
    """Return the opening of each scenario."""

    def read(name: str, scenario: str) -> float:
        return solution[reading_key(in_scenario(name, scenario))]

    stocks, count = case.statement.stocks, len(case.statement.feedback)
    return {
        scenario: Opening(
            {stock: read(f"start of {stock}", scenario) for stock in stocks},
            [read(f"value of feedback {k}", scenario) for k in range(count)],
        )
        for scenario in case.weights
    }
