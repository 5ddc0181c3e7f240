"""A kind that needs no solver fits the engine with no stub, and is still checked."""

from typing import Literal

import pytest

from pyomo_models.checker.review import Claim, Review, compare_costs
from pyomo_models.engine.job import Finding, Job
from pyomo_models.engine.kind import Kind
from pyomo_models.engine.run import solve_problems
from pyomo_models.engine.settings import Settings
from pyomo_models.engine.traits import OutputColumns, Traits
from pyomo_models.problems.base import Problem
from pyomo_models.problems.parameters import Parameter
from pyomo_models.result import Result


class Newsvendor(Problem):
    """Demand is 1, 2, 3 or 4 with equal chances. A unit short costs 2, and a unit over costs 1."""

    model: Literal["newsvendor"] = "newsvendor"
    error: float = Parameter("what the model adds to its true cost", "money").field(default=0.0)


class NewsvendorKind(Kind):
    traits = Traits(OutputColumns(), settings=("gap",), tolerance=0.01)

    def solve(self, problems, settings):
        self.settings = settings
        return [
            Job(problem, "critical fractile", Finding("optimal", plan=3)) for problem in problems
        ]

    def claim(self, problem, plan):
        cost = (sum(range(plan)) + 2 * sum(range(5 - plan))) / 4 + problem.error
        return Claim(cost, {"order_quantity": plan}, {"mismatch": cost})

    def check(self, problems, claims):
        reviews = []
        for claim in claims:
            order = claim.policy["order_quantity"]
            cost = sum(max(order - demand, 2 * (demand - order)) for demand in range(1, 5)) / 4
            reviews.append(
                Review(compare_costs(claim, {"mismatch": cost}, None, self.traits.tolerance))
            )
        return reviews

    # The engine does not present or export.
    models = evaluate = advice = cells = order_lines = draw_stock = None


@pytest.mark.parametrize(
    ("error", "status"), [(0, "optimal"), (0.005, "optimal"), (0.05, "failed")]
)
def test_the_engine_checks_to_the_kinds_own_tolerance(error, status):
    (outcome,) = solve_problems([Newsvendor(error=error)], [NewsvendorKind()], Settings())
    result = Result(**outcome.answer)
    assert (result.status, result.solver) == (status, "critical fractile")
    assert result.objective == (1.25 + error if status == "optimal" else None)


def test_a_kind_gets_only_the_settings_that_it_declares():
    kind = NewsvendorKind()
    solve_problems([Newsvendor()], [kind], Settings(gap=0.2, prove=True))
    assert kind.settings == Settings(gap=0.2)
