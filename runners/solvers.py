"""List the solvers that work here, by solving a tiny model with each. With a file, compare them."""

import time
from argparse import Namespace
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pyomo_models.api import unsolved
from pyomo_models.batch.run import Batch
from pyomo_models.engine.settings import Settings
from pyomo_models.equations.model_file import ModelFile
from pyomo_models.errors import SolverError
from pyomo_models.inputs.entries import Entry
from pyomo_models.messages import fault_of
from pyomo_models.outputs.table import OutputTable
from pyomo_models.planning.morning import Morning, morning_of
from pyomo_models.planning.orders import orders_for
from pyomo_models.result import Answer
from pyomo_models.solvers.backends.interface import ModelClass
from pyomo_models.solvers.selection import BUILT_IN, USUAL_SOLVERS, self_test
from runners.support.command import SOLVED, UNSOLVED, run, tell
from runners.support.help import CommandParser
from runners.support.inputs import add_input_flags, has_input, read_input
from runners.support.inspecting import or_inspect
from runners.support.output import add_output_flags, output_from

_AGREEMENT = 1e-6
_POLICY = ("order_quantity", "cycle_length", "price")

_EXAMPLES = ("", "--model trade-credit", "item.toml")


def main(argv: Sequence[str] | None = None) -> int:
    parser = CommandParser("solvers", __doc__, _EXAMPLES)
    parser.epilog = "Exit status: 1 if a solver that you name is missing, or solvers disagree."
    add_input_flags(parser)
    add = parser.add_argument_group("solving").add_argument
    add("--solver", action="append", metavar="NAME", help=f"by default {', '.join(USUAL_SOLVERS)}")
    add("--executable", metavar="PATH", help="the program of each solver that Pyomo calls")
    add(
        "--time-limit",
        type=float,
        default=20,
        metavar="SECONDS",
        help="for each solve (default 20)",
    )
    add_output_flags(parser)
    return run(or_inspect(_act), parser, argv)


def _act(args: Namespace) -> int:
    entries = morning_of(read_input(args).entries).entries if has_input(args) else []
    output = output_from(args)
    settings = {
        name: Settings(name, None, args.time_limit, None if name in BUILT_IN else args.executable)
        for name in args.solver or (USUAL_SOLVERS if entries else (*USUAL_SOLVERS, "highs"))
    }
    faults = {name: _fault(chosen) for name, chosen in settings.items()}
    is_sound = not (args.solver and any(faults.values()))
    if not entries:
        rows = [
            [
                name,
                "in process" if name in BUILT_IN else "SolverFactory",
                not fault,
                fault,
            ]
            for name, fault in faults.items()
        ]
        output.show(OutputTable(["solver", "route", "works", "message"], rows))
        return SOLVED if is_sound else UNSOLVED
    for name in filter(faults.get, faults):
        tell(f"note: {faults[name]}")
        del settings[name]
    found = [row for entry in entries for row in _compare(entry, list(settings.values()))]
    if found:
        output.show(OutputTable(list(found[0]), [list(row.values()) for row in found]))
    is_sound &= all(row["agrees"] is not False and row["status"] != "invalid" for row in found)
    return SOLVED if is_sound else UNSOLVED


def _fault(settings: Settings) -> str:
    """Say why a solver does not work here, or return "" if it does."""
    try:
        settings.validate()
    except SolverError as error:
        return str(error)
    if settings.choice.refusal(ModelClass.NLP):
        return ""
    termination = self_test(settings.choice.backend(ModelClass.NLP))
    return "" if termination.converged else str(termination)


def _compare(entry: Entry, settings: list[Settings]) -> Iterator[dict[str, Any]]:
    """Each solver is held against the first that gave an answer, and timed after a first solve."""
    morning = Morning([entry])
    # This first solve spares each solver the translation.
    list(orders_for(morning, Batch()).plans())
    reference: Answer | None = None
    model = entry.values.get("model")
    shown = model.decisions if isinstance(model, ModelFile) else _POLICY
    for chosen in settings:
        start = time.perf_counter()
        try:
            (plan,) = orders_for(morning, Batch(chosen)).plans()
            answer = plan.answer
        except SolverError as refusal:
            answer = unsolved(entry.given, chosen.solver, fault_of(refusal), "failed").answer
        seconds, policy = time.perf_counter() - start, answer["policy"]
        if reference is None and answer["status"] != "failed":
            reference = answer
        difference, agrees = _agreement(answer, reference)
        yield {
            **{name: answer[name] for name in ("name", "solver", "status", "objective")},
            **{name: policy.get(name) for name in shown if name not in answer},
            "deliveries": ", ".join(map(str, np.ravel(policy.get("deliveries", ())))),
            "seconds": round(seconds, 3),
            "difference": difference,
            "agrees": agrees,
            "message": answer["message"],
        }


def _agreement(answer: Answer, reference: Answer | None) -> tuple[float | None, bool | None]:
    """A solver that failed neither agrees nor disagrees."""
    if reference is None or answer["status"] == "failed":
        return None, None
    if answer["objective"] is None or reference["objective"] is None:
        return None, answer["status"] == reference["status"]
    difference = abs(answer["objective"] - reference["objective"]) / (
        abs(reference["objective"]) or 1
    )
    allowed = _AGREEMENT + (answer["gap"] or 0.0) + (reference["gap"] or 0.0)
    return float(f"{difference:.2g}"), difference <= allowed


if __name__ == "__main__":
    raise SystemExit(main())
