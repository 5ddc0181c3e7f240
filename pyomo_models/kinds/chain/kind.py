"""The kind of the vendor-buyers model."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from pyomo_models.checker.evaluation import Evaluation
from pyomo_models.checker.review import Claim, Review
from pyomo_models.common.untyped import Block, Component
from pyomo_models.engine.job import Finding
from pyomo_models.engine.kind import Enumerates, SimplifiesStudies, Sweeps
from pyomo_models.engine.presentation import (
    AROUND,
    Advice,
    Cells,
    OrderLine,
    RowMembers,
    Sweep,
    including,
)
from pyomo_models.errors import InputError
from pyomo_models.kinds.chain import TRAITS, presentation
from pyomo_models.kinds.chain.check import check_chain
from pyomo_models.kinds.chain.decomposition import Decomposition, region_name
from pyomo_models.kinds.chain.evaluation import evaluate_chain
from pyomo_models.kinds.chain.policy import chain_claim
from pyomo_models.kinds.chain.problem import Chain, ChainPolicy
from pyomo_models.kinds.chain.search import search_chain
from pyomo_models.nonlinear.conclusion import LimitName
from pyomo_models.nonlinear.coroutines import Search
from pyomo_models.nonlinear.evidence import EvidenceScope
from pyomo_models.nonlinear.instances import instantiate
from pyomo_models.nonlinear.kind import NonlinearJob, NonlinearKind, Provable, Solvers
from pyomo_models.nonlinear.scope import REACH, ProofScope, cut_down
from pyomo_models.nonlinear.subproblem import Candidate, Subproblem
from pyomo_models.result import Answer, Policy, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: With more buyers than this, the studies around an optimum keep its delivery counts.
_MOST_FREE_BUYERS = 5
#: A proof and the evidence translate the whole chain, which takes too long with more buyers.
_MOST_IN_ONE_MODEL = 50


class ChainKind(
    NonlinearKind[Chain, Candidate, ChainPolicy],
    Provable[Chain],
    Sweeps[Chain],
    SimplifiesStudies[Chain],
    Enumerates,
):
    traits = TRAITS

    def search(
        self, problem: Chain, precision: int, solvers: Solvers
    ) -> Search[Finding[Candidate]]:
        settings = solvers.settings
        # SCIP takes the whole chain afterwards, and needs only its ranges from this search.
        method = "fast" if settings.solver == "scip" else settings.search
        decomposition = Decomposition(problem, precision, may_assemble=solvers.optimiser.is_plain)
        return search_chain(decomposition, method, settings.enumeration)

    def obstacle(self, problem: Chain) -> str:
        if problem.coordination == "independent":
            return "an independent chain is a sequence of separate decisions, with no joint optimum"
        if len(problem.buyers) > _MOST_IN_ONE_MODEL:
            return f"a chain of over {_MOST_IN_ONE_MODEL} buyers is too large to take as one model"
        return ""

    def evidence_scope(self, problem: Chain, winner: Candidate) -> EvidenceScope:
        decisions, names = {"cycle_length": "cycle_length"}, {}
        for number, buyer in enumerate(problem.buyers, start=1):
            decisions[f"{buyer.name}.stockout_time"] = f"buyer[{number}].stockout_time"
            names[f"buyer[{number}].stock_share"] = f"{buyer.name}.stock_share"
            names[f"buyer[{number}].cycle_holds"] = f"{buyer.name}.cycle_length"

        def name_limit(component: Component, is_upper: bool) -> LimitName:
            return LimitName(names.get(component.name, component.name), 1.0 if is_upper else -1.0)

        return EvidenceScope(winner.subproblem, decisions, name_limit)

    def proof_scope(self, problem: Chain, winner: Candidate | None, precision: int) -> ProofScope:
        assert winner
        decomposition = Decomposition(problem, precision)
        best = decomposition.decisions(winner.solution)
        ranges = decomposition.open_ranges(best.counts)
        whole = decomposition.whole(best, count_ranges=ranges)
        whole = cut_down(whole, {"cycle_length": (best.cycle / REACH, best.cycle * REACH)})
        return ProofScope(
            [whole],
            {"cycle_length": whole.bounds["cycle_length"], "deliveries": ranges},
            name_at=lambda solution: region_name(decomposition.decisions(solution).counts),
            unproven={"deliveries_proven": False, "deliveries_gap": None},
        )

    def models_of(
        self, job: NonlinearJob[Chain, Candidate, ChainPolicy], region: str | None, solvers: Solvers
    ) -> dict[str, Block]:
        whole = _whole_chain(Decomposition(job.problem, job.precision), job.finding.plan, region)
        return {whole.region: instantiate(whole)}

    def claim(self, problem: Chain, plan: Candidate) -> Claim[ChainPolicy]:
        return chain_claim(problem, plan)

    def check(
        self, problems: Sequence[Chain], claims: Sequence[Claim[ChainPolicy]]
    ) -> list[Review]:
        return list(map(partial(check_chain, tolerance=self.traits.tolerance), problems, claims))

    def evaluate(self, problem: Chain, policy: Policy) -> Evaluation:
        return evaluate_chain(problem, policy)

    def advice(self, answer: Answer) -> Advice:
        return presentation.advice(answer)

    def cells(self, answer: Answer, members: RowMembers) -> list[Cells]:
        return presentation.cells(answer, members)

    def order_lines(self, answer: Answer, members: RowMembers) -> list[list[OrderLine]]:
        return presentation.order_lines(answer, members)

    def enumeration_table(self, answers: Sequence[Answer]) -> tuple[list[str], list[list[object]]]:
        return presentation.enumeration_table(answers)

    def draw_stock(self, problem: Chain, result: Result) -> "Figure":
        from pyomo_models.kinds.chain.drawing import draw_stock

        return draw_stock(problem, result)

    def sweep(self, problem: Chain, result: Result) -> Sweep:
        simplified, _ = self.simplified(problem, result)
        given, best = simplified.to_mapping(), result.policy.cycle_length
        levels = including(best, best * AROUND[::2])
        return Sweep(
            "cycle_length", best, levels, lambda x: (given | {"cycle_length": x}, None), _band
        )

    def simplified(self, problem: Chain, result: Result) -> tuple[Chain, str]:
        if len(problem.buyers) <= _MOST_FREE_BUYERS:
            return problem, ""
        pairs = zip(problem.to_mapping()["buyers"], result.policy.deliveries, strict=True)
        buyers = [buyer | {"deliveries": count} for buyer, count in pairs]
        return problem.changed({"buyers": buyers}), "with the same delivery counts"


def _band(result: Result) -> str:
    is_large = len(result.policy.deliveries) > _MOST_FREE_BUYERS
    return "the same deliveries" if is_large else result.region or ""


def _whole_chain(
    decomposition: Decomposition, winner: Candidate | None, region: str | None
) -> Subproblem:
    """Return the chain at the counts that `region` names or, by default, with the counts free."""
    start = decomposition.decisions(winner.solution) if winner else decomposition.first_guess()
    is_independent = decomposition.chain.coordination == "independent"
    if region is None and is_independent:
        return decomposition.whole(start, is_fixed=True)
    if region is None:
        return decomposition.whole(start, count_ranges=decomposition.open_ranges(start.counts))
    words = region.removeprefix("deliveries").replace(",", " ").split()
    asked = tuple(int(word) if word.isdecimal() else 0 for word in words)
    if len(asked) != len(start.counts) or asked != decomposition.allowed(asked):
        raise InputError(
            f"there is no region {region!r}; name an allowed count for each buyer, as in "
            f"{region_name(start.counts)!r}"
        )
    is_fixed = is_independent and asked == start.counts
    return decomposition.whole(start._replace(counts=asked), is_fixed=is_fixed)


KIND = ChainKind()
