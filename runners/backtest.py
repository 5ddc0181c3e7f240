"""Replay ordering rules on your own past sales, and compare what they would have cost."""

from argparse import Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING

from pyomo_models.batch.run import Batch
from pyomo_models.engine.settings import Settings
from pyomo_models.engine.trial import RULES
from runners.support.command import SOLVED, UNSOLVED, note, run, tell
from runners.support.help import CommandParser
from runners.support.inputs import add_input_flags, read_source, reading_of
from runners.support.inspecting import show_inspection
from runners.support.output import FORMATS, Output, add_output_flags, output_from
from runners.support.progress import progress_bar
from runners.support.solving import add_worker_flags

if TYPE_CHECKING:
    from pyomo_models.backtesting.run import Backtest

_FORMATS = (*FORMATS, "html")

_EXAMPLES = (
    "items.csv --history sales.csv",
    "items.csv --history sales.csv --by store --output backtest.html",
    "items.csv --history sales.csv --from 2026-03-02 --output ledger.csv",
)


def main(argv: Sequence[str] | None = None) -> int:
    parser = CommandParser("backtest", __doc__, _EXAMPLES)
    add = parser.add_argument_group("the backtest").add_argument
    add("--from", dest="start", metavar="DATE", help="by default 13 weeks before the end")
    add(
        "--rule",
        action="extend",
        nargs="+",
        default=[],
        metavar="RULE",
        help=f"{', '.join(RULES)}; by default all that apply",
    )
    add("--safety-factor", type=float, metavar="Z", help="by default the textbook rule's best")
    add_worker_flags(add)
    add_output_flags(parser, _FORMATS)
    add_input_flags(parser)
    return run(_act, parser, argv)


def _act(args: Namespace) -> int:
    from pyomo_models.backtesting.options import BacktestOptions, for_backtest
    from pyomo_models.backtesting.run import run_backtest

    # argparse hands --rule the files that follow it.
    args.files += [word for word in args.rule if "." in word]
    rules = [rule for word in args.rule if "." not in word for rule in word.split(",")]
    options = BacktestOptions(args.start, rules, args.safety_factor)
    reading, notes = for_backtest(reading_of(args), args.start)
    if args.inspect:
        return show_inspection(args, reading)
    output = output_from(args, _FORMATS)
    batch = Batch(Settings(seed=args.seed), args.jobs, args.scheduler)
    source = read_source(args, reading)
    with progress_bar(len(source.entries)) as progress:
        backtest = run_backtest(source, options, batch, reading.date_order, progress)
    _write(backtest, output if backtest.items else Output(None, "table"))
    for text in [*notes, *backtest.notes]:
        note(args, text)
    return UNSOLVED if backtest.failures else SOLVED


def _write(backtest: "Backtest", output: Output) -> None:
    from pyomo_models.backtesting import tables
    from pyomo_models.backtesting.comparison import comparisons
    from runners.support.backtest_text import backtest_lines

    compared = comparisons(backtest)
    if output.format == "table":
        output.write_lines(backtest_lines(backtest, compared, with_items=True))
    elif output.format == "xlsx":
        output.write_workbook(tables.sheets(backtest, compared))
    elif output.format == "html":
        from pyomo_models.report.backtest import backtest_page

        output.write_page(backtest_page(backtest, compared).html)
    else:
        output.write_table(tables.ledger(backtest))
    if output.path or output.format != "table":
        for line in backtest_lines(backtest, compared, with_items=False):
            tell(line)
    if output.path:
        tell(f"Written to {output.path}")


if __name__ == "__main__":
    raise SystemExit(main())
