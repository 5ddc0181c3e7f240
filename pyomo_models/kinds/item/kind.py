"""One item, as everything else meets it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pyomo_models.checker.evaluation import Evaluation
from pyomo_models.checker.review import Claim, Review
from pyomo_models.common.modelling import Block
from pyomo_models.engine.job import Job
from pyomo_models.engine.kind import Kind, Sweep
from pyomo_models.engine.loop import Engine
from pyomo_models.errors import InputError
from pyomo_models.kinds.item import presentation
from pyomo_models.kinds.item.calibration import with_decay_rate
from pyomo_models.kinds.item.check import check_items
from pyomo_models.kinds.item.conflicts import explain_conflicts
from pyomo_models.kinds.item.current_policy import cost_current_orders
from pyomo_models.kinds.item.evaluation import evaluate_item
from pyomo_models.kinds.item.packs import in_packs
from pyomo_models.kinds.item.problem import SingleItem
from pyomo_models.kinds.item.proof import proof_plan
from pyomo_models.kinds.item.search import search_item
from pyomo_models.kinds.item.sweep import sweep
from pyomo_models.nonlinear.coroutines import Finding, Search
from pyomo_models.nonlinear.instances import instantiate
from pyomo_models.nonlinear.proof import ProofPlan
from pyomo_models.result import Answer, Result

#: An exported model starts this far inside its bounds, as t**shape has no slope at 0.
_INSIDE = 1e-6


class ItemKind(Kind[SingleItem]):
    def settle(self, problem: SingleItem) -> Search[SingleItem]:
        return with_decay_rate(problem.item)

    def search(self, problem: SingleItem, precision: int, engine: Engine) -> Search[Finding]:
        return search_item(problem, precision)

    def claim(self, problem: SingleItem, finding: Finding) -> Claim:
        assert finding.winner
        value, solution = finding.winner.value, finding.winner.solution
        policy, costs, warnings = problem.report(solution)
        finding.warnings += [*warnings, *problem.doubts(policy)]
        return Claim(
            -value if problem.sense == "profit" else value, policy, costs, solution.get("margin")
        )

    def check(self, problems: Sequence[SingleItem], claims: Sequence[Claim]) -> list[Review]:
        return check_items(problems, claims)

    def conclude(self, jobs: Sequence[Job], engine: Engine) -> None:
        explain_conflicts(jobs, engine)
        cost_current_orders(jobs, engine)

    def proof_plan(self, job: Job) -> ProofPlan:
        assert job.finding.winner
        return proof_plan(job.problem, job.finding.winner, job.precision)

    def models(self, job: Job, only: str | None, engine: Engine) -> dict[str, Block]:
        regions, winner = job.problem.subproblems(job.precision), job.finding.winner
        names = [region.region for region in regions]
        if not regions:
            raise InputError(
                "the problem's terms contradict each other, so it has no region to build"
            )
        if only is not None and only not in names:
            raise InputError(
                f"there is no region {only!r}; choose from {', '.join(map(repr, names))}"
            )
        regions = [region for region in regions if only in (None, region.region)]
        regions.sort(key=lambda region: not winner or region.region != winner.subproblem.region)
        models, pack_size = {}, job.problem.item.pack_size
        for region, optima in zip(regions, engine.optimise(regions), strict=True):
            won = [winner] if winner and region.region == winner.subproblem.region else []
            solution = next((found.solution for found in [*won, *optima.candidates]), {})
            start = {
                name: max(solution.get(name, s), _INSIDE * s) for name, s in region.start.items()
            }
            if pack_size:
                region = in_packs(region, pack_size)
                start["packs"] = solution.get("order_quantity", 0.0) / pack_size
            models[region.region] = instantiate(region, start)
        return models

    def evaluate(self, problem: SingleItem, policy: Mapping[str, Any]) -> Evaluation:
        return evaluate_item(problem, policy)

    def advice(self, answer: Answer) -> Iterator[str]:
        return presentation.advice(answer)

    def region_meaning(self, region: str) -> str:
        return presentation.region_meaning(region)

    def band_name(self, result: Result) -> str:
        return f"{result.region}: {presentation.region_meaning(result.region or '')}"

    def draw_stock(self, problem: SingleItem, result: Result) -> Any:
        from pyomo_models.kinds.item.drawing import draw_stock

        return draw_stock(problem, result)

    def sweep(self, problem: SingleItem, result: Result) -> Sweep:
        return sweep(problem, result)

    def for_studies(self, problem: SingleItem, result: Result) -> tuple[SingleItem, str]:
        today = [
            n
            for n in ("current_order_quantity", "current_cycle_length")
            if getattr(problem.item, n)
        ]
        return problem.changed(dict.fromkeys(today)) if today else problem, ""
