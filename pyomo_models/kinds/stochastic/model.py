"""A small problem as a Pyomo model: a linear programme over the frequencies of states and orders.

With x(t, s, q) the chance that period t starts in the state s and the order q is placed,

    minimise    Σ cost(t, s, q)·x(t, s, q)
    subject to  Σ_q x(t + 1, s′, q) = Σ P(s′ | t, s, q)·x(t, s, q)      for every state s′,

and the chances of the first period add up to 1. In the long run t goes round the cycle. The states
and orders are those within the limits that the exact method has shown not to bind. A fill rate is
one more constraint, and the optimum may then mix two orders in one state.

Source: Manne (1960), Management Science 6(3).
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pyomo.core import (
    ConcreteModel,
    Constraint,
    NonNegativeReals,
    Objective,
    Var,
    maximize,
    minimize,
)
from pyomo.core.expr.numeric_expr import LinearExpression

from pyomo_models.checker.ordering import PeriodFlows
from pyomo_models.common.arrays import Floats, Indices
from pyomo_models.common.untyped import Block, Component, Expr
from pyomo_models.errors import InputError
from pyomo_models.kinds.stochastic.exact.optimum import ExactPolicy
from pyomo_models.kinds.stochastic.exact.process import BEYOND
from pyomo_models.kinds.stochastic.exact.transitions import Branches
from pyomo_models.kinds.stochastic.search import StochasticPlan

#: The model's page states these limits.
MOST_VARIABLES, MOST_COEFFICIENTS = 300_000, 4_000_000
#: Solvers drop smaller coefficients, and the chances would then no longer add up.
_SMALLEST_CHANCE = 2e-9
#: The frequencies count this many runs, so that a rare state is above the solvers' tolerances.
_RUNS = 1000.0


class _Columns(NamedTuple):
    """The pairs of a state and an order in one stage."""

    states: Indices
    orders: Floats
    flows: Floats
    successors: Branches

    def labels(self, period: int) -> list[tuple[int, int, int]]:
        pairs = zip(self.states.tolist(), self.orders.astype(int).tolist(), strict=True)
        return [(period, state, order) for state, order in pairs]


def linear_programme(plan: StochasticPlan) -> Block:
    system, optimum = plan.system, plan.optimum
    assert optimum
    process = optimum.process
    stages = process.cycle or range(len(process.stages))
    columns = _columns(optimum, stages)
    model = ConcreteModel(name="stochastic")
    labels = {index: own.labels(index % system.count + 1) for index, own in columns.items()}
    model.frequency = Var(
        [label for own in labels.values() for label in own],
        domain=NonNegativeReals,
        initialize=0,
        doc=f"by period, state and order: how many of {_RUNS:g} runs take it",
    )
    variables = {index: [model.frequency[label] for label in own] for index, own in labels.items()}
    _add_balances(model, optimum, columns, variables)
    model.all_runs = Constraint(expr=sum(variables[stages[0]]) == _RUNS)

    everything = [variable for own in variables.values() for variable in own]
    flows = np.vstack([own.flows for own in columns.values()]) / (_RUNS * (len(process.cycle) or 1))
    if plan.allowed is not None:
        unmet = _RUNS * flows[:, PeriodFlows._fields.index("unmet")]
        model.fill_rate = Constraint(expr=_dot(unmet, everything) <= _RUNS * plan.allowed)
    cost = _dot(flows @ system.cost_vector / system.time_span, everything)
    if system.problem.sense == "cost":
        model.objective = Objective(expr=cost, sense=minimize)
    else:
        margin = system.margin * system.expected_demand / system.time_span
        model.objective = Objective(expr=margin - cost, sense=maximize)
    return model


def _columns(optimum: ExactPolicy, stages: range) -> dict[int, _Columns]:
    """List the pairs that keep the stock within its limit, whatever the demand."""
    process = optimum.process
    _require_small(optimum, stages)
    columns = {}
    for index in stages:
        stage, viable = process.stages[index], np.flatnonzero(optimum.decisions[index].is_viable)
        sizes = stage.sizes[-1]
        states, choices = np.repeat(viable, len(sizes)), np.tile(np.arange(len(sizes)), len(viable))
        fits = stage.moves(states, choices).shelf != BEYOND
        states, choices = states[fits], choices[fits]
        if (following := process.index_of(index + 1)) < len(process.stages):
            rows, successors, _ = stage.successors(stage.moves(states, choices))
            is_trapped = ~optimum.decisions[following].is_viable[successors]
            fits = np.bincount(rows, is_trapped, len(states)) == 0
            states, choices = states[fits], choices[fits]
        moves, orders = stage.moves(states, choices), sizes[choices]
        flows = process.flows(stage, moves, orders)
        columns[index] = _Columns(states, orders, flows, _without_rare(stage.successors(moves)))
    return columns


def _require_small(optimum: ExactPolicy, stages: range) -> None:
    variables = coefficients = 0.0
    for index in stages:
        stage = optimum.process.stages[index]
        pairs = int(optimum.decisions[index].is_viable.sum()) * len(stage.sizes[-1])
        outcomes = stage.selling.nnz / stage.selling.shape[0]
        if stage.decay is not None:
            outcomes = min(
                outcomes * stage.decay.nnz / stage.decay.shape[0], stage.decay.shape[1] / 3
            )
        variables += pairs
        coefficients += pairs * outcomes
    if variables > MOST_VARIABLES or coefficients > MOST_COEFFICIENTS:
        raise InputError(
            f"the linear programme would have more than {MOST_VARIABLES:,} variables or "
            f"{MOST_COEFFICIENTS:,} coefficients",
            cure="make the problem smaller, as with max_order",
            about=["max_order"],
        )


def _without_rare(branches: Branches) -> Branches:
    """Drop the outcomes that a solver would drop, and scale the others to a sum of 1."""
    is_kept = branches.chances >= _SMALLEST_CHANCE
    rows, chances = branches.rows[is_kept], branches.chances[is_kept]
    return Branches(rows, branches.keys[is_kept], chances / np.bincount(rows, chances)[rows])


def _add_balances(
    model: Block,
    optimum: ExactPolicy,
    columns: dict[int, _Columns],
    variables: dict[int, list[Component]],
) -> None:
    process = optimum.process
    terms: dict[tuple[int, int], list[tuple[float, Component]]] = defaultdict(list)
    for index, own in columns.items():
        if (following := process.index_of(index + 1)) not in columns:
            continue
        period = following % process.system.count + 1
        for row, state, chance in zip(*(part.tolist() for part in own.successors), strict=True):
            terms[period, state].append((-chance, variables[index][row]))
        for state, variable in zip(
            columns[following].states.tolist(), variables[following], strict=True
        ):
            terms[period, state].append((1.0, variable))
    if process.cycle:
        # Round a cycle one balance follows from the others, and rounding could make them clash.
        del terms[max(terms, key=lambda key: len(terms[key]))]
    model.balance = Constraint(
        list(terms),
        rule=lambda _, *key: _dot(*zip(*terms[key], strict=True)) == 0,
        doc="by period and state: as many runs leave it as reach it",
    )


def _dot(coefficients: Floats | Sequence[float], variables: Sequence[Component]) -> Expr:
    return LinearExpression(
        constant=0.0, linear_coefs=list(map(float, coefficients)), linear_vars=list(variables)
    )
