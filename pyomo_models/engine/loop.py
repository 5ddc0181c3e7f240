"""From validated problems to checked results: search, confirm, prove, check and refine."""

import threading
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from pyomo_models.engine.job import Job
from pyomo_models.engine.kind import Kind
from pyomo_models.engine.settings import Settings
from pyomo_models.nonlinear.coroutines import Finding, Search, concurrently, guarded, run
from pyomo_models.nonlinear.optimiser import Optimiser
from pyomo_models.nonlinear.proof import prove, solve_globally
from pyomo_models.problems.base import Problem
from pyomo_models.result import Result
from pyomo_models.solvers import interrupts
from pyomo_models.solvers.milp import LinearSolver
from pyomo_models.solvers.selection import make_solver
from pyomo_models.solvers.termination import OUT_OF_TIME, StopReason
from pyomo_models.solvers.time_limit import OutOfTime

#: Pyomo is not thread-safe, and translated models are shared.
LOCK = threading.RLock()
#: Precision 0 is the cheapest way to compute the integrals that usually agrees with the checker.
_PRECISIONS = range(4)


class Engine:
    def __init__(self, settings: Settings, kind_of: Callable[[Any], Kind[Any]]) -> None:
        self.settings, self.kind_of = settings, kind_of
        with LOCK, interrupts.deferred():
            self.optimise, self.scip, self._refusal = settings.solvers()
        self.clock = self.optimise.solver.clock

    @cached_property
    def linear(self) -> LinearSolver | None:
        return self.settings.linear_solver()

    def results(self, problems: Sequence[Problem]) -> list[Result]:
        is_linear = all(self.kind_of(problem).is_linear for problem in problems)
        if self._refusal and not is_linear:
            raise self._refusal
        if self.scip and not is_linear:
            make_solver("scip")  # before any work, if it is not installed
        # A time limit is each problem's own, so such problems cannot share a solver call.
        groups = [[problem] for problem in problems] if self.clock.limit else [problems]
        results = []
        with LOCK, interrupts.deferred():
            for group in groups:
                self.clock.start()
                jobs = self.solve(group)
                for kind, own in _by_kind(jobs).items():
                    kind.conclude(own, self)
                results += [job.to_result(self._solver_of(job)) for job in jobs]
        return results

    def _solver_of(self, job: Job) -> str:
        return self.linear.name if job.kind.is_linear and self.linear else self.settings.solver

    def solve(self, problems: Sequence[Problem], *, is_final: bool = True) -> list[Job]:
        """What is not final only serves as a comparison: it is checked, but not proven."""
        jobs = [Job(problem, self.kind_of(problem)) for problem in problems]
        pending = self.settle(jobs)
        for precision in _PRECISIONS:
            for job in pending:
                job.precision = precision
            try:
                self._search(pending, self.optimise)
                if is_final:
                    self._confirm(pending)
                rejected = self._check(pending)
                if self.scip and is_final:
                    rejected |= self._check([self._proved(job) for job in pending if job.claim])
            except OutOfTime:
                for job in pending:
                    job.finding, job.claim = Finding("failed", str(OUT_OF_TIME)), None
                break
            pending = [job for job in pending if id(job) in rejected or self._may_recover(job)]
            pending = [job for job in pending if not job.kind.is_linear]  # it has no integrals
            if not pending:
                break
        return jobs

    def settle(self, jobs: list[Job]) -> list[Job]:
        """Give each job its settled problem, and return those that have one."""

        def settling(job: Job) -> Search[Finding]:
            job.problem = yield from job.kind.settle(job.problem)
            return job.finding

        unsettled = [job for job in jobs if not job.problem.is_settled]
        try:
            findings = run(
                concurrently([guarded(settling(job)) for job in unsettled]), self.optimise
            )
        except OutOfTime:
            findings = [Finding("failed", str(OUT_OF_TIME)) for _ in unsettled]
        for job, finding in zip(unsettled, findings, strict=True):
            job.finding = finding
        return [job for job in jobs if job.problem.is_settled]

    def _search(self, jobs: list[Job], optimise: Optimiser) -> None:
        searches = [guarded(job.kind.search(job.problem, job.precision, self)) for job in jobs]
        for job, finding in zip(jobs, run(concurrently(searches), optimise), strict=True):
            job.finding = finding

    def _confirm(self, jobs: list[Job]) -> None:
        """Have IPOPT converge at each winner, or else search again with IPOPT alone."""
        won = [(job, job.finding.winner) for job in jobs if job.finding.winner]
        flags = self.optimise.confirmed([winner for _, winner in won])
        doubted = [
            job for (job, _), is_confirmed in zip(won, flags, strict=True) if not is_confirmed
        ]
        self._search(doubted, replace(self.optimise, uses_newton=False))

    def _may_recover(self, job: Job) -> bool:
        """Closed forms that have lost digits can stall a solver, and quadrature then helps."""
        termination = job.finding.termination
        is_stalled = termination is not None and termination.reason is not StopReason.OUT_OF_TIME
        return is_stalled and not job.precision and not self.settings.solver_options

    def _proved(self, job: Job) -> Job:
        assert self.scip
        plan = job.kind.proof_plan(job)
        if isinstance(plan, str):
            if plan:
                job.finding.warnings.append(plan)
        else:
            method = solve_globally if self.settings.solver == "scip" else prove
            job.finding = method(plan, job.finding, self.optimise, self.scip)
        return job

    def _check(self, jobs: list[Job]) -> set[int]:
        """Draw up each winner's claim, fail those that the checker objects to, and return them."""
        for job in jobs:
            job.claim = job.kind.claim(job.problem, job.finding) if job.finding.has_answer else None
        # A published form breaks the stock equations on purpose.
        claimed = [job for job in jobs if job.claim and job.problem.form != "published"]
        rejected = set()
        for kind, own in _by_kind(claimed).items():
            claims: list[Any] = [job.claim for job in own]
            reviews = kind.check([job.problem for job in own], claims)
            rejected |= {id(job) for job, r in zip(own, reviews, strict=True) if not job.accept(r)}
        return rejected


def _by_kind(jobs: Sequence[Job]) -> dict[Kind[Any], list[Job]]:
    groups = defaultdict(list)
    for job in jobs:
        groups[job.kind].append(job)
    return groups
