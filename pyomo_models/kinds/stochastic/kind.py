"""The kind of the stochastic model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from pyomo_models.checker.evaluation import Evaluation
from pyomo_models.checker.review import Claim, Review
from pyomo_models.common.untyped import Block
from pyomo_models.engine.job import Finding, Job, finding_of
from pyomo_models.engine.kind import Kind, OrdersToday, TradesOff
from pyomo_models.engine.presentation import Advice, Cells, OrderLine, RowMembers
from pyomo_models.engine.settings import DEFAULT_SOLVER, Settings
from pyomo_models.engine.trial import Accounts, JointOrder, Trials
from pyomo_models.errors import InputError
from pyomo_models.kinds.stochastic import TRAITS, presentation
from pyomo_models.kinds.stochastic.check import check_stochastic
from pyomo_models.kinds.stochastic.confirming import confirm_by_programme
from pyomo_models.kinds.stochastic.evaluation import evaluate_rule
from pyomo_models.kinds.stochastic.exact.limits import NotExact
from pyomo_models.kinds.stochastic.model import linear_programme
from pyomo_models.kinds.stochastic.policy import REGION, stochastic_claim
from pyomo_models.kinds.stochastic.problem import Stochastic
from pyomo_models.kinds.stochastic.problem_policy import StochasticPolicy
from pyomo_models.kinds.stochastic.search import (
    StochasticPlan,
    StochasticSearch,
    measured_for_longer,
)
from pyomo_models.messages import method_warnings
from pyomo_models.problems.delivery import DeliveryTerms
from pyomo_models.result import Answer, Policy, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

StochasticJob = Job[Stochastic, StochasticPlan, StochasticPolicy]

_NO_HOOK = (
    "a hook's constraints would make the best policy a random one, which cannot be ordered by; "
    "give the hook to build, and solve that linear programme"
)


class StochasticKind(
    Kind[Stochastic, StochasticPlan, StochasticPolicy],
    TradesOff[Stochastic],
    OrdersToday[Stochastic],
):
    traits = TRAITS

    def solve(self, problems: Sequence[Stochastic], settings: Settings) -> list[StochasticJob]:
        jobs = []
        for problem in problems:
            jobs.append(job := _searched(problem, settings))
            # An exact plan is checked at once, so that its tables are freed before the next.
            if job.finding.plan and job.finding.plan.optimum:
                self._check([job])
        self._check([job for job in jobs if job.finding.plan])
        return jobs

    def _check(self, jobs: Sequence[StochasticJob]) -> None:
        """A plan for the long run that is rejected is measured for longer, and checked again."""
        before = [replace(job.finding, warnings=list(job.finding.warnings)) for job in jobs]
        for job, found, is_rejected in zip(jobs, before, self.review(jobs), strict=True):
            if is_rejected and found.plan and job.problem.is_long_run:
                job.finding = replace(found, plan=measured_for_longer(found.plan))
                self.review([job])
            if job.claim:
                job.claim, job.finding.plan = job.claim._replace(witness=None), None

    def models(
        self, problem: Stochastic, region: str | None, settings: Settings
    ) -> dict[str, Block]:
        if region not in (None, REGION):
            raise InputError(f"there is no region {region!r}; a stochastic problem is one model")
        try:
            exact = StochasticSearch(problem.changed({"method": "exact"}), settings)
            finding = exact.with_all_breaks()
        except InputError as error:
            too_large = error.__cause__
            reason = f"but {too_large}" if isinstance(too_large, NotExact) else error.reason
            raise InputError(
                f"only a small problem has a linear programme, {reason}; make it smaller, as "
                "with max_order",
                about=["max_order"],
            ) from None
        if finding.plan is None:
            raise InputError(finding.message)
        return {REGION: linear_programme(finding.plan)}

    def claim(self, problem: Stochastic, plan: StochasticPlan) -> Claim[StochasticPolicy]:
        return stochastic_claim(plan)

    def check(
        self, problems: Sequence[Stochastic], claims: Sequence[Claim[StochasticPolicy]]
    ) -> list[Review]:
        pairs = zip(problems, claims, strict=True)
        return [check_stochastic(problem, claim, self.traits.tolerance) for problem, claim in pairs]

    def evaluate(self, problem: Stochastic, policy: Policy) -> Evaluation:
        search = StochasticSearch(problem, Settings())
        return evaluate_rule(problem, policy, search.memory, search.exact_min_max_flows)

    def orders_now(self, problems: Sequence[Stochastic], settings: Settings) -> list[float]:
        return [StochasticSearch(problem, settings).order_now() for problem in problems]

    def orders_together(
        self,
        problems: Sequence[Stochastic],
        sizes: Sequence[float],
        terms: DeliveryTerms,
        settings: Settings,
        is_reported: bool,
    ) -> JointOrder:
        from pyomo_models.kinds.stochastic.delivery.deciding import orders_together

        return orders_together(problems, sizes, terms, settings, is_reported=is_reported)

    def replay(
        self, bases: Sequence[Stochastic], trials: Trials, settings: Settings
    ) -> list[Accounts]:
        from pyomo_models.kinds.stochastic.backtest.replay import replay

        return replay(bases, trials, int(settings.seed))

    def advice(self, answer: Answer) -> Advice:
        return presentation.advice(answer)

    def cells(self, answer: Answer, members: RowMembers) -> list[Cells]:
        return [presentation.cells(answer)]

    def order_lines(self, answer: Answer, members: RowMembers) -> list[list[OrderLine]]:
        return [[presentation.order_line(answer)]]

    def draw_stock(self, problem: Stochastic, result: Result) -> "Figure":
        from pyomo_models.kinds.stochastic.drawing import draw_stock

        return draw_stock(problem, result)

    def draw_trade_off(self, problem: Stochastic, result: Result) -> "Figure":
        from pyomo_models.kinds.stochastic.drawing import draw_trade_off

        return draw_trade_off(problem, result)


def _searched(problem: Stochastic, settings: Settings) -> StochasticJob:
    if settings.hook:
        return Job(problem, settings.solver, Finding("invalid", _NO_HOOK))
    try:
        finding = StochasticSearch(problem, settings).run()
    except (InputError, ArithmeticError) as error:
        return Job(problem, settings.solver, finding_of(error))
    if finding.plan is None:
        return Job(problem, settings.solver, finding)
    method = "dynamic programme" if finding.plan.optimum else "simulation"
    # The plan is checked on the terms that it was made for, which may lack a break that it
    # declines.
    job = StochasticJob(finding.plan.system.problem, method, finding)
    if settings.solver != DEFAULT_SOLVER:
        confirm_by_programme(job, settings)
    elif settings.is_solver_named or settings.solver_options:
        finding.warnings.append(
            method_warnings.SOLVER_NOT_NEEDED(solver=settings.solver, method=method)
        )
    return job


KIND = StochasticKind()
