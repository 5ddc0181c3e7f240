"""Checks a policy against the file's own equations. It shares only the parser with the model."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from pyomo_models.checker.review import Claim, Review, differs, first_objection
from pyomo_models.equations.nodes import ZERO, Node, bare, walk
from pyomo_models.equations.statement import Statement
from pyomo_models.kinds.own.check_run import Run
from pyomo_models.kinds.own.check_steps import UndefinedError
from pyomo_models.kinds.own.problem import CaseData, OwnPolicy, OwnProblem

#: The objective may also differ by this share of its terms' sizes, which cancel in a small profit.
_ROUNDING = 1e-9
#: A constraint may always be missed by this amount.
_ABSOLUTE_TOLERANCE = 1e-12
#: The step of a finite difference in a stock's start, as a share of its peak.
_NUDGE = 1e-4
#: An equation that holds to this share of the tolerance passes, as the integration is no finer.
_STRICTEST_SHARE = 2e-3


class Opening(NamedTuple):
    """What one scenario needs beyond the decisions, in order to be run."""

    starts: Mapping[str, float]
    feedback: Sequence[float]


def case_of(problem: OwnProblem, policy: Mapping[str, object]) -> CaseData:
    return next(one for one in problem.cases if one.statement.case == policy.get("case", ""))


def runs_of(
    case: CaseData, decisions: Mapping[str, float], openings: Mapping[str, Opening]
) -> dict[str, Run]:
    return {
        scenario: Run(case.statement, {**case.values_in(scenario), **decisions}, *opening)
        for scenario, opening in openings.items()
    }


def objective_of(case: CaseData, runs: Mapping[str, Run]) -> float:
    return sum(w * runs[name].value(case.statement.objective) for name, w in case.weights.items())


def reported(statement: Statement, run: Run) -> dict[str, float | None]:
    """Return the formulas. One that the objective does not need may have no value."""
    values: dict[str, float | None] = {}
    for name, tree in statement.reported.items():
        try:
            values[name] = run.value(tree) if math.isfinite(run.value(tree)) else None
        except UndefinedError:
            values[name] = None
    return values


def excess(run: Run, relation: Node) -> tuple[float, float]:
    """Return a constraint's left side less its right, and the size to judge that by."""
    left, right = map(bare, relation.args)
    for level, other, sign in ((left, right, 1), (right, left, -1)):
        if level.op == "level" and other is ZERO:
            # Near a run-out the level says little, and its root says how far off the time is.
            remainder = run.remainders.get((level.value, bare(level.args[0])))
            if remainder is not None:
                return sign * remainder, 1.0
    return run.value(left) - run.value(right), run.size(left) + run.size(right)


def violations(
    case: CaseData, decisions: Mapping[str, float], runs: Mapping[str, Run], tolerance: float
) -> Iterator[str]:
    for name, (lower, upper) in case.ranges.items():
        level, slack = decisions[name], tolerance * max(abs(lower), abs(upper))
        if not lower - slack <= level <= upper + slack:
            yield f"{name} is {level:.7g}, outside its range of {lower:.7g} to {upper:.7g}"
        if case.statement.decisions[name].is_whole and level != round(level):
            yield f"{name} is {level:.7g}, which is not whole"
    for scenario, run in runs.items():
        where = f" with the {scenario} values" if scenario else ""
        yield from (text + where for text in _broken_terms(case.statement, run, tolerance))


def _broken_terms(statement: Statement, run: Run, tolerance: float) -> Iterator[str]:
    for stock, ends in run.ends.items():
        for k, (start, end) in enumerate(pairwise([0.0, *ends]), 1):
            if end < start - tolerance * max(ends):
                yield f"phase {k} of {stock} ends at {end:.7g}, before it begins at {start:.7g}"
    for (stock, until), remainder in run.least_remainders.items():
        if remainder < -tolerance:
            yield f"{stock} runs out before {until}"
    for name, relation in statement.constraints.items():
        over, size = excess(run, relation)
        missed = {"==": abs(over), "<=": over, ">=": -over}[relation.op]
        if not missed <= tolerance * size + _ABSOLUTE_TOLERANCE:
            left, right = map(run.value, relation.args)
            yield f"{name} ({relation}) is broken, with {left:.7g} against {right:.7g}"
    for tree in statement.feedback:
        assumed, found = run.value(tree), run.computed(tree)
        if not abs(assumed - found) <= tolerance * run.size(tree):
            yield f"{tree} is taken as {assumed:.9g}, but comes to {found:.9g}"


