"""`solve` and `build`."""

from collections.abc import Mapping, Sequence
from typing import Any

from pyomo_models.cycle.packs import in_packs
from pyomo_models.engine import LOCK, Engine
from pyomo_models.errors import InputError
from pyomo_models.modelling import Block
from pyomo_models.papers import parse
from pyomo_models.papers.single_item import SingleItem
from pyomo_models.problems.base import Problem
from pyomo_models.problems.chain import Chain
from pyomo_models.result import Result, Status
from pyomo_models.search.chains.ledger import Ledger
from pyomo_models.search.chains.pieces import Pieces
from pyomo_models.search.chains.search import Method
from pyomo_models.search.instances import Hook, instantiate
from pyomo_models.settings import Settings
from pyomo_models.solved import Solved
from pyomo_models.solvers import interrupts
from pyomo_models.solvers.interface import Option
from pyomo_models.solvers.scip import DEFAULT_GAP
from pyomo_models.subproblem import Point, Subproblem

Given = Problem | Mapping[str, Any]


def solve(
    problem: Given,
    solver: str = "ipopt",
    *,
    solver_options: Mapping[str, Option] | None = None,
    time_limit: float | None = None,
    executable: str | None = None,
    prove: bool = False,
    gap: float = DEFAULT_GAP,
    search: Method = "fast",
    enumeration: bool = False,
    hook: Hook | None = None,
) -> Result:
    """Find the best policy. Bad input gives the status `invalid`, and raises nothing.

    A solver that is missing, or that refuses an option, raises SolverError.

    >>> result = solve({"demand": 1300, "order_cost": 8, "holding_cost": 0.225})
    >>> result.status, round(result.policy.order_quantity, 2)
    ('optimal', 304.05)
    """
    settings = Settings(
        solver, solver_options, time_limit, executable, prove, gap, search, enumeration, hook
    )
    return solve_all([problem], settings)[0]


def solve_all(problems: Sequence[Given], settings: Settings) -> list[Result]:
    """Solve problems side by side. Each gets the answer that it would get alone."""
    results: dict[int, Result] = {}
    valid = {}
    for index, given in enumerate(problems):
        try:
            valid[index] = parse(given)
        except InputError as error:
            results[index] = unsolved(given, settings.solver, str(error))
    results |= zip(valid, Engine(settings).results(list(valid.values())), strict=True)
    return [results[index] for index in range(len(problems))]


def unsolved(given: Any, solver: str, message: str, status: Status = "invalid") -> Result:
    """The result for a problem that never got an answer."""
    labels = {"name": "", "model": "general", "form": "corrected"}
    if isinstance(given, Mapping):
        labels |= {key: str(given[key]) for key in labels if isinstance(given.get(key), str | int)}
    return Result(labels["name"], labels["model"], labels["form"], solver, status, message)


def build(problem: Given, region: str | None = None, *, hook: Hook | None = None) -> Block:
    """One region's ConcreteModel, with the problem's data, bounds and a starting point.

    Without `region`, an item gives its winning region, and a chain its whole model with the
    delivery counts as integer variables. Bad input raises InputError.

    >>> model = build({"demand": 1300, "order_cost": 8, "holding_cost": 0.225})
    >>> print(model.costs["ordering"].expr)
    order_cost/cycle_length
    """
    models = build_all(parse(problem), region, hook)
    return next(iter(models.values()))


def build_all(
    problem: Problem, only: str | None = None, hook: Hook | None = None
) -> dict[str, Block]:
    """The models by region, the default one first."""
    engine = Engine(Settings(hook=hook))
    with LOCK, interrupts.deferred():
        (state,) = engine.solve([problem])
        regions: list[tuple[Subproblem, Point]]
        if isinstance(problem, Chain):
            regions = [(_chain_region(problem, state, only), {})]
        else:
            regions = _item_regions(engine, state, only)
        models = {region.region: instantiate(region, start) for region, start in regions}
        for name, model in models.items():
            model.name = f"{problem.model}, {problem.form}: {name}"
            if hook:
                hook(model)
    return models


def _item_regions(
    engine: Engine, state: Solved, only: str | None
) -> list[tuple[Subproblem, Point]]:
    assert isinstance(state.problem, SingleItem)
    regions, winner = state.problem.subproblems(state.precision), state.finding.winner
    names = [region.region for region in regions]
    if not regions:
        raise InputError("the problem's terms contradict each other, so it has no region to build")
    if only is not None and only not in names:
        raise InputError(f"there is no region {only!r}; choose from {', '.join(map(repr, names))}")
    regions = [region for region in regions if only in (None, region.region)]
    regions.sort(key=lambda region: not winner or region.region != winner.subproblem.region)
    starts = [o.candidates[0].read if o.candidates else {} for o in engine.optimise(regions)]
    if winner and regions[0].region == winner.subproblem.region:
        starts[0] = winner.read
    if pack_size := state.problem.item.pack_size:
        regions = [in_packs(region, pack_size) for region in regions]
    return list(zip(regions, starts, strict=True))


def _chain_region(chain: Chain, state: Solved, only: str | None) -> Subproblem:
    pieces, winner = Pieces(chain, state.precision), state.finding.winner
    natural = pieces.natural_counts(), pieces.cycle, pieces.shares
    counts, cycle, shares = Ledger(pieces).decisions(winner) if winner else natural
    pinned = chain.coordination == "independent"
    if only is None and not pinned:
        return pieces.whole(counts, cycle, shares, count_ranges=pieces.open_ranges(counts))
    if only is not None:
        words = only.removeprefix("deliveries").replace(",", " ").split()
        asked = tuple(int(word) if word.isdecimal() else 0 for word in words)
        if len(asked) != len(counts) or asked != pieces.allowed(asked):
            raise InputError(
                f"there is no region {only!r}; name an allowed count for each buyer, as in "
                f"{pieces.whole(counts, cycle, shares).region!r}"
            )
        pinned, counts = pinned and asked == counts, asked
    return pieces.whole(counts, cycle, shares, pinned=pinned)
