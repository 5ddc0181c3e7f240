"""The base of the kinds that are solved as NLPs.

A subclass writes its search for one problem, as a coroutine. `NonlinearKind.optimise` then takes
all the problems through these steps together:

1. Solve for inputs that were given indirectly, such as the decay rate from a waste share.
2. Run the searches.
3. Have IPOPT confirm each optimum that only SQP has reached, or else search again without SQP.
4. Check each plan. If SCIP is the solver, have it solve in ranges around that plan.
5. Repeat from step 2 with finer quadrature, for the plans that the checker has rejected.
6. Prove each optimum global, and give the evidence for it, if those are wanted.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Generic, NamedTuple, cast

from pyomo_models.common.untyped import Block
from pyomo_models.engine.job import Finding, Job, P, PlanT, PolicyT, RegionOutcome
from pyomo_models.engine.kind import Kind
from pyomo_models.engine.settings import Settings
from pyomo_models.errors import InputError
from pyomo_models.messages import method_warnings
from pyomo_models.nonlinear.coroutines import Search, concurrently, guarded, run
from pyomo_models.nonlinear.evidence import EvidenceScope, evidence_at, without_evidence
from pyomo_models.nonlinear.instances import customised
from pyomo_models.nonlinear.optimiser import Optimiser
from pyomo_models.nonlinear.scip_search import solve_globally
from pyomo_models.nonlinear.scope import ProofScope
from pyomo_models.nonlinear.subproblem import Candidate, Subproblem
from pyomo_models.solvers.backends.bonmin import Bonmin
from pyomo_models.solvers.backends.interface import ModelClass
from pyomo_models.solvers.backends.ipopt import Ipopt
from pyomo_models.solvers.backends.scip import Scip
from pyomo_models.solvers.termination import OUT_OF_TIME, StopReason
from pyomo_models.solvers.time_limit import DEFAULT_SECONDS, Clock, OutOfTime

#: Precision 0 is the cheapest way to compute the integrals that usually agrees with the checker.
_PRECISIONS = range(4)


class Solvers(NamedTuple):
    """The solvers that a set of settings leads to."""

    settings: Settings
    optimiser: Optimiser
    #: SCIP, if it is to solve the problems after the local search.
    scip: Scip | None = None

    @classmethod
    def of(cls, settings: Settings) -> "Solvers":
        """Raises SolverError if the chosen solver takes no nonlinear model."""
        is_proving = settings.prove and settings.solver != "scip"
        # With a proof, the time limit is the proof's and the local search has none.
        clock = Clock(None if is_proving else settings.time_limit)
        chosen = settings.choice.backend(ModelClass.NLP, clock)
        if not isinstance(chosen, Scip):
            return cls(settings, Optimiser(chosen, settings.hook))
        # SCIP needs finite ranges, which a local search provides.
        local = Optimiser(Ipopt("ipopt", clock=clock), settings.hook, Bonmin("bonmin", clock=clock))
        scip_clock = Clock(settings.time_limit or DEFAULT_SECONDS)
        return cls(settings, local, Scip("scip", chosen.options, scip_clock, settings.gap))

    @property
    def clock(self) -> Clock:
        return self.optimiser.solver.clock


@dataclass
class NonlinearJob(Job[P, PlanT, PolicyT]):
    #: The precision of the quadrature that the job was last solved with.
    precision: int = 0


class Calibrates(ABC, Generic[P]):
    """A kind whose problems may give an input indirectly."""

    @abstractmethod
    def calibrate(self, problem: P) -> Search[P]:
        """Solve for that input, and return the problem with it. Raises InputError."""

    def calibration(self, problem: P) -> Search[Finding[P]]:
        """Calibrate, with the calibrated problem as the plan of the finding."""
        return Finding("optimal", plan=(yield from self.calibrate(problem)))

    def calibrated(self, problem: P) -> P:
        """Calibrate one problem at once, with the default solver. Raises InputError."""
        finding = run(guarded(self.calibration(problem)), Solvers.of(Settings()).optimiser)
        if finding.plan is None:
            raise InputError(finding.message)
        return finding.plan


class Provable(ABC, Generic[P]):
    """A kind whose plan is a point of one NLP, so that its optimality can be shown."""

    #: Whether the problem states its own ranges, so that a proof needs no plan to start from.
    has_own_ranges: ClassVar[bool] = False

    def obstacle(self, problem: P) -> str:
        """Return the reason why this problem's plan is not a point of one NLP, or ""."""
        return ""

    @abstractmethod
    def evidence_scope(self, problem: P, winner: Candidate) -> EvidenceScope:
        """Name the decisions and the limits of the winner's region."""

    @abstractmethod
    def proof_scope(self, problem: P, winner: Candidate | None, precision: int) -> ProofScope:
        """Return the regions to bound. `winner` is None only if the kind `has_own_ranges`."""


