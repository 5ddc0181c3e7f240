"""One problem's state on its way from the search to a result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Generic, Literal, NamedTuple, TypedDict, TypeVar

from pyomo_models.checker.review import Claim
from pyomo_models.errors import InputError, SolverError
from pyomo_models.messages import Message, fault, fault_of, plan_warnings
from pyomo_models.problems.base import Problem
from pyomo_models.result import Answer, Evidence, Policy, Record, Result, Status, fields_of
from pyomo_models.solvers.termination import Termination

P = TypeVar("P", bound=Problem)
#: A kind's answer in its own terms, such as a point of an NLP or a list of deliveries.
PlanT = TypeVar("PlanT")
#: That answer as the result reports it.
PolicyT = TypeVar("PolicyT", bound=Policy)


class RegionOutcome(NamedTuple):
    """How one case of a model fared."""

    name: str
    status: Status
    #: Its best objective as minimised, so a profit is negative.
    value: float | None = None
    #: The plan with that objective, and its policy once the kind has put it into words.
    plan: object = None
    policy: Policy = Record()


class Details(TypedDict, total=False):
    """The optional fields of a `Result`."""

    proof: Literal["local", "global"] | None
    gap: float | None
    proof_ranges: Mapping[str, object]
    current_objective: float
    saving: float
    waste_share: float
    current_waste_share: float
    current_policy: Policy
    deliveries_proven: bool
    deliveries_gap: float | None
    enumeration: Sequence[Mapping[str, object]]
    evidence: Evidence


@dataclass
class Finding(Generic[PlanT]):
    """The outcome of a search: the best plan, or the reason why there is none."""

    status: Status
    message: str = ""
    plan: PlanT | None = None
    regions: list[RegionOutcome] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)
    details: Details = field(default_factory=lambda: Details())
    #: How the solver stopped, if that is why the search failed.
    termination: Termination | None = None
    #: Whether the objective is known to improve without limit somewhere else.
    is_only_local: bool = False
    #: What tells this message's cause from others of its status, such as the terms that conflict.
    cause: tuple[str, ...] = ()
    #: The parameters that an `invalid` finding is about, so that their cells can be named.
    about: tuple[str, ...] = ()
    #: All the plans that the search ended at, including those on a limit of the search.
    alternatives: list[PlanT] = field(default_factory=list)


def solver_failed(where: str, termination: Termination, more: str = "") -> Finding[PlanT]:
    message = f"the solver failed {where}: {termination}{more}"
    return Finding("failed", message, termination=termination, cause=(termination.reason.name,))


def finding_of(error: InputError | ArithmeticError) -> Finding[PlanT]:
    """Turn an error in one problem into its finding, so that the other problems go on.

    An error of the solver concerns them all, and is raised again.
    """
    if isinstance(error, SolverError):
        raise error
    if isinstance(error, InputError):
        found = fault_of(error)
        return Finding("invalid", str(error), cause=(found.code,), about=found.about)
    return Finding(
        "failed", "the inputs are too far apart in size to compute with; check their units"
    )


#: An answer starts from these fields, as a batch would freeze each `Result` only to write it out.
_BLANK_ANSWER = fields_of(Result("", "", "", "", "failed"))


class Outcome(NamedTuple):
    """A result as a dict, beside the messages that it has only as text."""

    answer: Answer
    warnings: Sequence[Message] = ()
    fault: Message | None = None


@dataclass
class Job(Generic[P, PlanT, PolicyT]):
    problem: P
    #: The name of the solver that the result reports.
    solver: str
    finding: Finding[PlanT] = field(default_factory=lambda: Finding("failed"))
    #: The plan's policy and costs. Only `Kind.review` sets it, once the checker has agreed.
    claim: Claim[PolicyT] | None = None

    def reject(self, objection: str) -> None:
        message = f"the checker rejects the solver's policy: {objection}"
        self.finding = replace(self.finding, status="failed", message=message, plan=None)
        self.finding.cause = ("rejected",)
        self.claim = None

    def outcome(self) -> Outcome:
        problem, finding, claim = self.problem, self.finding, self.claim
        sign = -1.0 if problem.sense == "profit" else 1.0
        regions = [
            {
                "name": name,
                "status": status,
                "objective": None if value is None else sign * value,
                "policy": dict(claim.policy if claim and name == claim.region else policy),
            }
            for name, status, value, _, policy in finding.regions
        ]
        warnings = [*problem.unit_warnings(), *finding.warnings]
        answer: Answer = {}
        if claim:
            answer = {
                "objective": claim.objective,
                "proof": "local",
                "region": claim.region,
                "policy": dict(claim.policy),
                "costs": dict(claim.costs),
                "margin": claim.margin,
                **finding.details,
            }
            if problem.sense == "profit" and claim.objective < 0 and claim.costs:
                warnings.append(plan_warnings.LOSES_MONEY())
        warnings = list(dict.fromkeys([*warnings, *problem.warnings()]))
        answer = dict(
            _BLANK_ANSWER,
            name=problem.name,
            model=problem.model,
            form=problem.form,
            solver=str(self.solver),
            status=finding.status,
            message=finding.message,
            warnings=list(map(str, warnings)),
            warning_codes=[warning.code for warning in warnings],
            sense=problem.sense,
            regions=regions,
            time_unit=problem.time_unit,
            **answer,
        )
        code = " ".join([finding.status, *finding.cause])
        found = fault(code, finding.message, *finding.about) if finding.message else None
        return Outcome(answer, warnings, found)
