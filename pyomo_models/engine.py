"""From validated problems to checked results: search, prove, check, and refine if need be."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pyomo_models.checker.verdict import Claim, Verdict, check_chain, check_items
from pyomo_models.conflicts import explain_conflict
from pyomo_models.cycle.accuracy import PRECISIONS
from pyomo_models.papers.general import General
from pyomo_models.papers.single_item import SingleItem
from pyomo_models.problems.base import Problem
from pyomo_models.problems.chain import Chain
from pyomo_models.result import Record, Result
from pyomo_models.search.chains.policy import chain_policy
from pyomo_models.search.chains.search import search_chain
from pyomo_models.search.finding import Finding, Search, run_together
from pyomo_models.search.item import search_item
from pyomo_models.search.proof import prove, solve_globally
from pyomo_models.settings import Settings
from pyomo_models.solvers.interface import OUT_OF_TIME

#: Pyomo is not thread-safe, and translated models are shared.
LOCK = threading.RLock()
#: Terms that today's order may ignore. Shelf life and capacity bind it too.
_WAIVED = ("min_order", "pack_size", "cycle_length", "max_cycle_length")


@dataclass
class Solved:
    """One problem's state on its way to a result."""

    problem: Problem
    finding: Finding
    claim: Claim | None = None
    precision: int = 0


class Engine:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        with LOCK:
            self.optimise, self.scip = settings.solvers()

    def results(self, problems: Sequence[Problem]) -> list[Result]:
        # A time limit is each problem's own, so such problems cannot share a solver call.
        groups = [[p] for p in problems] if self.optimise.solver.time_limit else [problems]
        results = []
        with LOCK:
            for group in groups:
                self.optimise.solver.start_clock()
                states = self.solve(group)
                self._cost_current_orders(states)
                results += [self._result(state) for state in states]
        return results

    def solve(self, problems: Sequence[Problem], *, proving: bool = True) -> list[Solved]:
        states = pending = [Solved(problem, Finding("failed")) for problem in problems]
        for precision in PRECISIONS:
            searches = [self._search(state.problem, precision) for state in pending]
            for state, finding in zip(pending, run_together(searches, self.optimise), strict=True):
                state.finding, state.precision = finding, precision
            objected = self._check(pending)
            if self.scip and proving:
                objected |= self._check([self._proved(s) for s in pending if s.finding.winner])
            # Closed forms that have lost digits can stall a solver, and quadrature then helps.
            pending = [s for s in pending if id(s) in objected or self._may_recover(s)]
            if not pending:
                break
        return states

    def _search(self, problem: Problem, precision: int) -> Search[Finding]:
        if isinstance(problem, Chain):
            method = "fast" if self.settings.solver == "scip" else self.settings.search
            return search_chain(problem, precision, method, self.settings.enumeration)
        assert isinstance(problem, SingleItem)
        return search_item(problem, precision)

    def _may_recover(self, state: Solved) -> bool:
        message = state.finding.message
        stalled = message.startswith("the solver failed") and not message.endswith(OUT_OF_TIME)
        return stalled and not state.precision and not self.settings.solver_options

    def _proved(self, state: Solved) -> Solved:
        problem, scip = state.problem, self.scip
        assert scip
        if isinstance(problem, Chain) and problem.coordination == "independent":
            state.finding.warnings.append(
                "SCIP was not run: an independent chain is a sequence of separate decisions, "
                "with no joint optimum to bound. IPOPT solved it."
            )
            return state
        method = solve_globally if self.settings.solver == "scip" else prove
        state.finding = method(problem, state.finding, state.precision, self.optimise, scip)
        return state

    def _check(self, states: list[Solved]) -> set[int]:
        """Draw up each winner's claim, fail those that the checker objects to, and return them."""
        items, verdicts = [], []
        for state in states:
            state.claim = _claim(state)
            if state.claim is None or state.problem.form == "published":
                continue
            if isinstance(state.problem, Chain):
                verdicts.append((state, check_chain(state.problem, state.claim)))
            else:
                items.append(state)
        problems: list[Any] = [state.problem for state in items]
        claims: list[Any] = [state.claim for state in items]
        verdicts += zip(items, check_items(problems, claims), strict=True)
        return {id(state) for state, verdict in verdicts if not _accept(state, verdict)}

    def _cost_current_orders(self, states: list[Solved]) -> None:
        """Today's policy is the best one that orders today's quantity."""
        asking = [
            (state, state.problem.item)
            for state in states
            if state.claim and isinstance(state.problem, SingleItem)
            if state.problem.item.current_order_quantity
        ]
        for waived in ((), _WAIVED[:2], _WAIVED):
            todays = [_ordering_as_today(item.to_mapping(), waived) for _, item in asking]
            unsettled = []
            for (state, item), today in zip(asking, self.solve(todays, proving=False), strict=True):
                if today.claim:
                    _record_saving(state, today.claim, [n for n in waived if getattr(item, n)])
                elif today.finding.status == "infeasible" and waived != _WAIVED:
                    unsettled.append((state, item))
                else:
                    reason = self._message(today).replace(
                        "order_quantity", "current_order_quantity"
                    )
                    state.finding.warnings.append(f"Today's order cannot be costed: {reason}.")
            asking = unsettled
            if not asking:
                break

    def _message(self, state: Solved) -> str:
        if state.finding.message or state.finding.status != "infeasible":
            return state.finding.message
        assert isinstance(state.problem, SingleItem)

        def is_infeasible(problem: General) -> bool:
            return run_together([search_item(problem, 0)], self.optimise)[0].status == "infeasible"

        if state.problem.form == "published" or state.problem.per_cycle:
            return "no policy meets the model's terms" + " and the hook's" * bool(
                self.settings.hook
            )
        return explain_conflict(state.problem.item, is_infeasible, bool(self.settings.hook))

    def _result(self, state: Solved) -> Result:
        problem, finding, claim = state.problem, state.finding, state.claim
        sense = problem.sense
        sign = -1.0 if sense == "profit" else 1.0
        regions = [
            Record(name=name, status=status, objective=None if value is None else sign * value)
            for name, status, value in finding.regions
        ]
        answer: dict[str, Any] = {}
        if claim and finding.winner:
            answer = {
                "objective": claim.objective,
                "proof": "local",
                "region": finding.winner.subproblem.region,
                "policy": dict(claim.policy),
                "costs": Record(claim.costs),
                "margin": finding.winner.read.get("margin"),
                **finding.details,
            }
            if sense == "profit" and claim.objective < 0:
                finding.warnings.append("Even this policy loses money; selling nothing is better.")
        return Result(
            name=problem.name,
            model=problem.model,
            form=problem.form,
            solver=self.settings.solver,
            status=finding.status,
            message=self._message(state),
            warnings=list(dict.fromkeys([*finding.warnings, *problem.notes()])),
            sense=sense,
            regions=regions,
            **answer,
        )


