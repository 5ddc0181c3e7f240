"""The kind of the schedule model."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from pyomo_models.checker.evaluation import Evaluation
from pyomo_models.checker.review import Claim, Review
from pyomo_models.common.untyped import Block
from pyomo_models.engine.job import Finding, Job, finding_of
from pyomo_models.engine.kind import Kind
from pyomo_models.engine.presentation import Advice, Cells, OrderLine, RowMembers
from pyomo_models.engine.settings import DEFAULT_SOLVER, Settings
from pyomo_models.errors import InputError
from pyomo_models.kinds.schedule import TRAITS, presentation
from pyomo_models.kinds.schedule.check import check_schedule, evaluate_schedule
from pyomo_models.kinds.schedule.model import allow_large_orders, schedule_model
from pyomo_models.kinds.schedule.period_data import PeriodData
from pyomo_models.kinds.schedule.plans import SchedulePlan
from pyomo_models.kinds.schedule.policy import REGION, schedule_claim
from pyomo_models.kinds.schedule.problem import Schedule, SchedulePolicy
from pyomo_models.kinds.schedule.search import NO_SOLVER, ScheduleSearch
from pyomo_models.kinds.schedule.solving import all_supplies, set_deliveries
from pyomo_models.messages import method_warnings
from pyomo_models.result import Answer, Policy, Result
from pyomo_models.solvers.backends.interface import Backend, ModelClass
from pyomo_models.solvers.selection import SolverChoice
from pyomo_models.solvers.time_limit import DEFAULT_SECONDS, Clock

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ScheduleJob = Job[Schedule, SchedulePlan, SchedulePolicy]


class ScheduleKind(Kind[Schedule, SchedulePlan, SchedulePolicy]):
    traits = TRAITS

    def solve(self, problems: Sequence[Schedule], settings: Settings) -> list[ScheduleJob]:
        # HiGHS stands in for IPOPT, which takes no MILP.
        is_ipopt = settings.solver == DEFAULT_SOLVER
        choice = SolverChoice("highs") if is_ipopt else settings.choice
        if choice.refusal(ModelClass.MILP):
            message = f"{settings.solver} is no MILP solver; use highs, scip or another"
            return [
                Job(problem, settings.solver, Finding("failed", message)) for problem in problems
            ]
        clock = Clock(settings.time_limit or (DEFAULT_SECONDS if settings.prove else None))
        solver = choice.backend(ModelClass.MILP, clock)
        jobs = []
        for problem in problems:
            clock.start()
            job = _searched(problem, solver, settings, is_solver_named=not is_ipopt)
            if is_ipopt and settings.solver_options:
                job.finding.warnings.append(method_warnings.OPTIONS_OF_ANOTHER_SOLVER())
            if settings.is_solver_named and job.solver != settings.solver:
                why = "takes no whole numbers" if is_ipopt else "was not needed"
                ran = f"a {NO_SOLVER}" if job.solver == NO_SOLVER else job.solver
                job.finding.warnings.append(
                    method_warnings.OTHER_SOLVER_RAN(solver=settings.solver, why=why, method=ran)
                )
            jobs.append(job)
        return jobs

    def models(self, problem: Schedule, region: str | None, settings: Settings) -> dict[str, Block]:
        if region not in (None, REGION):
            raise InputError(f"there is no region {region!r}; a schedule is one model")
        (job,) = self.solve([problem], settings)
        data = PeriodData(problem)
        supplies = all_supplies(data)
        model = schedule_model(data, supplies, problem.lost_sale_cost or 0.0)
        deliveries = job.finding.plan.deliveries if job.finding.plan else {}
        allow_large_orders(model, data, sum(deliveries.values()))
        set_deliveries(model, data, supplies, deliveries)
        return {REGION: model}

    def claim(self, problem: Schedule, plan: SchedulePlan) -> Claim[SchedulePolicy]:
        return schedule_claim(plan)

    def check(
        self, problems: Sequence[Schedule], claims: Sequence[Claim[SchedulePolicy]]
    ) -> list[Review]:
        return list(map(partial(check_schedule, tolerance=self.traits.tolerance), problems, claims))

    def evaluate(self, problem: Schedule, policy: Policy) -> Evaluation:
        return evaluate_schedule(problem, policy)

    def advice(self, answer: Answer) -> Advice:
        return Advice(list(presentation.decisions(answer["policy"])))

    def cells(self, answer: Answer, members: RowMembers) -> list[Cells]:
        return [presentation.cells(answer)]

    def order_lines(self, answer: Answer, members: RowMembers) -> list[list[OrderLine]]:
        return [presentation.order_lines(answer)]

    def draw_stock(self, problem: Schedule, result: Result) -> "Figure":
        from pyomo_models.kinds.schedule.drawing import draw_stock

        return draw_stock(problem, result)


def _searched(
    problem: Schedule, solver: Backend, settings: Settings, is_solver_named: bool
) -> ScheduleJob:
    try:
        search = ScheduleSearch(
            PeriodData(problem),
            solver,
            settings.hook,
            settings.gap,
            settings.prove,
            is_solver_named,
        )
        finding = search.run()
    except (InputError, ArithmeticError) as error:
        return Job(problem, solver.name, finding_of(error))
    return Job(problem, search.solver_name, finding)


KIND = ScheduleKind()
