"""The kind of the general model and of the four single-item papers."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from pyomo_models.checker.evaluation import Evaluation
from pyomo_models.checker.review import Claim, Review
from pyomo_models.common.untyped import Block
from pyomo_models.engine.job import Finding, finding_of
from pyomo_models.engine.kind import Decides, GivesHints, SimplifiesStudies, Sweeps
from pyomo_models.engine.presentation import (
    Advice,
    Cells,
    OrderLine,
    RowMembers,
    Sweep,
)
from pyomo_models.engine.settings import Ranges, Settings
from pyomo_models.errors import InputError
from pyomo_models.kinds.item import TRAITS, presentation
from pyomo_models.kinds.item.calibration import with_decay_rate
from pyomo_models.kinds.item.check import check_items
from pyomo_models.kinds.item.conflicts import explain_conflicts
from pyomo_models.kinds.item.current_policy import Comparison, compare_with_current
from pyomo_models.kinds.item.deciding import OuterSearch, add_levels, decided_levels
from pyomo_models.kinds.item.evaluation import evaluate_item
from pyomo_models.kinds.item.evidence import evidence_scope
from pyomo_models.kinds.item.grain import grain_of
from pyomo_models.kinds.item.problem import General, ItemJob, ItemPolicy, SingleItem
from pyomo_models.kinds.item.proof import proof_scope
from pyomo_models.kinds.item.search import search_item
from pyomo_models.kinds.item.sweep import sweep
from pyomo_models.messages import method_warnings
from pyomo_models.nonlinear.coroutines import Search
from pyomo_models.nonlinear.evidence import EvidenceScope
from pyomo_models.nonlinear.instances import instantiate
from pyomo_models.nonlinear.kind import Calibrates, NonlinearKind, Provable, Solvers, named_regions
from pyomo_models.nonlinear.scope import ProofScope
from pyomo_models.nonlinear.subproblem import Candidate, Point, Subproblem
from pyomo_models.problems.lot import CURRENT_POLICY, Lot
from pyomo_models.result import Answer, Policy, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: An exported model starts this far inside its bounds, because t**shape has no derivative at 0.
_INSIDE = 1e-6


class ItemKind(
    NonlinearKind[SingleItem, Candidate, ItemPolicy],
    Calibrates[SingleItem],
    Provable[SingleItem],
    Decides[SingleItem],
    Sweeps[SingleItem],
    SimplifiesStudies[SingleItem],
    GivesHints,
):
    traits = TRAITS

    def solve_batch(self, problems: Sequence[SingleItem], solvers: Solvers) -> list[ItemJob]:
        jobs = super().solve_batch(problems, solvers)
        explain_conflicts(jobs, solvers.optimiser)
        solved = [(job, job.claim) for job in jobs if job.claim]
        optima = [(job.problem.item, claim) for job, claim in solved]
        for (job, _), current in zip(
            solved, self.compare_with_current(optima, solvers), strict=True
        ):
            job.finding.details.update(current.details)
            job.finding.warnings += current.warnings
        return jobs

    def solve_deciding(
        self, problems: Sequence[SingleItem], ranges: Ranges, settings: Settings
    ) -> list[ItemJob]:
        return [self._decided(problem, ranges, settings) for problem in problems]

    def _decided(self, problem: SingleItem, ranges: Ranges, settings: Settings) -> ItemJob:
        local = replace(settings, prove=False)
        solvers = Solvers.of(local)
        solvers.clock.start()
        try:
            settled = problem if problem.is_settled else self.calibrated(problem)
            base = _without_current_policy(settled)
            search = OuterSearch(
                base, ranges, partial(self.optimise, solvers=solvers, is_final=False)
            )
            search.run()
        except InputError as error:
            return ItemJob(problem, settings.solver, finding_of(error))
        failure = search.failure
        if failure and (search.best is None or failure.status == "unbounded"):
            return ItemJob(problem, settings.solver, failure)
        assert search.best
        levels, chosen = search.best
        (job,) = self.solve([chosen], local)
        add_levels(job, levels, ranges)
        if failure and failure.status == "failed":
            job.finding.warnings.append(method_warnings.VALUES_NOT_TRIED(reason=failure.message))
        if base is not settled:
            job.finding.warnings.append(method_warnings.CURRENT_ORDER_NOT_COMPARED())
        if evidence := job.finding.details.get("evidence"):
            evidence["conclusion"] += f" This holds {', '.join(ranges)} as decided."
        if settings.prove or solvers.scip:
            job.finding.details |= {"proof": "local", "gap": None}
            job.finding.warnings.append(method_warnings.DECIDED_NOT_PROVEN())
        return job

    def compare_with_current(
        self, optima: Sequence[tuple[General, Claim[ItemPolicy]]], solvers: Solvers
    ) -> list[Comparison]:
        """Cost each item's current policy, and compare it with the claimed optimum."""
        return compare_with_current(
            optima, lambda items: self.optimise(items, solvers, is_final=False)
        )

    def calibrate(self, problem: SingleItem) -> Search[SingleItem]:
        return with_decay_rate(problem.item)

    def search(
        self, problem: SingleItem, precision: int, solvers: Solvers
    ) -> Search[Finding[Candidate]]:
        return search_item(problem, precision)

    def proof_scope(
        self, problem: SingleItem, winner: Candidate | None, precision: int
    ) -> ProofScope:
        assert winner
        return proof_scope(problem, winner, precision)

    def evidence_scope(self, problem: SingleItem, winner: Candidate) -> EvidenceScope:
        return evidence_scope(problem.planned, winner)

    def models_of(self, job: ItemJob, region: str | None, solvers: Solvers) -> dict[str, Block]:
        winner = job.finding.plan
        regions = named_regions(job.problem.subproblems(job.precision), region)
        winning = winner.subproblem.region if winner else None
        regions.sort(key=lambda one: one.region != winning)
        models = {}
        for one, optima in zip(regions, solvers.optimiser.solve(regions), strict=True):
            best = winner if one.region == winning else next(iter(optima.candidates), None)
            models[one.region] = _started_model(
                one, best.solution if best else {}, job.problem.planned
            )
        return models

    def claim(self, problem: SingleItem, plan: Candidate) -> Claim[ItemPolicy]:
        policy, costs, warnings = problem.report(plan.solution)
        return Claim(
            objective=-plan.value if problem.sense == "profit" else plan.value,
            policy=policy,
            costs=costs,
            margin=plan.solution.get("margin"),
            region=plan.subproblem.region,
            warnings=[*warnings, *problem.policy_warnings(policy)],
        )

    def check(
        self, problems: Sequence[SingleItem], claims: Sequence[Claim[ItemPolicy]]
    ) -> list[Review]:
        return check_items(problems, claims, self.traits.tolerance)

    def evaluate(self, problem: SingleItem, policy: Policy) -> Evaluation:
        if levels := decided_levels(policy):
            problem = _without_current_policy(problem).changed(levels)
        return evaluate_item(problem, policy)

    def advice(self, answer: Answer) -> Advice:
        return presentation.advice(answer)

    def hints(self, answer: Answer) -> Sequence[str]:
        """The papers' models have no cycle_step."""
        policies = [answer["policy"]] if answer["model"] == "general" else []
        return presentation.whole_day_hints(policies, answer["time_unit"])

    def cells(self, answer: Answer, members: RowMembers) -> list[Cells]:
        return [answer["policy"]]

    def order_lines(self, answer: Answer, members: RowMembers) -> list[list[OrderLine]]:
        return [[OrderLine(None, answer["policy"], answer["saving"])]]

    def draw_stock(self, problem: SingleItem, result: Result) -> "Figure":
        from pyomo_models.kinds.item.drawing import draw_stock

        return draw_stock(problem, result)

    def sweep(self, problem: SingleItem, result: Result) -> Sweep:
        return sweep(problem, result)

    def simplified(self, problem: SingleItem, result: Result) -> tuple[SingleItem, str]:
        """Leave out the current policy, which a study would cost again at every point."""
        return _without_current_policy(problem), ""


def _without_current_policy(problem: SingleItem) -> SingleItem:
    current = [name for name in CURRENT_POLICY if getattr(problem.item, name)]
    return problem.changed(dict.fromkeys(current)) if current else problem


def _started_model(region: Subproblem, solution: Point, item: Lot) -> Block:
    """Build a region's model, with integer packs or steps, started at `solution`."""
    start = {
        name: max(solution.get(name, size), _INSIDE * size) for name, size in region.start.items()
    }
    if grain := grain_of(item):
        region = grain.as_variable(region)
        start[grain.variable] = grain.steps_in(solution)
    return instantiate(region, start)


KIND = ItemKind()
