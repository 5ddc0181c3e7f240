"""Write one self-contained HTML page: a morning's orders, one problem, or a catalogue."""

from argparse import Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from pyomo_models.errors import InputError
from pyomo_models.inputs.entries import Source
from pyomo_models.outputs.writing import replacing
from pyomo_models.planning.morning import Morning, morning_of
from pyomo_models.planning.orders import orders_for
from pyomo_models.planning.plans import ItemPlan
from pyomo_models.registry import traits_of
from runners.support.command import run, tell
from runners.support.help import CommandParser
from runners.support.inputs import add_input_flags, assignments, read_input
from runners.support.inspecting import or_inspect
from runners.support.output import dispatch_of, require_writable
from runners.support.progress import progress_bar
from runners.support.solving import Tally, add_solver_flags, batch_from

if TYPE_CHECKING:
    from pyomo_models.report.page import Page

_EXAMPLES = (
    "items.csv --history sales.csv --stock stock.csv --model stochastic",
    "items.xlsx --output plan.html",
    "--model trade-credit",
)


def main(argv: Sequence[str] | None = None) -> int:
    parser = CommandParser("report", __doc__, _EXAMPLES)
    add_input_flags(parser)
    add_solver_flags(parser)
    add = parser.add_argument_group("output").add_argument
    add(
        "--output",
        type=Path,
        metavar="FILE",
        help="default report.html",
    )
    add("--plots", type=Path, metavar="FOLDER", help="also save each plot there")
    add("--plot-format", choices=("png", "svg"), default="png")
    return run(or_inspect(_act), parser, argv)


def _act(args: Namespace) -> int:
    source = read_input(args)
    entries, args.output = source.entries, args.output or Path("report.html")
    require_writable(args.output, args)
    if args.output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"a report is a web page; end {args.output} in .html")

    from pyomo_models.report.page import image_bytes

    if len(entries) == 1 and "evidence" in traits_of(entries[0].values.get("model")).settings:
        args.evidence = True
    batch, tally = batch_from(args), Tally()
    with progress_bar(len(entries)) as progress:
        morning = morning_of(entries, batch=batch)
        dispatch = dispatch_of(args, morning)
        plans = dispatch.taking(orders_for(morning, batch).plans(progress=progress))
        page = _page(args, source, morning, tally.counting(plans))
    files = {args.output: page.html.encode("utf-8", "replace")}
    if args.plots:
        args.plots.mkdir(parents=True, exist_ok=True)
        for name, figure in page.figures.items():
            files[args.plots / f"{name}.{args.plot_format}"] = image_bytes(figure, args.plot_format)
    for path, content in files.items():
        with replacing(path) as scratch:
            scratch.write_bytes(content)
    tell(f"{tally}; written to {', '.join(map(str, files))}")
    for line in dispatch.write():
        tell(line)
    return tally.exit_status


def _page(args: Namespace, source: Source, morning: Morning, plans: Iterator[ItemPlan]) -> "Page":
    """Each page is imported only if it is needed, as the morning's does without Matplotlib."""
    if len(source.entries) == 1:
        from pyomo_models.report.single import single_page

        return single_page(next(plans), assignments(args.decide, "--decide"))
    if morning.is_by_period:
        from pyomo_models.report.morning import morning_page

        return morning_page(morning, plans, source.notes)
    from pyomo_models.report.catalogue import catalogue_page

    title = ", ".join(Path(file).name for file in args.files or args.inputs[-1:])
    return catalogue_page(title, source, morning, plans)


if __name__ == "__main__":
    raise SystemExit(main())
