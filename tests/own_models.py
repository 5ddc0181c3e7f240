"""Small model files for the tests, as mappings."""

import pytest
from scipy.optimize import minimize_scalar

import pyomo_models as pm

D, K, H, S, C = 1000, 100, 2, 6, 10
PARAMETERS = {"D": D, "K": K, "h": H, "s": S, "c": C, "theta": 0.1}
CYCLE = {"min": 0.01, "max": 3}
HOLDING = "(K + h*integral(I, 0, T))/T"
BUYING = "(K + h*integral(I, 0, T) + c*I(0))/T"


def lot(rate="-D", goal=HOLDING, **tables):
    """One stock that runs out at T. The tables that are given add to its own."""
    own = {
        "parameters": PARAMETERS,
        "decisions": {"T": CYCLE},
        "formulas": {"Q": "I(0)"},
        "stocks": {"I": [{"until": "T", "rate": rate}]},
        "constraints": {"empty": "I(T) == 0"},
    }
    merged = {key: entries | tables.pop(key, {}) for key, entries in own.items()}
    return {"minimise": goal, **merged, **tables}


def solved(tables, *solver, values=None, **keywords):
    return pm.solve({"model": pm.load_model(tables), **(values or {})}, *solver, **keywords)


def least(function, lower=0.01, upper=3):
    return minimize_scalar(function, bounds=(lower, upper), options={"xatol": 1e-9}).fun


def assert_optimum(tables, expected):
    """The policy must also come to the same objective when it is handed back."""
    problem = {"model": pm.load_model(tables)}
    result = pm.solve(problem)
    assert result.status == "optimal", result.message
    assert result.objective == pytest.approx(expected, rel=2e-7)
    account = pm.evaluate(problem, result)
    assert account.violations == []
    assert account.objective == pytest.approx(expected, rel=2e-7)
    return result


def phases(*listed):
    return {"I": [dict(zip(("until", "rate", "jump"), one, strict=False)) for one in listed]}
