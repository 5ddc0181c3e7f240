"""A group, as everything else meets it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from pyomo_models.checker.evaluation import Evaluation
from pyomo_models.checker.review import Claim, Review
from pyomo_models.common.modelling import Block
from pyomo_models.engine.job import Job
from pyomo_models.engine.kind import Kind, OrderLine, Sweep
from pyomo_models.engine.loop import Engine
from pyomo_models.errors import InputError
from pyomo_models.kinds.group import presentation
from pyomo_models.kinds.group.check import check_group, evaluate_group
from pyomo_models.kinds.group.coupling import REGION, whole
from pyomo_models.kinds.group.policy import add_today, claim_of
from pyomo_models.kinds.group.problem import Group, Product
from pyomo_models.kinds.group.relaxation import Relaxation
from pyomo_models.kinds.group.search import search_group
from pyomo_models.kinds.item.calibration import with_decay_rate
from pyomo_models.nonlinear.coroutines import Finding, Search, concurrently
from pyomo_models.nonlinear.instances import instantiate
from pyomo_models.result import Answer, Result

#: The limit's levels in a plot of the cost against it; a large group gets every other one.
_FACTORS = (0.6, 0.7, 0.8, 0.9, 1.0, 1.1, 1.25, 1.4, 1.6)
_LARGE = 100


class GroupKind(Kind[Group]):
    picture = "Who uses what is shared, and the delivery calendar"

    def settle(self, problem: Group) -> Search[Group]:
        items = yield from concurrently([_settled(item) for item in problem.items])
        return problem.model_copy(update={"items": tuple(items)})

    def search(self, problem: Group, precision: int, engine: Engine) -> Search[Finding]:
        return search_group(Relaxation(problem, precision), engine.settings.gap, engine.optimise)

    def claim(self, problem: Group, finding: Finding) -> Claim:
        return claim_of(finding.plan)

    def check(self, problems: Sequence[Group], claims: Sequence[Claim]) -> list[Review]:
        return list(map(check_group, problems, claims))

    def conclude(self, jobs: Sequence[Job], engine: Engine) -> None:
        # A hook is written for the group's model, and not for an item's.
        plain = Engine(replace(engine.settings, hook=None, time_limit=None), engine.kind_of)
        for job in (job for job in jobs if job.claim):
            add_today(job, plain)

    def proof_plan(self, job: Job) -> str:
        return "SCIP was not run: a group's gap is to a Lagrangian bound, from IPOPT's solves."

    def models(self, job: Job, only: str | None, engine: Engine) -> dict[str, Block]:
        if only not in (None, REGION):
            raise InputError(f"there is no region {only!r}; a group is built in {REGION}")
        if not job.finding.plan:
            raise InputError(f"there is no plan to build the model of: {job.finding.message}")
        relaxation, plan, _ = job.finding.plan
        return {REGION: instantiate(whole(relaxation, plan, frees_packs=True))}

    def evaluate(self, problem: Group, policy: Mapping[str, Any]) -> Evaluation:
        return evaluate_group(problem, policy)

    def advice(self, answer: Answer) -> Iterator[str]:
        return presentation.advice(answer)

    def summary(self, answer: Answer) -> list[str]:
        return list(presentation.summary(answer))

    def assurances(self, answer: Answer) -> list[str]:
        is_closed = answer["status"] == "optimal"
        return [f"Its gap to the items' bound is {answer['gap'] or 0:.2g}."] if is_closed else []

    def cells(self, answer: Answer, members: Sequence[str | None]) -> list[dict[str, Any]]:
        return presentation.cells(answer, members)

    def order_lines(self, answer: Answer, members: Sequence[str | None]) -> list[list[OrderLine]]:
        return presentation.order_lines(answer, members)

    def draw_stock(self, problem: Group, result: Result) -> Any:
        from pyomo_models.kinds.group.drawing import draw_stock

        return draw_stock(problem, result)

    def sweep(self, problem: Group, result: Result) -> Sweep | None:
        """Along the limit that is worth the most."""
        limits, multipliers = problem.limits, result.policy.shadow_prices
        if not any(limits.values()):
            return None
        name = max(limits, key=lambda name: (multipliers[name] * limits[name], limits[name]))
        levels = [limits[name] * f for f in _FACTORS[:: 1 + (len(problem.items) > _LARGE)]]
        given = self.for_studies(problem, result)[0].to_mapping()
        return Sweep(name, limits[name], levels, lambda level: (given | {name: level}, None))

    def for_studies(self, problem: Group, result: Result) -> tuple[Group, str]:
        return problem.changed({"current_order_quantity": None, "current_cycle_length": None}), ""

    def band_name(self, result: Result) -> str:
        return "the limit binds" if any(result.policy.shadow_prices.values()) else "no limit binds"


def _settled(item: Product) -> Search[Any]:
    try:
        return item if item.is_settled else (yield from with_decay_rate(item))
    except InputError as error:
        raise InputError(f"item {item.name!r}: {error}") from None
