"""A schedule, as everything else meets it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pyomo_models.checker.evaluation import Evaluation
from pyomo_models.checker.review import Claim, Review
from pyomo_models.common.modelling import Block
from pyomo_models.engine.job import Job
from pyomo_models.engine.kind import Kind, OrderLine, as_cells
from pyomo_models.engine.loop import Engine
from pyomo_models.errors import InputError
from pyomo_models.kinds.schedule.check import check_schedule, evaluate_schedule
from pyomo_models.kinds.schedule.model import schedule_model
from pyomo_models.kinds.schedule.plans import claim_of
from pyomo_models.kinds.schedule.problem import Schedule
from pyomo_models.kinds.schedule.search import ScheduleSearch, all_supplies, set_deliveries
from pyomo_models.kinds.schedule.terms import PeriodData
from pyomo_models.nonlinear.coroutines import Finding, Search
from pyomo_models.problems.wording import counted
from pyomo_models.result import Answer, Result

_REGION = "all periods"


class ScheduleKind(Kind[Schedule]):
    is_linear = True

    def search(self, problem: Schedule, precision: int, engine: Engine) -> Search[Finding]:
        yield from ()  # it has nothing for the nonlinear solver
        settings = engine.settings
        if engine.linear is None:
            return Finding(
                "failed", f"{settings.solver} is no MILP solver; use highs, scip or another"
            )
        search = ScheduleSearch(
            PeriodData(problem), engine.linear, settings.hook, settings.gap, settings.prove
        )
        search.solver.clock.start()
        finding = search.run()
        finding.region = _REGION
        if settings.solver_options and not search.solver.options:
            finding.warnings.append("The solver options are IPOPT's; give --solver highs for it.")
        return finding

    def claim(self, problem: Schedule, finding: Finding) -> Claim:
        return claim_of(finding.plan)

    def check(self, problems: Sequence[Schedule], claims: Sequence[Claim]) -> list[Review]:
        return list(map(check_schedule, problems, claims))

    def proof_plan(self, job: Job) -> str:
        return ""  # its search is its proof

    def models(self, job: Job, only: str | None, engine: Engine) -> dict[str, Block]:
        if only not in (None, _REGION):
            raise InputError(f"there is no region {only!r}; a schedule is one model")
        terms = PeriodData(job.problem)
        supplies = all_supplies(terms)
        model = schedule_model(terms, supplies)
        if job.finding.plan:
            set_deliveries(model, terms, supplies, job.finding.plan.deliveries)
        return {_REGION: model}

    def evaluate(self, problem: Schedule, policy: Mapping[str, Any]) -> Evaluation:
        return evaluate_schedule(problem, policy)

    def advice(self, answer: Answer) -> Iterator[str]:
        policy = answer["policy"]
        if not policy["order_now"]:
            yield "Order nothing today."
        for order in policy["orders"][:1]:
            packs = f" ({counted(order['packs'], 'pack')})" if "packs" in order else ""
            placed, due = (
                f"on {order[date]}" if date in order else f"in period {order[period]}"
                for date, period in (("order_date", "order_period"), ("delivery_date", "period"))
            )
            yield (
                f"Order {counted(order['order_quantity'], exact=bool(packs))}{packs} "
                f"{'today' if policy['order_now'] else placed}, to arrive {due}. The plan has "
                f"{counted(policy['deliveries'], 'order')}, of {counted(policy['total_quantity'])}."
            )
        for name, fate in (("waste", "to be wasted"), ("lost_sales", "of sales to be lost")):
            if units := sum(period[name] for period in policy["periods"]):
                yield f"Expect {counted(units)} {fate}."

    def cells(self, answer: Answer, members: Sequence[str | None]) -> list[dict[str, Any]]:
        return [as_cells(answer["policy"], but=("periods", "lots"))]

    def order_lines(self, answer: Answer, members: Sequence[str | None]) -> list[list[OrderLine]]:
        nothing = {} if answer["objective"] is None else {"order_quantity": 0.0}
        return [[OrderLine(None, order) for order in answer["policy"].get("orders") or [nothing]]]

    def draw_stock(self, problem: Schedule, result: Result) -> Any:
        from pyomo_models.kinds.schedule.drawing import draw_stock

        return draw_stock(problem, result)

    def sweep(self, problem: Schedule, result: Result) -> None:
        return None
