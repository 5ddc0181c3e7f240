"""One problem's state on its way from the search to a result."""

from dataclasses import dataclass, field, replace
from typing import Any

from pyomo_models.checker.review import Claim, Review
from pyomo_models.nonlinear.coroutines import Finding
from pyomo_models.result import Record, Result


@dataclass
class Job:
    problem: Any
    kind: Any
    finding: Finding = field(default_factory=lambda: Finding("failed"))
    #: What the model says of the winner, for as long as the checker has not rejected it.
    claim: Claim | None = None
    #: Which of the ever finer ways to compute the integrals it is solved with.
    precision: int = 0

    def accept(self, review: Review) -> bool:
        assert self.claim
        if review.objection:
            message = f"the checker rejects the solver's policy: {review.objection}"
            self.finding = replace(
                self.finding, status="failed", message=message, winner=None, plan=None
            )
            self.claim = None
        elif review.additions:
            self.claim = self.claim._replace(policy={**self.claim.policy, **review.additions})
        return not review.objection

    def to_result(self, solver: str) -> Result:
        problem, finding, claim = self.problem, self.finding, self.claim
        sense = problem.sense
        sign = -1.0 if sense == "profit" else 1.0
        regions = [
            Record(name=name, status=status, objective=None if value is None else sign * value)
            for name, status, value in finding.regions
        ]
        answer: dict[str, Any] = {}
        if claim and finding.has_answer:
            answer = {
                "objective": claim.objective,
                "proof": "local",
                "region": finding.winner.subproblem.region if finding.winner else finding.region,
                "policy": dict(claim.policy),
                "costs": Record(claim.costs),
                "margin": claim.margin,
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
            message=finding.message,
            warnings=list(
                dict.fromkeys([*problem.unit_notes(), *finding.warnings, *problem.notes()])
            ),
            sense=sense,
            regions=regions,
            time_unit=problem.time_unit,
            **answer,
        )