def _claim(state: Solved) -> Claim | None:
    problem, winner = state.problem, state.finding.winner
    if winner is None:
        return None
    if isinstance(problem, Chain):
        return Claim(winner.value, *chain_policy(problem, winner.read))
    assert isinstance(problem, SingleItem)
    policy, costs, warnings = problem.report(winner.read)
    state.finding.warnings += warnings
    return Claim(-winner.value if problem.sense == "profit" else winner.value, policy, costs)


def _accept(state: Solved, verdict: Verdict) -> bool:
    assert state.claim
    if verdict.objection:
        message = f"the checker rejects the solver's policy: {verdict.objection}"
        state.finding = replace(state.finding, status="failed", message=message, winner=None)
        state.claim = None
    elif verdict.reorder:
        state.claim = state.claim._replace(policy={**state.claim.policy, **verdict.reorder})
    return not verdict.objection


def _ordering_as_today(given: Mapping[str, Any], waived: Sequence[str]) -> General:
    kept = {name: value for name, value in given.items() if name not in waived}
    return General.model_validate(kept | {"order_quantity": kept.pop("current_order_quantity")})


def _record_saving(state: Solved, today: Claim, waived: list[str]) -> None:
    assert state.claim
    saving = today.objective - state.claim.objective
    saving = -saving if state.problem.sense == "profit" else saving
    state.finding.details |= {"current_objective": today.objective, "saving": saving}
    if waived:
        state.finding.warnings.append(
            f"Today's order is costed without {' and '.join(waived)}, which it does not keep."
        )
