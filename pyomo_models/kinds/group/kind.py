"""The kind of the group model."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from pyomo_models.checker.evaluation import Evaluation
from pyomo_models.checker.review import Claim, Review
from pyomo_models.common.untyped import Block
from pyomo_models.engine.job import Finding
from pyomo_models.engine.kind import GivesHints, SimplifiesStudies, Sweeps
from pyomo_models.engine.presentation import Advice, Cells, OrderLine, RowMembers, Sweep
from pyomo_models.errors import InputError
from pyomo_models.kinds.group import TRAITS, presentation
from pyomo_models.kinds.group.check import check_group, evaluate_group
from pyomo_models.kinds.group.coupling import REGION, whole_group
from pyomo_models.kinds.group.policy import GroupSolution, add_current_policy, group_claim
from pyomo_models.kinds.group.problem import Group, GroupPolicy, Product
from pyomo_models.kinds.group.relaxation import Relaxation
from pyomo_models.kinds.group.search import search_group
from pyomo_models.kinds.item.calibration import with_decay_rate
from pyomo_models.kinds.item.presentation import whole_day_hints
from pyomo_models.kinds.item.problem import General
from pyomo_models.nonlinear.coroutines import Search, concurrently
from pyomo_models.nonlinear.instances import instantiate
from pyomo_models.nonlinear.kind import Calibrates, NonlinearJob, NonlinearKind, Solvers
from pyomo_models.problems.lot import CURRENT_POLICY
from pyomo_models.result import Answer, Policy, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GroupJob = NonlinearJob[Group, GroupSolution, GroupPolicy]
#: The multiples of a limit at which the objective is plotted. A large group gets every other one.
_FACTORS = (0.6, 0.7, 0.8, 0.9, 1.0, 1.1, 1.25, 1.4, 1.6)
_LARGE = 100


class GroupKind(
    NonlinearKind[Group, GroupSolution, GroupPolicy],
    Calibrates[Group],
    Sweeps[Group],
    SimplifiesStudies[Group],
    GivesHints,
):
    traits = TRAITS
    why_unproven = "a group's gap is to a Lagrangian bound, from local solves"

    def solve_batch(self, problems: Sequence[Group], solvers: Solvers) -> list[GroupJob]:
        jobs = super().solve_batch(problems, solvers)
        # A hook is written for the group's model, so it cannot be applied to a single item's.
        for_items = Solvers.of(replace(solvers.settings, hook=None, time_limit=None))
        for job in jobs:
            if job.claim:
                add_current_policy(job, for_items)
        return jobs

    def calibrate(self, problem: Group) -> Search[Group]:
        items = yield from concurrently([_calibrated(item) for item in problem.items])
        return problem.model_copy(update={"items": tuple(items)})

    def search(
        self, problem: Group, precision: int, solvers: Solvers
    ) -> Search[Finding[GroupSolution]]:
        return search_group(Relaxation(problem, precision), solvers.settings.gap, solvers.optimiser)

    def models_of(self, job: GroupJob, region: str | None, solvers: Solvers) -> dict[str, Block]:
        if region not in (None, REGION):
            raise InputError(f"there is no region {region!r}; a group is built in {REGION}")
        if job.finding.plan is None:
            raise InputError(f"there is no plan to build the model of: {job.finding.message}")
        relaxation, plan, _ = job.finding.plan
        if not plan.picks:
            raise InputError(
                "there is no model to build, as no item has a demand", about=["demand"]
            )
        return {REGION: instantiate(whole_group(relaxation, plan, frees_counts=True))}

    def claim(self, problem: Group, plan: GroupSolution) -> Claim[GroupPolicy]:
        return group_claim(plan)

    def check(
        self, problems: Sequence[Group], claims: Sequence[Claim[GroupPolicy]]
    ) -> list[Review]:
        return list(map(partial(check_group, tolerance=self.traits.tolerance), problems, claims))

    def evaluate(self, problem: Group, policy: Policy) -> Evaluation:
        return evaluate_group(problem, policy)

    def advice(self, answer: Answer) -> Advice:
        return presentation.advice(answer)

    def hints(self, answer: Answer) -> Sequence[str]:
        policy = answer["policy"]
        cycles = [policy] if "cycle_length" in policy else policy["products"]
        return whole_day_hints(cycles, answer["time_unit"])

    def cells(self, answer: Answer, members: RowMembers) -> list[Cells]:
        return presentation.cells(answer, members)

    def order_lines(self, answer: Answer, members: RowMembers) -> list[list[OrderLine]]:
        return presentation.order_lines(answer, members)

    def draw_stock(self, problem: Group, result: Result) -> "Figure":
        from pyomo_models.kinds.group.drawing import draw_stock

        return draw_stock(problem, result)

    def sweep(self, problem: Group, result: Result) -> Sweep | None:
        """Sweep the limit that is worth the most."""
        limits, prices = problem.limits, result.policy.shadow_prices
        if not any(limits.values()):
            return None
        name = max(limits, key=lambda name: (prices[name] * limits[name], limits[name]))
        factors = _FACTORS[::2] if len(problem.items) > _LARGE else _FACTORS
        levels = [limits[name] * factor for factor in factors]
        simplified, _ = self.simplified(problem, result)
        given = simplified.to_mapping()
        return Sweep(name, limits[name], levels, lambda level: (given | {name: level}, None), _band)

    def simplified(self, problem: Group, result: Result) -> tuple[Group, str]:
        return problem.changed(dict.fromkeys(CURRENT_POLICY)), ""


def _band(result: Result) -> str:
    return "the limit binds" if any(result.policy.shadow_prices.values()) else "no limit binds"


def _calibrated(item: Product) -> Search[General]:
    if item.is_settled:
        return item
    try:
        return (yield from with_decay_rate(item))
    except InputError as error:
        raise InputError(f"item {item.name!r}: {error}") from None


KIND = GroupKind()
