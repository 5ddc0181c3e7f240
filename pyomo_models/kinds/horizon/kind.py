"""The kind of the horizon model."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from pyomo_models.checker.evaluation import Evaluation
from pyomo_models.checker.review import Claim, Review
from pyomo_models.common.untyped import Block
from pyomo_models.engine.job import Finding
from pyomo_models.engine.kind import Sweeps
from pyomo_models.engine.presentation import Advice, Cells, OrderLine, RowMembers, Sweep, as_cells
from pyomo_models.errors import InputError
from pyomo_models.kinds.horizon import TRAITS
from pyomo_models.kinds.horizon.check import check_season, evaluate_season
from pyomo_models.kinds.horizon.orders import SeasonOrders
from pyomo_models.kinds.horizon.policy import SeasonSolution, season_claim
from pyomo_models.kinds.horizon.problem import MAX_ORDERS, Horizon, SeasonPolicy
from pyomo_models.kinds.horizon.search import search_season
from pyomo_models.nonlinear.coroutines import Search
from pyomo_models.nonlinear.instances import instantiate
from pyomo_models.nonlinear.kind import NonlinearJob, NonlinearKind, Solvers
from pyomo_models.problems.wording import counted, duration, money
from pyomo_models.result import Answer, Policy, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class HorizonKind(NonlinearKind[Horizon, SeasonSolution, SeasonPolicy], Sweeps[Horizon]):
    traits = TRAITS
    why_unproven = (
        "a season has a model for each count and each mix of regions, "
        "which are too many to bound. IPOPT solved it"
    )

    def search(
        self, problem: Horizon, precision: int, solvers: Solvers
    ) -> Search[Finding[SeasonSolution]]:
        if problem.capacity == 0 and not problem.lot.can_rent and problem.backlog_cost is None:
            return Finding("infeasible", "no plan can meet capacity = 0; relax it")
        orders = SeasonOrders(problem, precision)
        return (yield from search_season(orders, solvers.optimiser.is_plain))

    def models_of(
        self,
        job: NonlinearJob[Horizon, SeasonSolution, SeasonPolicy],
        region: str | None,
        solvers: Solvers,
    ) -> dict[str, Block]:
        if region is not None and not (job.claim and region == job.claim.region):
            count = region.removeprefix("deliveries ")
            if not (count.isdecimal() and 1 <= int(count) <= MAX_ORDERS):
                raise InputError(
                    f"there is no region {region!r}; write one as in 'deliveries 5'",
                    about=["deliveries"],
                )
            (job,) = self.optimise([job.problem.changed({"deliveries": int(count)})], solvers)
        solution = job.finding.plan
        if solution is None:
            raise InputError(f"there is no plan to build the model of: {job.finding.message}")
        return {solution.region: instantiate(solution.orders.whole(solution.plan))}

    def claim(self, problem: Horizon, plan: SeasonSolution) -> Claim[SeasonPolicy]:
        return season_claim(plan)

    def check(
        self, problems: Sequence[Horizon], claims: Sequence[Claim[SeasonPolicy]]
    ) -> list[Review]:
        return list(map(partial(check_season, tolerance=self.traits.tolerance), problems, claims))

    def evaluate(self, problem: Horizon, policy: Policy) -> Evaluation:
        return evaluate_season(problem, policy)

    def advice(self, answer: Answer) -> Advice:
        policy: SeasonPolicy = answer["policy"]
        first = policy["orders"][0]
        when = (
            f"after {duration(first['time'], answer['time_unit'])}"
            if first["time"]
            else "at the start"
        )
        decisions = [
            f"Have {counted(first['order_quantity'])} delivered {when}. The season takes "
            f"{counted(policy['deliveries'], 'order')}, of {counted(policy['total_quantity'])}."
        ]
        if "equal_intervals_objective" in policy:
            decisions.append(
                f"At equal intervals the best is "
                f"{counted(policy['equal_intervals_deliveries'], 'order')}, with a "
                f"{answer['sense']} of {money(policy['equal_intervals_objective'])}."
            )
        return Advice(decisions)

    def cells(self, answer: Answer, members: RowMembers) -> list[Cells]:
        return [as_cells(answer["policy"])]

    def order_lines(self, answer: Answer, members: RowMembers) -> list[list[OrderLine]]:
        return [[OrderLine(None, order) for order in answer["policy"].get("orders", [{}])]]

    def draw_stock(self, problem: Horizon, result: Result) -> "Figure":
        from pyomo_models.kinds.horizon.drawing import draw_stock

        return draw_stock(problem, result)

    def sweep(self, problem: Horizon, result: Result) -> Sweep:
        best, given = result.policy.deliveries, problem.to_mapping()
        step = 1 + best // 12
        counts = {max(best + k * step, 1) for k in range(-4, 5)}
        return Sweep(
            "deliveries",
            best,
            levels=sorted(float(count) for count in counts if count <= MAX_ORDERS),
            at=lambda count: (given | {"deliveries": int(count)}, None),
            band=lambda _: "the best times for each number",
        )


KIND = HorizonKind()
