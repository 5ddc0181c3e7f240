"""How much to order, when, at what price, and whether to rent space.

With no arguments it solves the bundled examples of all five papers.
"""

from argparse import BooleanOptionalAction, Namespace
from collections.abc import Sequence
from contextlib import closing

from pyomo_models import __version__
from pyomo_models.batch.journal import Journal
from pyomo_models.engine.settings import Settings
from pyomo_models.errors import InputError
from pyomo_models.inputs.entries import Entry, Source
from pyomo_models.outputs.forecast_table import ForecastTable
from pyomo_models.outputs.table import OutputTable
from pyomo_models.outputs.templates import SAMPLES, SHOP
from pyomo_models.planning.morning import morning_of
from pyomo_models.planning.orders import orders_for
from runners.support import overview, reference
from runners.support.command import SOLVED, note, run, tell
from runners.support.help import CommandParser
from runners.support.inputs import add_input_flags, as_entries, has_input, read_input
from runners.support.inspecting import or_inspect
from runners.support.morning_text import delivery_lines
from runners.support.output import (
    Output,
    add_output_flags,
    dispatch_of,
    output_from,
    require_writable,
)
from runners.support.progress import progress_bar
from runners.support.results import OutputLayout, collect
from runners.support.solving import Tally, add_solver_flags, batch_from

_EXAMPLES = (
    "items.csv --history sales.csv --stock stock.csv --model stochastic",
    "items.xlsx --output plan.xlsx",
    "--model trade-credit",
)
#: Beside a file that has no room for the deliveries, so many are told.
_MOST_DELIVERIES = 20


def main(argv: Sequence[str] | None = None) -> int:
    parser = CommandParser("solve", __doc__, _EXAMPLES)
    add_input_flags(parser)
    add_solver_flags(parser)
    add_output_flags(parser, (*reference.TEMPLATE_FORMATS, "tex"))
    add = parser.add_argument_group("results").add_argument
    add("--resume", action="store_true", help="finish an interrupted run to the same --output")
    add("--enumeration", action="store_true", help="tabulate a chain's cost by delivery counts")
    add("--orders", action=BooleanOptionalAction, help="one line for each order, as with --stock")
    add("--write-forecast", metavar="FILE", help="save the forecast that stochastic plans with")
    group = parser.add_argument_group("in place of solving")
    add = group.add_mutually_exclusive_group().add_argument
    add("--version", action="version", version=__version__)
    add("--list", action="store_true", help="list the models")
    add("--describe", metavar="MODEL", help="list the parameters of a model, or of FILE.toml")
    add(
        "--template",
        metavar="MODEL",
        help="a filled-in file; model[:PAPER] for a model file; or made-up "
        + ", ".join([SHOP, *SAMPLES]),
    )
    return run(or_inspect(_act), parser, argv)


def _act(args: Namespace) -> int:
    if args.template:
        reference.write_template(args)
    elif args.describe:
        output_from(args).show(reference.description(args.describe))
    elif args.list:
        output_from(args).show(reference.models_table())
    else:
        return _solve(args)
    return SOLVED


def _solve(args: Namespace) -> int:
    is_overview = not has_input(args)
    source = (
        Source(as_entries(overview.paper_examples(args.form))) if is_overview else read_input(args)
    )
    output, batch = output_from(args), batch_from(args, enumeration=args.enumeration)
    morning = morning_of(source.entries, batch=batch)
    entries = morning.entries
    journal = _journal(args, output, entries, batch.settings)
    tally, forecasts = Tally(), ForecastTable(morning)
    forecast_output = _forecast_output(args, output)
    dispatch = dispatch_of(args, morning)
    try:
        with (
            progress_bar(len(entries)) as progress,
            closing(orders_for(morning, batch).plans(journal, progress)) as plans,
        ):
            counted = tally.counting(forecasts.taking(plans) if forecast_output else plans)
            layout = _layout(args, is_overview)
            write = collect(output, morning, source.unmatched, dispatch.taking(counted), layout)
        write()
        sent = dispatch.write()
        if forecast_output:
            _write_forecast(forecast_output, forecasts.table())
    except KeyboardInterrupt:
        kept = "Finished rows are kept: repeat the command with --resume."
        raise KeyboardInterrupt(
            kept if journal else "With --output, finished rows are kept."
        ) from None
    if journal:
        journal.discard()
    if output.path or (len(entries) > 1 and tally.exit_status):
        tell(f"{tally}; written to {output.path}" if output.path else str(tally))
    if output.path:
        for line in tally.remarks.lines([entry.title for entry in entries]):
            tell(line)
    if output.format in ("csv", "parquet", "tex"):
        sent = [*delivery_lines(dispatch.deliveries, _MOST_DELIVERIES), *sent]
    for line in filter(None, sent):
        tell(line)
    for hint in tally.hints:
        note(args, hint)
    if len(tally.time_units) > 1:
        units = " and ".join(sorted(tally.time_units))
        note(args, f"the rows' results go by the {units}; --time-unit gives them all in one")
    return tally.exit_status


def _forecast_output(args: Namespace, output: Output) -> Output | None:
    if args.write_forecast is None:
        return None
    chosen = Namespace(output=args.write_forecast, format=None, inputs=getattr(args, "inputs", []))
    own = output_from(chosen, ("csv", "xlsx", "parquet"))
    if own.path is None or (output.path and own.path.resolve() == output.path.resolve()):
        raise InputError("--write-forecast needs a file of its own; give another name")
    return own


def _write_forecast(output: Output, table: OutputTable) -> None:
    if table.rows:
        output.write_table(table)
    else:
        tell(f"note: {output.path} is not written, as no solved row has the model stochastic")


def _layout(args: Namespace, is_overview: bool) -> OutputLayout:
    by_order = getattr(args, "is_dated", False) if args.orders is None else args.orders
    is_brief = args.orders is None and not args.verbose
    return OutputLayout(args.enumeration, args.evidence, is_overview, by_order, is_brief)


def _journal(
    args: Namespace, output: Output, entries: Sequence[Entry], settings: Settings
) -> Journal | None:
    if output.path is None:
        if args.resume:
            raise InputError("--resume needs the --output of the interrupted run")
        return None
    journal = Journal(output.path, entries, settings)
    require_writable(journal.path, args)
    if args.resume and journal.path.exists():
        journal.resume()
        tell(f"note: resuming; {sum(map(len, journal.kept.values()))} problems are solved already")
    elif args.resume or journal.path.exists():
        why = "there is no interrupted run" if args.resume else "--resume is not given"
        tell(f"note: {why}, so every row is solved afresh")
    return journal


if __name__ == "__main__":
    raise SystemExit(main())
