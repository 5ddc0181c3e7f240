"""How much to order, when, at what price, and whether to rent space.

With no arguments it solves the bundled examples of all five papers.
"""

from argparse import Namespace
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from functools import partial

from pyomo_models.batch.journal import Journal
from pyomo_models.batch.plan import plan_records, plan_table
from pyomo_models.batch.run import Answer
from pyomo_models.errors import InputError
from pyomo_models.files.entries import Entry
from pyomo_models.files.templates import sample_catalogue, template_table, template_text
from pyomo_models.settings import Settings
from pyomo_models.version import VERSION
from runners.support import overview, text
from runners.support.command import SOLVED, new_parser, run, tell
from runners.support.inputs import add_input_flags, as_entries, model_name, read_entries
from runners.support.output import FORMATS, Output, add_output_flags, output_from, require_writable
from runners.support.solving import Tally, add_solver_flags, batch_from, showing_progress

_TEMPLATE_FORMATS = ("csv", "xlsx", "parquet", "json", "jsonl", "toml", "yaml", "table")


def main(argv: Sequence[str] | None = None) -> int:
    parser = new_parser("solve", __doc__)
    add_input_flags(parser)
    add_solver_flags(parser)
    add_output_flags(parser, _TEMPLATE_FORMATS)
    add = parser.add_argument
    add("--resume", action="store_true", help="finish an interrupted run to the same --output")
    add("--enumeration", action="store_true", help="tabulate a chain's cost by delivery counts")
    add("--version", action="version", version=VERSION)
    add = (
        parser.add_argument_group("in place of solving").add_mutually_exclusive_group().add_argument
    )
    add("--list", action="store_true", help="list the models")
    add("--describe", metavar="MODEL", help="list a model's parameters")
    add(
        "--template",
        metavar="MODEL",
        help="write a filled-in file; `catalogue` is a made-up sample",
    )
    return run(_act, parser, argv)


def _act(args: Namespace) -> int:
    if args.template:
        return _write_template(args)
    if args.list or args.describe:
        table = (
            overview.parameters_table(model_name(args.describe))
            if args.describe
            else overview.models_table()
        )
        output_from(args).show(table)
        return SOLVED
    is_overview = not (args.files or args.set or args.model or args.example or args.name)
    entries = as_entries(overview.paper_examples(args.form)) if is_overview else read_entries(args)
    output, batch = output_from(args), batch_from(args, enumeration=args.enumeration)
    if args.enumeration and output.format not in ("table", "json") and not _all_chains(entries):
        raise InputError(f"in {output.format} the enumeration replaces the plan; give only chains")
    journal = _journal(args, output, entries, batch.settings)
    tally = Tally()
    try:
        with (
            showing_progress(batch, len(entries)) as batch,
            closing(batch.answers(entries, journal)) as answers,
        ):
            write = _prepare(
                output, entries, tally.counting(answers), args.enumeration, is_overview
            )
        write()
    except KeyboardInterrupt:
        kept = "Finished rows are kept: repeat the command with --resume."
        raise KeyboardInterrupt(
            kept if journal else "With --output, finished rows are kept."
        ) from None
    if journal:
        journal.discard()
    if output.path or (len(entries) > 1 and tally.exit_status):
        tell(f"{tally}; written to {output.path}" if output.path else str(tally))
    return tally.exit_status


def _all_chains(entries: list[Entry]) -> bool:
    return all(isinstance(entry.given, dict) and "buyers" in entry.given for entry in entries)


def _journal(
    args: Namespace, output: Output, entries: list[Entry], settings: Settings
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


def _prepare(
    output: Output,
    entries: list[Entry],
    answers: Iterable[Answer],
    enumeration: bool,
    is_overview: bool,
) -> Callable[[], None]:
    """Take in all the answers, and return the step that writes them."""
    if output.format == "json":
        return partial(output.write_records, list(plan_records(entries, answers)))
    if output.format != "table" and not enumeration:
        return partial(output.write_table, plan_table(entries, answers))
    kept = list(answers) if enumeration or is_overview or len(entries) == 1 else []
    if output.format != "table":
        return partial(output.write_table, text.enumeration_table(kept))
    if is_overview:
        lines = list(overview.overview_lines(kept))
    elif len(entries) == 1:
        lines = list(text.advice_lines(kept[0], dict(entries[0].rows[0].extra)))
    else:
        lines = text.plan_lines(plan_table(entries, kept or answers))
    for answer in kept:
        if answer["enumeration"]:
            table = text.enumeration_table([answer])
            lines += ["", answer["name"], *text.aligned(table, table.columns[1:])]
    return partial(output.write_lines, lines)


def _write_template(args: Namespace) -> int:
    output = output_from(args, _TEMPLATE_FORMATS)
    if output.path and output.path.exists():
        raise InputError(f"{output.path} exists, and may hold your data; choose another name")
    if args.template == "catalogue":
        if output.format not in FORMATS:
            raise InputError("the catalogue is a table; write it as CSV, XLSX, Parquet or JSON")
        output.show(sample_catalogue())
    elif output.format in ("csv", "xlsx", "parquet", "table"):
        output.show(template_table(model_name(args.template)))
    else:
        output.write_lines(template_text(model_name(args.template), output.format).splitlines())
    return SOLVED


if __name__ == "__main__":
    raise SystemExit(main())
