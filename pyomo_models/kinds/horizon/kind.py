"""A season, as everything else meets it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pyomo_models.checker.evaluation import Evaluation
from pyomo_models.checker.review import Claim, Review
from pyomo_models.common.modelling import Block
from pyomo_models.engine.job import Job
from pyomo_models.engine.kind import Kind, OrderLine, Sweep, as_cells
from pyomo_models.engine.loop import Engine
from pyomo_models.errors import InputError
from pyomo_models.kinds.horizon.check import check_season, evaluate_season
from pyomo_models.kinds.horizon.orders import SeasonOrders
from pyomo_models.kinds.horizon.policy import claim_of
from pyomo_models.kinds.horizon.problem import MAX_ORDERS, Horizon
from pyomo_models.kinds.horizon.search import search_season
from pyomo_models.nonlinear.coroutines import Finding, Search
from pyomo_models.nonlinear.instances import instantiate
from pyomo_models.problems.wording import counted, duration, money
from pyomo_models.result import Answer, Result


class HorizonKind(Kind[Horizon]):
    def search(self, problem: Horizon, precision: int, engine: Engine) -> Search[Finding]:
        if problem.capacity == 0 and not problem.lot.can_rent and problem.backlog_cost is None:
            return Finding("infeasible", "no plan can meet capacity = 0; relax it")
        return (
            yield from search_season(SeasonOrders(problem, precision), engine.optimise.is_plain)
        )

    def claim(self, problem: Horizon, finding: Finding) -> Claim:
        return claim_of(finding.plan)

    def check(self, problems: Sequence[Horizon], claims: Sequence[Claim]) -> list[Review]:
        return list(map(check_season, problems, claims))

    def proof_plan(self, job: Job) -> str:
        return (
            "SCIP was not run: a season has a model for each count and each mix of regions, "
            "which are too many to bound. IPOPT solved it."
        )

    def models(self, job: Job, only: str | None, engine: Engine) -> dict[str, Block]:
        if only not in (None, job.finding.region):
            count = (only or "").removeprefix("deliveries ")
            if not (count.isdecimal() and 1 <= int(count) <= MAX_ORDERS):
                raise InputError(f"there is no region {only!r}; write one as in 'deliveries 5'")
            (job,) = engine.solve([job.problem.changed({"deliveries": int(count)})])
        if not job.finding.plan:
            raise InputError(f"there is no plan to build the model of: {job.finding.message}")
        orders, plan, _ = job.finding.plan
        whole = orders.whole(plan)
        return {whole.region: instantiate(whole)}

    def evaluate(self, problem: Horizon, policy: Mapping[str, Any]) -> Evaluation:
        return evaluate_season(problem, policy)

    def advice(self, answer: Answer) -> Iterator[str]:
        policy, unit = answer["policy"], answer["time_unit"]
        first = policy["orders"][0]
        when = f"after {duration(first['time'], unit)}" if first["time"] else "at the start"
        yield (
            f"Have {counted(first['order_quantity'])} delivered {when}. The season takes "
            f"{counted(policy['deliveries'], 'order')}, of {counted(policy['total_quantity'])}."
        )
        if "equal_intervals_objective" in policy:
            yield (
                f"At equal intervals the best is "
                f"{counted(policy['equal_intervals_deliveries'], 'order')}, with a "
                f"{answer['sense']} of {money(policy['equal_intervals_objective'])}."
            )

    def cells(self, answer: Answer, members: Sequence[str | None]) -> list[dict[str, Any]]:
        return [as_cells(answer["policy"])]

    def order_lines(self, answer: Answer, members: Sequence[str | None]) -> list[list[OrderLine]]:
        return [[OrderLine(None, order) for order in answer["policy"].get("orders", [{}])]]

    def draw_stock(self, problem: Horizon, result: Result) -> Any:
        from pyomo_models.kinds.horizon.drawing import draw_stock

        return draw_stock(problem, result)

    def sweep(self, problem: Horizon, result: Result) -> Sweep:
        best, given = result.policy.deliveries, problem.to_mapping()
        counts = {max(best + k * (1 + best // 12), 1) for k in range(-4, 5)}
        levels = sorted(float(count) for count in counts if count <= MAX_ORDERS)
        return Sweep("deliveries", best, levels, lambda n: (given | {"deliveries": int(n)}, None))

    def band_name(self, result: Result) -> str:
        return "the best times for each number"
