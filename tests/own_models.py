"""Small model files for the tests, as mappings."""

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
