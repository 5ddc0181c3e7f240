"""The kind of a model file."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from pyomo.core import Var

from pyomo_models.checker.evaluation import Evaluation
from pyomo_models.checker.review import Claim, Review
from pyomo_models.common.untyped import Block
from pyomo_models.engine.job import Finding, Job, finding_of
from pyomo_models.engine.kind import Decides, HasStatements, Sweeps
from pyomo_models.engine.presentation import (
    AROUND,
    Advice,
    Cells,
    OrderLine,
    RowMembers,
    Sweep,
    including,
    limit_warnings,
)
from pyomo_models.engine.run import exclusive
from pyomo_models.engine.settings import Ranges, Settings
from pyomo_models.equations.statement import Statement
from pyomo_models.errors import InputError
from pyomo_models.kinds.own import TRAITS
from pyomo_models.kinds.own.check import case_of, check_claim
from pyomo_models.kinds.own.evaluation import CompletionError, evaluate_policy
from pyomo_models.kinds.own.evidence import evidence_scope
from pyomo_models.kinds.own.model import settle_states
from pyomo_models.kinds.own.problem import OwnPolicy, OwnProblem
from pyomo_models.kinds.own.search import approached, runaway_stock, search_model
from pyomo_models.kinds.own.solutions import openings_in, policy_in
from pyomo_models.kinds.own.subproblems import blueprint_of, subproblems, with_integer_variables
from pyomo_models.messages import Message, plan_warnings
from pyomo_models.nonlinear.coroutines import Search
from pyomo_models.nonlinear.evidence import EvidenceScope
from pyomo_models.nonlinear.instances import instantiate
from pyomo_models.nonlinear.kind import (
    NonlinearJob,
    NonlinearKind,
    Provable,
    Solvers,
    named_regions,
)
from pyomo_models.nonlinear.scope import ProofScope
from pyomo_models.nonlinear.subproblem import Candidate, Point, Subproblem
from pyomo_models.problems.wording import amount
from pyomo_models.result import Answer, Policy, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OwnJob = NonlinearJob[OwnProblem, Candidate, OwnPolicy]
#: A table of results has these columns already, so a policy's entry of such a name gets `policy_`.
_COLUMNS = (
    "solver",
    "status",
    "message",
    "objective",
    "sense",
    "region",
    "warnings",
    "proof",
    "gap",
)


class OwnKind(
    NonlinearKind[OwnProblem, Candidate, OwnPolicy],
    Provable[OwnProblem],
    Decides[OwnProblem],
    Sweeps[OwnProblem],
    HasStatements[OwnProblem],
):
    traits = TRAITS
    has_own_ranges = True

    def search(
        self, problem: OwnProblem, precision: int, solvers: Solvers
    ) -> Search[Finding[Candidate]]:
        return search_model(problem, precision)

    def solve_deciding(
        self, problems: Sequence[OwnProblem], ranges: Ranges, settings: Settings
    ) -> Sequence[Job[OwnProblem, Candidate, OwnPolicy]]:
        jobs: dict[int, OwnJob] = {}
        valid = {}
        for index, problem in enumerate(problems):
            try:
                valid[index] = problem.deciding(ranges)
            except InputError as error:
                jobs[index] = NonlinearJob(problem, settings.solver, finding_of(error))
        jobs.update(zip(valid, self.solve(list(valid.values()), settings), strict=True))
        return [jobs[index] for index in range(len(problems))]

    def proof_scope(
        self, problem: OwnProblem, winner: Candidate | None, precision: int
    ) -> ProofScope:
        regions = list(map(with_integer_variables, subproblems(problem, precision)))
        regions.sort(key=lambda one: bool(winner and one.region == winner.subproblem.region))
        ranges: dict[str, tuple[float, float]] = {}
        for name, (low, high) in (pair for case in problem.cases for pair in case.ranges.items()):
            lowest, highest = ranges.get(name, (low, high))
            ranges[name] = min(low, lowest), max(high, highest)
        return ProofScope(regions, ranges, runs_away=runaway_stock)

    def evidence_scope(self, problem: OwnProblem, winner: Candidate) -> EvidenceScope:
        return evidence_scope(winner)

    def models_of(self, job: OwnJob, region: str | None, solvers: Solvers) -> dict[str, Block]:
        winner = job.finding.plan
        regions = named_regions(subproblems(job.problem, job.precision), region)
        regions.sort(key=lambda one: not (winner and one.region == winner.subproblem.region))
        plans = {one.name: one.plan for one in job.finding.regions}
        starts = {
            name: plan.solution for name, plan in plans.items() if isinstance(plan, Candidate)
        }
        return {one.region: _exported(one, starts.get(one.region, {})) for one in regions}

    def statements(self, problem: OwnProblem) -> dict[str, Statement]:
        by_case = {case.statement.case: case.with_numbers() for case in problem.cases}
        regions = subproblems(problem, 0)
        return {one.region: by_case[blueprint_of(one).statement.case] for one in regions}

    def claim(self, problem: OwnProblem, plan: Candidate) -> Claim[OwnPolicy]:
        statement = blueprint_of(plan.subproblem).statement
        policy = policy_in(plan.solution, statement)
        case = case_of(problem, policy)
        return Claim(
            objective=-plan.value if statement.is_maximised else plan.value,
            policy=policy,
            costs={},
            region=plan.subproblem.region,
            warnings=[*limit_warnings(policy, case.ranges), *_edge_warnings(plan)],
            witness=openings_in(plan.solution, case),
        )

    def check(
        self, problems: Sequence[OwnProblem], claims: Sequence[Claim[OwnPolicy]]
    ) -> list[Review]:
        with np.errstate(all="ignore"):
            pairs = zip(problems, claims, strict=True)
            return [check_claim(*pair, self.traits.tolerance) for pair in pairs]

    def evaluate(self, problem: OwnProblem, policy: Policy) -> Evaluation:
        """What the policy and the equations leave open is optimised, as it is in a solve."""
        parameters = problem.file.parameters.keys() - set(problem.file.decisions)
        problem = problem.changed({n: v for n, v in policy.items() if n in parameters})
        policy = {name: value for name, value in policy.items() if name not in parameters}
        tolerance = self.traits.tolerance
        try:
            account = evaluate_policy(problem, policy, tolerance)
        except CompletionError:
            has_formulas = not policy.keys() <= set(problem.file.inputs)
            lacks_decisions = not any(case.ranges.keys() <= policy.keys() for case in problem.cases)
            # A solve cannot hold a formula at its value, and would drop it in silence.
            may_solve = not (has_formulas and lacks_decisions)
            if may_solve and (solved := self._by_solving(problem, policy)):
                return solved
            raise
        if not account.violations:
            return account
        # The search for the stocks' starts can stall where a rate is not smooth.
        return self._by_solving(problem, {**account.policy, **policy}) or account

    def _by_solving(self, problem: OwnProblem, policy: Policy) -> Evaluation | None:
        """Solve with a policy's decisions fixed, and evaluate it with all that it leaves open."""
        try:
            fixed = problem.changed({n: x for n, x in policy.items() if n in problem.file.inputs})
        except InputError:
            return None
        with exclusive():
            (job,) = self.solve([fixed], Settings())
        if job.claim is None:
            return None
        whole, openings = {**job.claim.policy, **policy}, job.claim.witness
        assert isinstance(openings, dict)
        return evaluate_policy(problem, whole, self.traits.tolerance, openings)

    def advice(self, answer: Answer) -> Advice:
        return Advice([f"{name} = {_shown(value)}" for name, value in answer["policy"].items()])

    def cells(self, answer: Answer, members: RowMembers) -> list[Cells]:
        policy = answer["policy"].items()
        return [{f"policy_{name}" if name in _COLUMNS else name: value for name, value in policy}]

    def order_lines(self, answer: Answer, members: RowMembers) -> list[list[OrderLine]]:
        order = {k: v for k, v in answer["policy"].items() if k == "order_quantity"}
        return [[OrderLine(None, order)]]

    def draw_stock(self, problem: OwnProblem, result: Result) -> "Figure":
        from pyomo_models.kinds.own.drawing import draw_levels

        return draw_levels(self.evaluate(problem, result.policy).levels())

    def sweep(self, problem: OwnProblem, result: Result) -> Sweep | None:
        """Move the first decision that is free, and not at 0."""
        case = case_of(problem, result.policy)
        for name, (lower, upper) in case.ranges.items():
            if lower < upper and (best := result.policy[name]):
                levels = np.clip(best * AROUND[::2], lower, upper)
                levels = levels.round() if case.statement.decisions[name].is_whole else levels
                return Sweep(
                    name,
                    best,
                    including(best, levels),
                    lambda level: (problem.with_fixed(name, level), None),  # noqa: B023
                    lambda one: str(one.region),
                )
        return None


def _shown(value: object) -> str:
    return (
        amount(value) if isinstance(value, float) else "undefined" if value is None else str(value)
    )


def _edge_warnings(plan: Candidate) -> Iterator[Message]:
    for inequality in approached(plan):
        yield plan_warnings.ONLY_APPROACHED(inequality=inequality)


def _exported(region: Subproblem, solution: Point) -> Block:
    """Build a region with integer variables and collocation equations, started at `solution`."""
    blueprint = blueprint_of(region)._replace(is_integer=True, has_state_variables=True)
    states = [variable.name for variable in blueprint.build().derived.component_data_objects(Var)]
    bounds: Mapping[str, tuple[float, float]] = dict.fromkeys(states, (-math.inf, math.inf))
    start = {**dict.fromkeys(states, 1.0), **region.start}
    posed = region._replace(blueprint=blueprint, bounds={**bounds, **region.bounds}, start=start)
    model = instantiate(posed, {name: x for name, x in solution.items() if name in region.start})
    settle_states(model)
    return model


KIND = OwnKind()
