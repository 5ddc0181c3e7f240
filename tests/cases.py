"""Reference optima in corrected form, found by direct search without Pyomo or IPOPT.

They are good to 1e-8 in the objective and 1e-5 in the policy.
"""

import json
import os
import shutil
from pathlib import Path

import pytest

_CASES = json.loads(Path(__file__).with_name("cases.json").read_text())
PROBLEMS = {case["problem"]["name"]: case["problem"] for case in _CASES}
OPTIMA = {case["problem"]["name"]: case["optimum"] for case in _CASES}

#: Cases of the further variants and kinds, from quadrature, direct search and a MILP, good to 1e-6.
_PLANNING = json.loads(Path(__file__).with_name("planning.json").read_text())


def planning_cases(model):
    cases = [case for case in _PLANNING if case["problem"]["model"] == model]
    return [pytest.param(c["problem"], c["optimum"], id=c["problem"]["name"]) for c in cases]


EOQ = {"demand": 1300, "order_cost": 8, "holding_cost": 0.225}
DECAYING = PROBLEMS["general constant decay"]
CREDIT = PROBLEMS["trade-credit example 1"]
CHAIN = PROBLEMS["vendor-buyers integrated"]


def eoq_cost(demand, order_cost, holding_cost):
    return (2 * demand * order_cost * holding_cost) ** 0.5


def optimum(name):
    return pytest.approx(OPTIMA[name]["objective"], rel=1e-6)


def assert_matches(result, name):
    assert (result.status, result.message) == ("optimal", "")
    assert result.objective == optimum(name)
    for key, expected in OPTIMA[name].items():
        if key == "deliveries":
            assert result.policy.deliveries == expected
        elif key != "objective":
            assert result.policy[key] == pytest.approx(expected, rel=1e-4, abs=1e-7), key


#: Problems that an earlier release got wrong, by name.
FAULTS = {q["name"]: q for q in json.loads(Path(__file__).with_name("faults.json").read_text())}


def require_program(solver):
    """Skip a test of glpk or cbc where it is not installed. In CI it has to be."""
    program = {"glpk": "glpsol", "cbc": "cbc"}.get(solver)
    if program and not shutil.which(program) and not os.environ.get("REQUIRE_SOLVERS"):
        pytest.skip(f"{program} is not installed")
