"""A chain, as everything else meets it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pyomo_models.checker.evaluation import Evaluation
from pyomo_models.checker.review import Claim, Review
from pyomo_models.common.modelling import Block
from pyomo_models.engine.job import Job
from pyomo_models.engine.kind import AROUND, Kind, OrderLine, Sweep, including
from pyomo_models.engine.loop import Engine
from pyomo_models.errors import InputError
from pyomo_models.kinds.chain import presentation
from pyomo_models.kinds.chain.check import check_chain
from pyomo_models.kinds.chain.decomposition import Decomposition, region_name
from pyomo_models.kinds.chain.evaluation import evaluate_chain
from pyomo_models.kinds.chain.policy import chain_policy
from pyomo_models.kinds.chain.problem import Chain
from pyomo_models.kinds.chain.search import search_chain
from pyomo_models.nonlinear.coroutines import Finding, Search
from pyomo_models.nonlinear.instances import instantiate
from pyomo_models.nonlinear.proof import REACH, ProofPlan, cut_down
from pyomo_models.nonlinear.subproblem import Subproblem
from pyomo_models.result import Answer, Result

#: Past this many buyers, studies around an optimum keep its delivery counts.
_MOST_FREE_BUYERS = 5


class ChainKind(Kind[Chain]):
    def search(self, problem: Chain, precision: int, engine: Engine) -> Search[Finding]:
        settings = engine.settings
        method = "fast" if settings.solver == "scip" else settings.search
        decomposition = Decomposition(problem, precision, may_assemble=engine.optimise.is_plain)
        return search_chain(decomposition, method, settings.enumeration)

    def claim(self, problem: Chain, finding: Finding) -> Claim:
        assert finding.winner
        return Claim(finding.winner.value, *chain_policy(problem, finding.winner.solution))

    def check(self, problems: Sequence[Chain], claims: Sequence[Claim]) -> list[Review]:
        return list(map(check_chain, problems, claims))

    def proof_plan(self, job: Job) -> ProofPlan | str:
        if job.problem.coordination == "independent":
            return (
                "SCIP was not run: an independent chain is a sequence of separate decisions, "
                "with no joint optimum to bound. IPOPT solved it."
            )
        assert job.finding.winner
        decomposition = Decomposition(job.problem, job.precision)
        counts, cycle, shares = decomposition.decisions(job.finding.winner.solution)
        ranges = decomposition.open_ranges(counts)
        whole = decomposition.whole(counts, cycle, shares, count_ranges=ranges)
        whole = cut_down(whole, {"cycle_length": (cycle / REACH, cycle * REACH)})
        return ProofPlan(
            [whole],
            {"cycle_length": whole.bounds["cycle_length"], "deliveries": ranges},
            name_at=lambda solution: region_name(decomposition.decisions(solution)[0]),
            unproven={"deliveries_proven": False, "deliveries_gap": None},
        )

    def models(self, job: Job, only: str | None, engine: Engine) -> dict[str, Block]:
        region = _region(job, only)
        return {region.region: instantiate(region)}

    def evaluate(self, problem: Chain, policy: Mapping[str, Any]) -> Evaluation:
        return evaluate_chain(problem, policy)

    def advice(self, answer: Answer) -> Iterator[str]:
        return presentation.advice(answer)

    def assurances(self, answer: Answer) -> list[str]:
        return ["The delivery counts are proven best."] if answer["deliveries_proven"] else []

    def cells(self, answer: Answer, members: Sequence[str | None]) -> list[dict[str, Any]]:
        return presentation.cells(answer, members)

    def order_lines(self, answer: Answer, members: Sequence[str | None]) -> list[list[OrderLine]]:
        return presentation.order_lines(answer, members)

    def detail(self, answers: Sequence[Answer]) -> tuple[list[str], list[list[Any]]]:
        return presentation.enumeration_table(answers)

    def draw_stock(self, problem: Chain, result: Result) -> Any:
        from pyomo_models.kinds.chain.drawing import draw_stock

        return draw_stock(problem, result)

    def sweep(self, problem: Chain, result: Result) -> Sweep:
        given, best = self.for_studies(problem, result)[0].to_mapping(), result.policy.cycle_length
        levels = including(best, best * AROUND[::2])
        return Sweep("cycle_length", best, levels, lambda x: (given | {"cycle_length": x}, None))

    def for_studies(self, problem: Chain, result: Result) -> tuple[Chain, str]:
        if len(problem.buyers) <= _MOST_FREE_BUYERS:
            return problem, ""
        pairs = zip(problem.to_mapping()["buyers"], result.policy.deliveries, strict=True)
        buyers = [buyer | {"deliveries": count} for buyer, count in pairs]
        return problem.changed({"buyers": buyers}), "with the same delivery counts"

    def band_name(self, result: Result) -> str:
        is_large = len(result.policy.deliveries) > _MOST_FREE_BUYERS
        return "the same deliveries" if is_large else result.region or ""


def _region(job: Job, only: str | None) -> Subproblem:
    decomposition, winner = Decomposition(job.problem, job.precision), job.finding.winner
    natural = decomposition.natural_counts(), decomposition.cycle, decomposition.shares
    counts, cycle, shares = decomposition.decisions(winner.solution) if winner else natural
    pinned = job.problem.coordination == "independent"
    if only is None and not pinned:
        return decomposition.whole(
            counts, cycle, shares, count_ranges=decomposition.open_ranges(counts)
        )
    if only is not None:
        words = only.removeprefix("deliveries").replace(",", " ").split()
        asked = tuple(int(word) if word.isdecimal() else 0 for word in words)
        if len(asked) != len(counts) or asked != decomposition.allowed(asked):
            raise InputError(
                f"there is no region {only!r}; name an allowed count for each buyer, as in "
                f"{region_name(counts)!r}"
            )
        pinned, counts = pinned and asked == counts, asked
    return decomposition.whole(counts, cycle, shares, pinned=pinned)
