"""The checker's account of a policy that the user supplies.

A policy names only decisions and formulas. The stocks' starts, and any decisions that it leaves
out, are solved for from the file's equations in their order, and then from the formulas it gives.
"""

from collections.abc import Callable, Mapping

import numpy as np
from scipy.optimize import least_squares

from pyomo_models.checker.evaluation import POINTS, Evaluation
from pyomo_models.common.arrays import Floats
from pyomo_models.equations.linking import at_key, nearest
from pyomo_models.equations.model_file import plain_number
from pyomo_models.errors import InputError
from pyomo_models.kinds.own.check import (
    Opening,
    excess,
    objective_of,
    reported,
    runs_of,
    violations,
)
from pyomo_models.kinds.own.check_run import Run
from pyomo_models.kinds.own.problem import CaseData, OwnProblem
from pyomo_models.result import Policy, Record, Sense

_STEP = 1e-5
_FIRST_LEVEL = 100.0
#: The test of the gradient is absolute. On residuals this large, only an exact root passes it.
_MAGNIFIED = 1e20


class CompletionError(InputError):
    """The policy leaves something open, or solving for its starts has failed."""


def evaluate_policy(
    problem: OwnProblem,
    policy: Policy,
    tolerance: float,
    openings: Mapping[str, Opening] | None = None,
) -> Evaluation:
    """With no `case` in the policy, take the best case that it fits. Raises InputError.

    `openings` are those of a solve with the same decisions, which then need no search.
    """
    cases = [c for c in problem.cases if policy.get("case") in (None, c.statement.case)]
    if not cases:
        raise InputError(f"the policy's case is not one of {', '.join(problem.file.cases)}")
    known = [name for c in cases for name in (*c.statement.decisions, *c.statement.reported)]
    known += [f"{stock}(0)" for stock in cases[0].statement.stocks]
    given = {}
    for name, value in policy.items():
        if name not in (*known, "case"):
            cure = (
                f"did you mean {m}?" if (m := nearest(name, known)) else f"use {', '.join(known)}"
            )
            raise InputError(f"the policy's {name} is not a decision or a formula; {cure}")
        if name != "case" and value is not None:
            with at_key(f"the policy's {name}"):
                given[name] = plain_number(value)
    try:
        completions = (_Completion(case, given) for case in cases)
        accounts = [one.account(problem.sense, tolerance, openings) for one in completions]
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        raise CompletionError(f"the policy cannot be evaluated: {error}; change it") from None
    sign = -1 if problem.sense == "profit" else 1
    return min(accounts, key=lambda one: (len(one.violations), sign * one.objective))


class _Completion:
    def __init__(self, case: CaseData, given: Mapping[str, float]) -> None:
        self._case, self._statement = case, case.statement
        fixed = {name: lower for name, (lower, upper) in case.ranges.items() if lower == upper}
        self._given = {**fixed, **given}
        self._missing = [name for name in case.ranges if name not in self._given]
        stocks = self._statement.stocks
        #: The stocks of each scenario whose starts are unknown. A start that is given is that of
        #: the middle, like the formulas.
        self._stocks = {
            scenario: [name for name in stocks if scenario or f"{name}(0)" not in given]
            for scenario in case.weights
        }

    def _unpacked(self, x: Floats) -> tuple[dict[str, float], dict[str, Run]]:
        values, statement = iter(x.tolist()), self._statement
        decisions = {
            n: next(values) if n in self._missing else self._given[n] for n in self._case.ranges
        }
        openings = {}
        for scenario, unknown in self._stocks.items():
            starts = {
                stock: next(values) if stock in unknown else self._given[f"{stock}(0)"]
                for stock in statement.stocks
            }
            openings[scenario] = Opening(starts, [next(values) for _ in statement.feedback])
        return decisions, runs_of(self._case, decisions, openings)

    def _packed(self, openings: Mapping[str, Opening]) -> Floats:
        """Undo `_unpacked`, for a policy that has all the decisions."""
        values: list[float] = []
        for scenario, unknown in self._stocks.items():
            starts, feedback = openings[scenario]
            values += [*(starts[stock] for stock in unknown), *feedback]
        return np.array(values)

    def _residuals(self, x: Floats) -> Floats:
        statement, runs = self._statement, self._unpacked(x)[1]
        equations = [one for one in statement.constraints.values() if one.op == "=="]
        residuals = []
        for run in runs.values():
            residuals += [run.computed(tree) - run.value(tree) for tree in statement.feedback]
            residuals += [excess(run, equation)[0] for equation in equations]
        given = {n: f for n, f in statement.reported.items() if n in self._given}
        return np.array(residuals + [runs[""].value(f) - self._given[n] for n, f in given.items()])

    def _solved(self) -> Floats:
        guesses = [
            sum(self._case.ranges[name]) / 4 + self._case.ranges[name][0] / 2
            for name in self._missing
        ]
        levels = sum(len(own) + len(self._statement.feedback) for own in self._stocks.values())
        x = np.array(guesses + [_FIRST_LEVEL] * levels)
        if not len(x):
            return x
        rows = _independent_rows(self._residuals, x)
        if len(rows) < len(x):
            wanted = ", ".join([*self._missing, *(f"{stock}(0)" for stock in self._stocks[""])])
            raise CompletionError(f"the policy leaves the model open; give more of {wanted}")
        found = least_squares(
            lambda point: _MAGNIFIED * self._residuals(point)[rows],
            x,
            x_scale="jac",
            diff_step=_STEP / 10,
            ftol=1e-15,
            xtol=1e-13,
            gtol=1e-15,
            max_nfev=200,
        )
        solved: Floats = found.x
        return solved

    def account(
        self, sense: Sense, tolerance: float, openings: Mapping[str, Opening] | None
    ) -> Evaluation:
        decisions, runs = self._unpacked(self._packed(openings) if openings else self._solved())
        case, middle = self._case, runs[""]
        label = {"case": case.statement.case} if case.statement.case else {}
        return Evaluation(
            objective_of(case, runs),
            sense,
            Record(label | decisions | reported(case.statement, middle)),
            Record(),
            Record(),
            list(violations(case, decisions, runs, tolerance)),
            lambda: trajectory(middle),
        )


def _independent_rows(residuals: Callable[[Floats], Floats], x: Floats) -> list[int]:
    """Choose the first equations that each settle something more."""
    base = residuals(x)
    steps = np.diag(_STEP * np.where(x == 0, 1.0, np.abs(x)))
    changes = np.array([residuals(x + step) - base for step in steps]).reshape(len(x), -1).T
    rows: list[int] = []
    for k, change in enumerate(changes):
        if np.abs(change).max() > 1e-10 * abs(base[k]):
            trial = changes[[*rows, k]]
            trial = trial / np.abs(trial).max(axis=1, keepdims=True)
            if np.linalg.matrix_rank(trial, tol=1e-6) > len(rows):
                rows.append(k)
    return rows


def trajectory(run: Run) -> dict[str, Floats]:
    """Return each stock's level over time, with a point on both sides of each phase's end."""
    ends = np.array([end for own in run.ends.values() for end in own])
    last = ends.max(initial=0.0)
    times = np.unique([*np.linspace(0, last, POINTS), *ends, *(ends[ends < last] + 1e-12 * last)])
    levels = np.array([run.levels_at(time) for time in times.tolist()]).T
    clock = "t" if "time" in run.ends else "time"
    return {clock: times, **dict(zip(run.ends, levels, strict=True))}
