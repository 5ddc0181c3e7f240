"""The flags that say how to solve."""

from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, get_args

from pyomo_models import result
from pyomo_models.batch.run import Batch
from pyomo_models.engine.settings import DEFAULT_SOLVER, Method, Settings
from pyomo_models.errors import InputError
from pyomo_models.outputs.advice import hints_for
from pyomo_models.planning.plans import ItemPlan
from pyomo_models.solvers.backends.interface import Option
from pyomo_models.solvers.backends.scip import DEFAULT_GAP
from runners.support.command import SOLVED, UNSOLVED
from runners.support.inputs import assignments
from runners.support.text import Remarks, counted


def add_solver_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("solving").add_argument
    solvers = "ipopt (default), bonmin, scip, highs, or any of Pyomo's"
    add("--solver", default=DEFAULT_SOLVER, metavar="NAME", help=solvers)
    add("--prove", action="store_true", help="prove the optimum global")
    add_worker_flags(add)
    add = parser.add_argument_group("solvers").add_argument
    several: dict[str, Any] = {"action": "extend", "nargs": "+", "default": []}
    add("--evidence", action="store_true", help="give the optimum's gradient, Hessian and prices")
    add("--decide", **several, metavar="NAME=MIN:MAX", help="choose this parameter too")
    add("--solver-option", action="append", default=[], metavar="KEY=VALUE", help="passed on")
    add("--executable", metavar="PATH", help="the program of a solver that Pyomo calls")
    add("--time-limit", type=float, metavar="SECONDS", help="for each problem")
    add("--gap", type=float, default=DEFAULT_GAP, help="of a proof (default %(default)g)")
    add("--search", choices=get_args(Method), default="fast", help="for a chain's delivery counts")


def add_worker_flags(add: Callable[..., object]) -> None:
    add("--jobs", type=int, default=1, metavar="N", help="worker processes (default 1)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--seed", type=int, default=0, metavar="N", help="of a simulation's draws (default 0)")


def batch_from(args: Namespace, *, enumeration: bool = False) -> Batch:
    options = {k: _typed(v) for k, v in assignments(args.solver_option, "--solver-option").items()}
    settings = Settings(
        args.solver,
        options or None,
        args.time_limit,
        args.executable,
        args.prove,
        args.gap,
        args.search,
        enumeration,
        seed=args.seed,
        evidence=args.evidence,
        decide={n: _range(n, x) for n, x in assignments(args.decide, "--decide").items()} or None,
    )
    return Batch(settings, args.jobs, args.scheduler)


class Tally:
    """How many answers had each status, and what was said of them."""

    def __init__(self) -> None:
        self.statuses: Counter[str] = Counter()
        self.time_units: set[str] = set()
        self.hints: Sequence[str] = ()
        self.remarks = Remarks()

    def __str__(self) -> str:
        return counted(self.statuses)

    @property
    def exit_status(self) -> int:
        return SOLVED if self.statuses and self.statuses.keys() <= {*result.SOLVED} else UNSOLVED

    def counting(self, plans: Iterable[ItemPlan]) -> Iterator[ItemPlan]:
        for plan in self.remarks.taking(plans):
            answer = plan.answer
            self.statuses[answer["status"]] += 1
            self.time_units.update(filter(None, [answer["time_unit"]]))
            self.hints = self.hints or hints_for(answer)
            yield plan


def _range(name: str, text: str) -> tuple[float, float]:
    try:
        lower, upper = map(float, text.split(":"))
    except ValueError:
        raise InputError(f"--decide {name}={text}: give two numbers, as in {name}=0:0.5") from None
    return lower, upper


def _typed(text: str) -> Option:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text
