"""From validated problems to checked results: search, prove, check, and refine if need be."""

import threading
from collections.abc import Sequence
from functools import partial
from typing import Any

from pyomo_models.checker.verdict import check_chain, check_items
from pyomo_models.conflicts import explain_conflict
from pyomo_models.cycle.accuracy import PRECISIONS
from pyomo_models.papers.general import General
from pyomo_models.papers.single_item import SingleItem
from pyomo_models.problems.base import Problem
from pyomo_models.problems.chain import Chain
from pyomo_models.result import Result
from pyomo_models.savings import cost_current_orders
from pyomo_models.search.chains.search import search_chain
from pyomo_models.search.finding import Finding, Search, run_together
from pyomo_models.search.item import search_item
from pyomo_models.search.proof import prove, solve_globally
from pyomo_models.settings import Settings
from pyomo_models.solved import Solved
from pyomo_models.solvers import interrupts
from pyomo_models.solvers.interface import OUT_OF_TIME

#: Pyomo is not thread-safe, and translated models are shared.
LOCK = threading.RLock()


class Engine:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        with LOCK, interrupts.deferred():
            self.optimise, self.scip = settings.solvers()

    def results(self, problems: Sequence[Problem]) -> list[Result]:
        # A time limit is each problem's own, so such problems cannot share a solver call.
        groups = [[p] for p in problems] if self.optimise.solver.time_limit else [problems]
        results = []
        with LOCK, interrupts.deferred():
            for group in groups:
                self.optimise.solver.start_clock()
                states = self.solve(group)
                cost_current_orders(states, partial(self.solve, proving=False), self._message)
                results += [s.to_result(self.settings.solver, self._message(s)) for s in states]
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
            state.claim = state.draw_up_claim()
            if state.claim is None or state.problem.form == "published":
                continue
            if isinstance(state.problem, Chain):
                verdicts.append((state, check_chain(state.problem, state.claim)))
            else:
                items.append(state)
        problems: list[Any] = [state.problem for state in items]
        claims: list[Any] = [state.claim for state in items]
        verdicts += zip(items, check_items(problems, claims), strict=True)
        return {id(state) for state, verdict in verdicts if not state.accept(verdict)}

    def _message(self, state: Solved) -> str:
        if state.finding.message or state.finding.status != "infeasible":
            return state.finding.message
        assert isinstance(state.problem, SingleItem)

        def is_infeasible(problem: General) -> bool:
            return run_together([search_item(problem, 0)], self.optimise)[0].status == "infeasible"

        has_hook = self.settings.hook is not None
        if state.problem.form == "published" or state.problem.per_cycle:
            return "no policy meets the model's terms" + " and the hook's" * has_hook
        return explain_conflict(state.problem.item, is_infeasible, has_hook)
