"""Searches as coroutines, so that thousands of them can share each call to the solver.

A search is a generator that yields the NLPs which it needs solved, and is sent their solutions.
Read `yield from solve_subproblems(regions)` as an ordinary call that waits for its answer. The code
is written for one problem, and `concurrently` merges the requests of many.
"""

from collections.abc import Callable, Generator, Sequence
from typing import TypeVar, cast

from pyomo_models.engine.job import Finding, PlanT, finding_of
from pyomo_models.errors import InputError
from pyomo_models.nonlinear.subproblem import (
    Assembly,
    AssemblySolution,
    Family,
    FamilyOptima,
    Optima,
    Reply,
    Request,
    Subproblem,
)

T = TypeVar("T")
#: A search whose result is a T.
Search = Generator[Sequence[Request], Sequence[Reply], T]


def solve_subproblems(subproblems: Sequence[Subproblem]) -> Search[list[Optima]]:
    if not subproblems:
        return []
    return cast(list[Optima], (yield subproblems))


def solve_families(families: Sequence[Family]) -> Search[list[FamilyOptima]]:
    return cast(list[FamilyOptima], (yield families))


def solve_assembly(assembly: Assembly) -> Search[AssemblySolution]:
    (solution,) = yield [assembly]
    return cast(AssemblySolution, solution)


def concurrently(searches: Sequence[Search[T]]) -> Search[list[T]]:
    """Advance all the searches in step, and return their results in order."""
    results: dict[int, T] = {}
    replies: dict[int, Sequence[Reply] | None] = dict.fromkeys(range(len(searches)))
    while True:
        requests = {}
        for index, reply in replies.items():
            try:
                search = searches[index]
                requests[index] = next(search) if reply is None else search.send(reply)
            except StopIteration as end:
                results[index] = end.value
        if not requests:
            return [results[index] for index in range(len(searches))]
        answered = yield [request for own in requests.values() for request in own]
        replies, first = {}, 0
        for index, own in requests.items():
            replies[index] = answered[first : first + len(own)]
            first += len(own)


def run(search: Search[T], answer: Callable[[Sequence[Request]], Sequence[Reply]]) -> T:
    """Drive a search to its end, with `answer` solving what it asks for."""
    try:
        requests = next(search)
        while True:
            requests = search.send(answer(requests))
    except StopIteration as end:
        return end.value


def guarded(search: Search[Finding[PlanT]]) -> Search[Finding[PlanT]]:
    """Turn an error in one search into its finding, so that the other searches go on."""
    try:
        return (yield from search)
    except (InputError, ArithmeticError) as error:
        return finding_of(error)
