"""The interface of a kind of problem: it solves, it checks, and it presents.

Every kind implements all of `Kind`. What only some kinds can do is a separate small interface, such
as `Sweeps`, which a kind inherits only if it applies.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Generic, cast

from pyomo_models.checker.evaluation import Evaluation
from pyomo_models.checker.review import Claim, Review
from pyomo_models.common.untyped import Block
from pyomo_models.engine.job import Job, P, PlanT, PolicyT
from pyomo_models.engine.presentation import Advice, Cells, OrderLine, RowMembers, Sweep
from pyomo_models.engine.settings import Ranges, Settings
from pyomo_models.engine.traits import Traits
from pyomo_models.engine.trial import Accounts, JointOrder, Trials
from pyomo_models.equations.statement import Statement
from pyomo_models.problems.base import Problem
from pyomo_models.problems.delivery import DeliveryTerms
from pyomo_models.result import Answer, Policy, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Kind(ABC, Generic[P, PlanT, PolicyT]):
    traits: ClassVar[Traits]

    # Solving

    @abstractmethod
    def solve(self, problems: Sequence[P], settings: Settings) -> Sequence[Job[P, PlanT, PolicyT]]:
        """Return a job for each problem, with what the search found."""

    @abstractmethod
    def models(self, problem: P, region: str | None, settings: Settings) -> dict[str, Block]:
        """Return the Pyomo model of `region`, or of each region with the default one first."""

    # Checking

    @abstractmethod
    def claim(self, problem: P, plan: PlanT) -> Claim[PolicyT]:
        """Return a plan's policy and costs, as the kind's model computes them."""

    @abstractmethod
    def check(self, problems: Sequence[P], claims: Sequence[Claim[PolicyT]]) -> list[Review]:
        """Compare each claim with an account that shares no formula with the model."""

    @abstractmethod
    def evaluate(self, problem: P, policy: Policy) -> Evaluation:
        """Give the checker's account of a policy that the user supplies."""

    # Presenting

    @abstractmethod
    def advice(self, answer: Answer) -> Advice:
        """Put a solved answer into words."""

    @abstractmethod
    def cells(self, answer: Answer, members: RowMembers) -> list[Cells]:
        """Return the policy's cells for each input row of the problem, or one set for all."""

    @abstractmethod
    def order_lines(self, answer: Answer, members: RowMembers) -> list[list[OrderLine]]:
        """Return the orders for each input row of the problem, or one list for all."""

    @abstractmethod
    def draw_stock(self, problem: P, result: Result) -> "Figure":
        """Draw the picture that `traits.picture` names."""

    def review(self, jobs: Sequence[Job[P, PlanT, PolicyT]]) -> list[bool]:
        """Check each job's plan, give the job its claim or fail it, and flag the rejected ones.

        The engine does this for every plan. A kind calls it only if it needs the verdict itself.
        """
        claims = {}
        for index, job in enumerate(jobs):
            job.claim = None
            if job.finding.plan is not None:
                claim = self.claim(job.problem, job.finding.plan)
                job.finding.warnings += claim.warnings
                # A paper's published form is known to break the stock equations.
                if job.problem.form == "published":
                    job.claim = claim
                else:
                    claims[index] = claim
        is_rejected = [False] * len(jobs)
        problems = [jobs[index].problem for index in claims]
        reviews = self.check(problems, list(claims.values())) if claims else []
        for (index, claim), review in zip(claims.items(), reviews, strict=True):
            if review.objection:
                jobs[index].reject(review.objection)
                is_rejected[index] = True
            else:
                completed = cast(PolicyT, {**claim.policy, **review.additions})
                jobs[index].claim = claim._replace(policy=completed)
        return is_rejected


#: A kind as it is seen from outside, where the registry has paired it with its own problems.
SomeKind = Kind[Problem, object, Policy]


class Decides(ABC, Generic[P]):
    """A kind that can choose some of its parameters too."""

    @abstractmethod
    def solve_deciding(
        self, problems: Sequence[P], ranges: Ranges, settings: Settings
    ) -> Sequence[Job[P, Any, Any]]:
        """As `solve`. Each policy also has the values that were chosen."""


class HasStatements(ABC, Generic[P]):
    """A kind whose problems come with their own equations."""

    @abstractmethod
    def statements(self, problem: P) -> dict[str, Statement]:
        """Return the case of each region by the region's name, with the problem's numbers."""


class Sweeps(ABC, Generic[P]):
    """A kind whose objective can be plotted against one decision."""

    @abstractmethod
    def sweep(self, problem: P, result: Result) -> Sweep | None:
        """Choose the decision, or return None if this problem leaves none to move."""


class TradesOff(ABC, Generic[P]):
    """A kind whose policy trades waste against service. Its check is a simulation."""

    @abstractmethod
    def draw_trade_off(self, problem: P, result: Result) -> "Figure":
        """Draw waste against fill rate, with the result's policy marked."""


class OrdersToday(ABC, Generic[P]):
    """A kind that decides one order each morning, so that its orders can be tried on past sales."""

    @abstractmethod
    def orders_now(self, problems: Sequence[P], settings: Settings) -> list[float]:
        """Return the orders that `solve` would, with no report or check. Raises InputError."""

    @abstractmethod
    def orders_together(
        self,
        problems: Sequence[P],
        sizes: Sequence[float],
        terms: DeliveryTerms,
        settings: Settings,
        is_reported: bool,
    ) -> JointOrder:
        """Decide one delivery. `sizes` are those of one unit of each item. Raises InputError.

        If `is_reported`, an order that the terms leave alone is exactly that of `solve`.
        """

    @abstractmethod
    def replay(self, bases: Sequence[P], trials: Trials, settings: Settings) -> list[Accounts]:
        """Run the rules on problems with no demand. Raises InputError if one cannot."""


class SimplifiesStudies(ABC, Generic[P]):
    """A kind that has a cheaper problem for the many solves of a plot."""

    @abstractmethod
    def simplified(self, problem: P, result: Result) -> tuple[P, str]:
        """Return that problem, and the words for any simplification that a reader should know."""


class GivesHints(ABC):
    """A kind that can point to parameters which would make a plan easier to act on."""

    @abstractmethod
    def hints(self, answer: Answer) -> Sequence[str]:
        """Return the hints for a solved answer. A run says them only once."""


class Enumerates(ABC):
    """A kind that can tabulate its cost over its integer decisions."""

    @abstractmethod
    def enumeration_table(self, answers: Sequence[Answer]) -> tuple[list[str], list[list[object]]]:
        """Return the columns and rows of the table that `--enumeration` asks for."""
