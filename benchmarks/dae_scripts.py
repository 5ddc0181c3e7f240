"""Two of `models/` as an analyst would write them in Pyomo.DAE, for the same IPOPT.

Each phase runs on a clock s from 0 to 1, with three Radau points in each element. The cases, the
clocks and the starting points are written by hand.
"""

import pyomo.environ as pyo
from pyomo.dae import ContinuousSet, DerivativeVar

import pyomo_models  # noqa: F401  (This registers ipopt_casadi.)
from pyomo_models.common.untyped import Block, Expr


def _state(m: Block, name: str, start: float, lower: float | None = None) -> Expr:
    m.add_component(name, state := pyo.Var(m.s, initialize=start, bounds=(lower, None)))
    m.add_component(f"d_{name}", DerivativeVar(state, initialize=0))
    return state


def _equation(m: Block, name: str, slope: Expr) -> None:
    derivative = m.component(f"d_{name}")
    rule = pyo.Constraint(m.s, rule=lambda _, s: derivative[s] == slope(s))
    m.add_component(f"{name}_equation", rule)


def _solved(m: Block, elements: int) -> float:
    pyo.TransformationFactory("dae.collocation").apply_to(m, nfe=elements, ncp=3)
    pyo.assert_optimal_termination(pyo.SolverFactory("ipopt_casadi").solve(m))
    return float(pyo.value(m.objective))


def preservation_script(elements: int) -> float:
    m = pyo.ConcreteModel()
    m.s = ContinuousSet(bounds=(0, 1))
    m.selling = pyo.Var(bounds=(0.002, 2), initialize=0.3)
    m.short = pyo.Var(bounds=(0, 2), initialize=0.05)
    m.spending = pyo.Var(bounds=(0, 200), initialize=100)
    stock, held = _state(m, "stock", 100), _state(m, "held", 10)
    backlog, waited = _state(m, "backlog", 10), _state(m, "waited", 1)

    def decay(s: float) -> Expr:
        return (0.2 + 0.1 * s * m.selling) * pyo.exp(-0.01 * m.spending)

    _equation(m, "stock", lambda s: -m.selling * (1000 + decay(s) * stock[s]))
    _equation(m, "held", lambda s: m.selling * stock[s])
    _equation(m, "backlog", lambda s: m.short * 1000 / (1 + 2 * m.short * (1 - s)))
    _equation(m, "waited", lambda s: m.short * backlog[s])
    for known in (stock[1], held[0], backlog[0], waited[0]):
        known.fix(0)
    sales = 35 * (1000 * m.selling + backlog[1]) - 20 * (stock[0] + backlog[1])
    costs = 120 + 3 * held[1] + 4 * waited[1] + 5 * (1000 * m.short - backlog[1])
    profit = (sales - costs) / (m.selling + m.short) - m.spending
    m.objective = pyo.Objective(expr=profit, sense=pyo.maximize)
    return _solved(m, elements)


def step_holding_script(elements: int) -> float:
    steps = ((5, 0.01, 0.2), (6, 0.2, 0.4), (7, 0.4, 2))
    return min(_one_step(elements, *step) for step in steps)


def _one_step(elements: int, holding_cost: float, shortest: float, longest: float) -> float:
    m = pyo.ConcreteModel()
    m.s = ContinuousSet(bounds=(0, 1))
    m.cycle = pyo.Var(bounds=(shortest, longest), initialize=(shortest + longest) / 2)
    stock, held = _state(m, "stock", 100, lower=0), _state(m, "held", 10)
    _equation(m, "stock", lambda s: -m.cycle * 400 * stock[s] ** 0.1)
    _equation(m, "held", lambda s: m.cycle * stock[s])
    stock[1].fix(0)
    held[0].fix(0)
    m.objective = pyo.Objective(expr=(300 + holding_cost * held[1]) / m.cycle)
    return _solved(m, elements)