def _misplaced_starts(
    case: CaseData, decisions: Mapping[str, float], scenario: str, run: Run, tolerance: float
) -> Iterator[str]:
    """Judge an equation such as I(T) == 0 by how far off it shows the stock's start to be.

    A stock that sells or decays much faster when it is large ends near 0 from many starts.
    """
    for name, relation in case.statement.constraints.items():
        left, right = map(bare, relation.args)
        level, target = (left, right) if left.op == "level" else (right, left)
        if relation.op != "==" or level.op != "level" or target.stocks:
            continue
        over, size = excess(run, relation)
        if abs(over) <= _STRICTEST_SHARE * tolerance * size + _ABSOLUTE_TOLERANCE:
            continue
        starts, stock = dict(run.starts), level.value
        starts[stock] += _NUDGE * run.peaks[stock]
        opening = Opening(starts, list(map(run.value, case.statement.feedback)))
        nudged = runs_of(case, decisions, {scenario: opening})[scenario]
        slope = abs(excess(nudged, relation)[0] - over) / _NUDGE
        if abs(over) > tolerance * slope:
            yield f"{name} ({relation}) needs another {stock}(0) than {run.starts[stock]:.9g}"


def check_claim(problem: OwnProblem, claim: Claim[OwnPolicy], tolerance: float) -> Review:
    case, openings = case_of(problem, claim.policy), claim.witness
    assert isinstance(openings, dict)
    statement = case.statement
    decisions = {name: claim.policy[name] for name in statement.decisions}
    try:
        runs = runs_of(case, decisions, openings)
        found = {"objective": objective_of(case, runs)}
        rounding = _ROUNDING * runs[""].size(statement.objective)
        allowed = tolerance * abs(found["objective"]) + rounding
        objections = [
            *violations(case, decisions, runs, tolerance),
            differs({"objective": claim.objective}, found, ["objective"], allowed),
        ]
        for scenario, run in runs.items():
            objections += _misplaced_starts(case, decisions, scenario, run, tolerance)
        formulas = reported(statement, runs[""])
    except ArithmeticError as error:
        return Review(str(error))
    # The model's figure is kept where the two agree, as it has no noise around an exact 0.
    corrections = {
        name: value
        for name, value in formulas.items()
        if value is None
        or claim.policy[name] is None
        or abs(value - claim.policy[name]) > tolerance * runs[""].size(statement.reported[name])
    }
    return Review(first_objection(objections), corrections)


def undefined_part(problem: OwnProblem) -> str:
    """Name the key of an expression that has no value at any of several policies, or return ""."""
    case, mistakes = problem.cases[0], []
    statement = case.statement
    for share, start in ((0.5, 1e3), (0.1, 1.0), (0.9, 1e6)):
        decisions = {name: low + share * (high - low) for name, (low, high) in case.ranges.items()}
        opening = Opening(dict.fromkeys(statement.stocks, start), [start] * len(statement.feedback))
        try:
            for run in runs_of(case, decisions, dict.fromkeys(case.weights, opening)).values():
                for tree in (statement.objective, *statement.constraints.values()):
                    run.value(tree)
        except UndefinedError as error:
            mistakes.append(error)
        except ArithmeticError:
            mistakes.append(UndefinedError(None, "a stock grows too large"))
        else:
            return ""
    return (
        f"{_key_of(statement, mistakes[0].tree)}: {mistakes[0]}, and no start that was tried has a "
        "value; correct it, or narrow the decisions' ranges"
    )


def _key_of(statement: Statement, part: Node | None) -> str:
    goal = "maximise" if statement.is_maximised else "minimise"
    entries = {f"formulas.{name}": tree.args for name, tree in statement.formulas.items()}
    entries |= {f"constraints.{name}": (tree,) for name, tree in statement.constraints.items()}
    for stock, phases in statement.stocks.items():
        entries |= {f"stocks.{stock}[{k}]": phase for k, phase in enumerate(phases, 1)}
    for key, trees in (entries | {goal: (statement.objective,)}).items():
        if part and part in walk(trees, lambda tree: tree.op != "formula"):
            return key
    return "stocks"
