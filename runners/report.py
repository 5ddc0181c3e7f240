"""Write one self-contained HTML page: the study of a problem, or a catalogue's summary."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from pyomo_models.errors import InputError
from pyomo_models.outputs.writing import replacing
from runners.support.command import new_parser, progress_bar, run, tell
from runners.support.inputs import add_input_flags, read_input
from runners.support.inspecting import or_inspect
from runners.support.output import require_writable
from runners.support.solving import Tally, add_solver_flags, batch_from


def main(argv: Sequence[str] | None = None) -> int:
    parser = new_parser("report", __doc__)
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

    from pyomo_models.report.catalogue import catalogue_page
    from pyomo_models.report.page import image_bytes
    from pyomo_models.report.single import single_page

    batch, tally = batch_from(args), Tally()
    with progress_bar(len(entries)) as progress:
        answers = tally.counting(batch.answers(entries, progress=progress))
        if len(entries) == 1:
            page = single_page(entries[0], next(answers))
        else:
            title = ", ".join(Path(file).name for file in args.files or args.inputs[-1:])
            page = catalogue_page(title, source, answers)
    files = {args.output: page.html.encode("utf-8", "replace")}
    if args.plots:
        args.plots.mkdir(parents=True, exist_ok=True)
        for name, figure in page.figures.items():
            files[args.plots / f"{name}.{args.plot_format}"] = image_bytes(figure, args.plot_format)
    for path, content in files.items():
        with replacing(path) as scratch:
            scratch.write_bytes(content)
    tell(f"{tally}; written to {', '.join(map(str, files))}")
    return tally.exit_status


if __name__ == "__main__":
    raise SystemExit(main())
