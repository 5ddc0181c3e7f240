"""One problem's state on its way from the search to a result."""

from dataclasses import dataclass, replace
from typing import Any

from pyomo_models.checker.verdict import Claim, Verdict
from pyomo_models.papers.single_item import SingleItem
from pyomo_models.problems.base import Problem
from pyomo_models.problems.chain import Chain
from pyomo_models.result import Record, Result
from pyomo_models.search.chains.policy import chain_policy
from pyomo_models.search.finding import Finding


@dataclass
class Solved:
    problem: Problem
    finding: Finding
    #: What the model says of the winner, for as long as the checker has not rejected it.
    claim: Claim | None = None
    precision: int = 0

    def draw_up_claim(self) -> Claim | None:
        problem, winner = self.problem, self.finding.winner
        if winner is None:
            return None
        if isinstance(problem, Chain):
            return Claim(winner.value, *chain_policy(problem, winner.read))
        assert isinstance(problem, SingleItem)
        policy, costs, warnings = problem.report(winner.read)
        self.finding.warnings += [*warnings, *problem.doubts(policy)]
        return Claim(-winner.value if problem.sense == "profit" else winner.value, policy, costs)

    def accept(self, verdict: Verdict) -> bool:
        assert self.claim
        if verdict.objection:
            message = f"the checker rejects the solver's policy: {verdict.objection}"
            self.finding = replace(self.finding, status="failed", message=message, winner=None)
            self.claim = None
        elif verdict.reorder:
            self.claim = self.claim._replace(policy={**self.claim.policy, **verdict.reorder})
        return not verdict.objection

    def to_result(self, solver: str, message: str) -> Result:
        problem, finding, claim = self.problem, self.finding, self.claim
        sense = problem.sense
        sign = -1.0 if sense == "profit" else 1.0
        regions = [
            Record(name=name, status=status, objective=None if value is None else sign * value)
            for name, status, value in finding.regions
        ]
        answer: dict[str, Any] = {}
        if claim and finding.winner:
            answer = {
                "objective": claim.objective,
                "proof": "local",
                "region": finding.winner.subproblem.region,
                "policy": dict(claim.policy),
                "costs": Record(claim.costs),
                "margin": finding.winner.read.get("margin"),
                **finding.details,
            }
            if sense == "profit" and claim.objective < 0:
                finding.warnings.append("Even this policy loses money; selling nothing is better.")
        return Result(
            name=problem.name,
            model=problem.model,
            form=problem.form,
            solver=solver,
            status=finding.status,
            message=message,
            warnings=list(
                dict.fromkeys([*problem.unit_notes(), *finding.warnings, *problem.notes()])
            ),
            sense=sense,
            regions=regions,
            time_unit=problem.time_unit,
            **answer,
        )