class NonlinearKind(Kind[P, PlanT, PolicyT]):
    #: Why a kind that is not `Provable` gets no proof.
    why_unproven: ClassVar[str]

    @abstractmethod
    def search(self, problem: P, precision: int, solvers: Solvers) -> Search[Finding[PlanT]]:
        """Find the best plan for one problem."""

    @abstractmethod
    def models_of(
        self, job: NonlinearJob[P, PlanT, PolicyT], region: str | None, solvers: Solvers
    ) -> dict[str, Block]:
        """Do the work of `models` for a problem that has been solved."""

    def solve(
        self, problems: Sequence[P], settings: Settings
    ) -> list[NonlinearJob[P, PlanT, PolicyT]]:
        solvers = Solvers.of(settings)
        # A time limit is each problem's own, so such problems cannot share a call to the solver.
        batches = [[problem] for problem in problems] if solvers.clock.limit else [problems]
        jobs = []
        for batch in batches:
            solvers.clock.start()
            jobs += self.solve_batch(batch, solvers)
        for job in jobs:
            job.finding.regions = [self._with_policy(job, one) for one in job.finding.regions]
        return jobs

    def _with_policy(self, job: Job[P, PlanT, PolicyT], region: RegionOutcome) -> RegionOutcome:
        # The winner's policy is the result's own.
        if region.plan is None or (job.claim and job.claim.region == region.name):
            return region
        return region._replace(policy=self.claim(job.problem, cast(PlanT, region.plan)).policy)

    def models(self, problem: P, region: str | None, settings: Settings) -> dict[str, Block]:
        solvers = Solvers.of(settings)
        (job,) = self.optimise([problem], solvers)
        return self.models_of(job, region, solvers)

    def solve_batch(
        self, problems: Sequence[P], solvers: Solvers
    ) -> list[NonlinearJob[P, PlanT, PolicyT]]:
        """Solve problems under one clock.

        A subclass extends this with what needs further solves.
        """
        return self.optimise(problems, solvers)

    def optimise(
        self, problems: Sequence[P], solvers: Solvers, *, is_final: bool = True
    ) -> list[NonlinearJob[P, PlanT, PolicyT]]:
        """Find and check each plan. One that is not final is neither confirmed nor proven."""
        jobs: list[NonlinearJob[P, PlanT, PolicyT]] = [
            NonlinearJob(p, solvers.settings.solver) for p in problems
        ]
        self._calibrate([job for job in jobs if not job.problem.is_settled], solvers)
        pending = [job for job in jobs if job.problem.is_settled]
        for precision in _PRECISIONS:
            if not pending:
                break
            for job in pending:
                job.precision = precision
            try:
                is_rejected = self._attempt(pending, solvers, is_final)
            except OutOfTime:
                for job in pending:
                    job.finding, job.claim = Finding("failed", str(OUT_OF_TIME)), None
                break
            pending = [
                job
                for job, rejected in zip(pending, is_rejected, strict=True)
                if rejected or self._may_recover(job, solvers.settings)
            ]
        for job in jobs if is_final else ():
            if solvers.settings.prove and not solvers.scip:
                self._prove(job, solvers)
            if solvers.settings.evidence and job.claim:
                self._add_evidence(job, solvers.optimiser)
        return jobs

    def _calibrate(self, jobs: list[NonlinearJob[P, PlanT, PolicyT]], solvers: Solvers) -> None:
        if not isinstance(self, Calibrates):
            return
        searches = [guarded(self.calibration(job.problem)) for job in jobs]
        try:
            findings = run(concurrently(searches), solvers.optimiser)
        except OutOfTime:
            findings = [Finding("failed", str(OUT_OF_TIME)) for _ in jobs]
        for job, finding in zip(jobs, findings, strict=True):
            if finding.plan is None:
                job.finding = cast(Finding[PlanT], finding)
            else:
                job.problem = finding.plan

    def _attempt(
        self, jobs: list[NonlinearJob[P, PlanT, PolicyT]], solvers: Solvers, is_final: bool
    ) -> list[bool]:
        """Take the jobs through steps 2 to 4, and flag those that the checker rejects."""
        self._search(jobs, solvers, solvers.optimiser)
        if is_final:
            doubted = self._unconfirmed(jobs, solvers.optimiser)
            self._search(doubted, solvers, replace(solvers.optimiser, uses_sqp=False))
        is_rejected = self.review(jobs)
        if solvers.scip and is_final:
            for index, job in enumerate(jobs):
                if job.claim and (provable := self._provable(job)):
                    finding = cast(Finding[Candidate], job.finding)
                    scope = provable.proof_scope(job.problem, finding.plan, job.precision)
                    solved = solve_globally(scope, finding, solvers.optimiser, solvers.scip)
                    job.finding = cast(Finding[PlanT], solved)
                    (is_rejected[index],) = self.review([job])
        return is_rejected

    def _search(
        self, jobs: list[NonlinearJob[P, PlanT, PolicyT]], solvers: Solvers, optimiser: Optimiser
    ) -> None:
        searches = [guarded(self.search(job.problem, job.precision, solvers)) for job in jobs]
        for job, finding in zip(jobs, run(concurrently(searches), optimiser), strict=True):
            job.finding = finding

    def _unconfirmed(
        self, jobs: list[NonlinearJob[P, PlanT, PolicyT]], optimiser: Optimiser
    ) -> list[NonlinearJob[P, PlanT, PolicyT]]:
        """Return the jobs at whose optimum IPOPT does not converge.

        A plan that is not a single candidate comes from IPOPT, or its own search confirms it.
        """
        won = [(job, job.finding.plan) for job in jobs if isinstance(job.finding.plan, Candidate)]
        flags = optimiser.confirmed([winner for _, winner in won])
        return [job for (job, _), is_confirmed in zip(won, flags, strict=True) if not is_confirmed]

    def _provable(self, job: NonlinearJob[P, PlanT, PolicyT]) -> Provable[P] | None:
        """Return the kind if it can bound this job. Otherwise warn why it cannot."""
        if not isinstance(self, Provable):
            job.finding.warnings.append(method_warnings.NO_PROOF_TRIED(reason=self.why_unproven))
        elif obstacle := self.obstacle(job.problem):
            job.finding.warnings.append(method_warnings.NO_PROOF_TRIED(reason=obstacle))
        else:
            return self
        return None

    def _prove(self, job: NonlinearJob[P, PlanT, PolicyT], solvers: Solvers) -> None:
        from pyomo_models.nonlinear.proof import Proof, ProofTask

        # A plan that the local search has missed may still lie in the problem's own ranges.
        may_find_plan = isinstance(self, Provable) and self.has_own_ranges
        is_missing = may_find_plan and job.finding.status in ("infeasible", "failed")
        if job.finding.is_only_local or not (job.claim or is_missing):
            return
        if not (provable := self._provable(job)):
            return

        def is_confirmed(found: Candidate) -> bool:
            trial: Job[P, PlanT, PolicyT] = Job(job.problem, job.solver)
            trial.finding.plan = cast(PlanT, found)
            return not self.review([trial])[0]

        precisions = _PRECISIONS[job.precision if job.claim else 0 :]
        task = ProofTask(partial(provable.proof_scope, job.problem), precisions, is_confirmed)
        settings = solvers.settings
        clock = Clock(settings.time_limit or DEFAULT_SECONDS)
        proof = Proof(task, solvers.optimiser, clock, settings.gap)
        job.finding = cast(Finding[PlanT], proof.run(cast(Finding[Candidate], job.finding)))
        self.review([job])

    def _add_evidence(self, job: NonlinearJob[P, PlanT, PolicyT], optimiser: Optimiser) -> None:
        assert isinstance(self, Provable)
        winner = cast(Candidate, job.finding.plan)
        if obstacle := self.obstacle(job.problem):
            job.finding.details["evidence"] = without_evidence(f"No test was made: {obstacle}.")
            return
        scope = self.evidence_scope(job.problem, winner)
        posed = customised(scope.region, optimiser.hook) if optimiser.hook else scope.region
        job.finding.details["evidence"] = evidence_at(scope, posed, winner.solution)

    def _may_recover(self, job: NonlinearJob[P, PlanT, PolicyT], settings: Settings) -> bool:
        """Closed forms that have lost digits can stall a solver, and quadrature then helps."""
        termination = job.finding.termination
        has_stalled = termination is not None and termination.reason is not StopReason.OUT_OF_TIME
        return has_stalled and job.precision == 0 and not settings.solver_options


def named_regions(regions: list[Subproblem], wanted: str | None) -> list[Subproblem]:
    names = [region.region for region in regions]
    if not regions:
        raise InputError("the problem's terms contradict each other, so it has no region to build")
    if wanted is not None and wanted not in names:
        raise InputError(
            f"there is no region {wanted!r}; choose from {', '.join(map(repr, names))}"
        )
    return [region for region in regions if wanted in (None, region.region)]
