"""How the optimum moves as parameters do: one at a time, or two on a grid."""

from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import suppress

from pyomo_models.equations.model_file import plain_number
from pyomo_models.errors import InputError
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.entries import Entry
from pyomo_models.inputs.values import read_value
from pyomo_models.outputs.advice import PUBLISHED
from pyomo_models.outputs.causes import as_one, by_cause
from pyomo_models.outputs.latex import table_lines
from pyomo_models.outputs.readable import readable
from pyomo_models.outputs.table import OutputTable
from pyomo_models.planning.morning import Morning, morning_of
from pyomo_models.planning.orders import orders_for
from pyomo_models.planning.plans import ItemPlan
from pyomo_models.problems.numerals import NumberReader
from pyomo_models.problems.wording import duration
from pyomo_models.registry import parse
from pyomo_models.study.sensitivity import BASE, PERCENTS, plan_study, study_table
from runners.support import text
from runners.support.command import SOLVED, UNSOLVED, run, tell
from runners.support.help import CommandParser
from runners.support.inputs import add_input_flags, read_source, reading_of
from runners.support.inspecting import or_inspect
from runners.support.output import add_output_flags, output_from
from runners.support.progress import progress_bar
from runners.support.solving import add_solver_flags, batch_from

_VARIED = ("parameter", "value", "change_percent", "parameter_2", "value_2", "change_percent_2")
#: The figures that a terminal has room for, by their short names.
_SHORT = {
    "objective": "objective",
    "order_quantity": "Q",
    "cycle_length": "T",
    "rented_empty_time": "t_r",
    "stockout_time": "t_s",
    "price": "price",
    "order_now": "order now",
}
_TIMES = ("cycle_length", "rented_empty_time", "stockout_time")

_EXAMPLES = (
    "--model trade-credit",
    "item.toml --vary capacity=100,500,2500",
    "item.toml --vary capacity --vary credit_period --grid",
)


def main(argv: Sequence[str] | None = None) -> int:
    parser = CommandParser("sensitivity", __doc__, _EXAMPLES)
    parser.epilog = (
        "Exit status: 1 if a base problem has no optimum or a solve fails, 2 for a wrong call."
    )
    add_input_flags(parser)
    add = parser.add_argument_group("what to vary").add_argument
    add(
        "--vary",
        action="append",
        metavar="NAME[=V1,V2,…]",
        help="such as demand or north.demand=50,80; by default all that are given",
    )
    add(
        "--percent",
        type=float,
        nargs="+",
        default=PERCENTS,
        metavar="P",
        help="the changes of a parameter without values (default -50 -20 20 50)",
    )
    add("--grid", action="store_true", help="vary two parameters together")
    add_solver_flags(parser)
    add_output_flags(parser)
    return run(or_inspect(_act), parser, argv)


def _act(args: Namespace) -> int:
    reading = reading_of(args)
    entries, output = morning_of(read_source(args, reading).entries).entries, output_from(args)
    vary = args.vary and dict(_variation(word, reading) for word in args.vary)
    study = plan_study(entries, vary, args.percent, grid=args.grid)
    batch = batch_from(args)
    with progress_bar(len(study.entries)) as progress:
        plans = list(orders_for(Morning(study.entries), batch).plans(progress=progress))
    table, answers = study_table(study, plans), [plan.answer for plan in plans]
    if output.format in ("table", "tex"):
        if reading.model_file:
            decisions = [*reading.model_file.decisions, *(batch.settings.decide or ())]
            figures = {name: name for name in ("objective", *decisions, "order_quantity")}
        else:
            table = _in_words(table, entries)
            figures = _figures(table) | {name: name for name in batch.settings.decide or ()}
        shown = _shown(table, figures, named=len(entries) > 1)
        if output.format == "table":
            output.write_lines([*text.aligned(shown, shown.columns), *_remarks(table, plans)])
        else:
            parts: dict[str, OutputTable | str] = {"Sensitivity": shown.filled(shown.columns)}
            if any(answer["form"] == "published" for answer in answers):
                parts["Published form"] = PUBLISHED
            output.write_lines(table_lines(parts))
            for line in _remarks(table, plans):
                tell(line)
    else:
        output.write_table(table)
    is_sound = all(answers[base]["objective"] is not None for base in study.bases)
    return SOLVED if is_sound and all(a["status"] != "failed" for a in answers) else UNSOLVED


def _variation(word: str, reading: Reading) -> tuple[str, list[object] | None]:
    name, sign, listed = word.partition("=")
    texts = listed.split(",")
    if any(len(part) == 3 and part[0] == "0" and part.isdigit() for part in texts):
        raise InputError(f"--vary {word}: commas separate the values; write 1000, not 1,000")
    try:
        if reading.model_file:
            return name, list(map(plain_number, texts)) if sign else None
        own = name.rpartition(".")[2]
        unit = reading.unit_of(own)
        values = [read_value(own, t, NumberReader("."), set(), unit) for t in texts if sign]
    except InputError as error:
        raise InputError(f"--vary {name}: {error}") from None
    return name, values if sign else None


def _in_words(table: OutputTable, entries: Sequence[Entry]) -> OutputTable:
    """Put each moved value and each cycle into the unit that the user typed or would choose.

    A price that is given is no decision, and is left out.
    """
    bases = {}
    for entry in entries:
        with suppress(InputError):
            problem = parse(entry.given)
            bases[problem.name] = problem, entry.values
    rows = table.records()
    for row in (row for row in rows if row["name"] in bases):
        problem, given = bases[row["name"]]
        for suffix in ("", "_2"):
            name = str(row.get(f"parameter{suffix}")).rpartition(".")[2]
            value = readable(problem, name, row.get(f"value{suffix}"), given.get(name))
            if isinstance(value, str):
                row[f"value{suffix}"] = text.Figure(value)
        if given.get("price") is not None:
            row["price"] = row["price_change_percent"] = None
        for name in _TIMES:
            if row.get(name) and row.get("time_unit"):
                row[name] = text.Figure(duration(row[name], row["time_unit"], 3))
    return table._replace(rows=[list(map(row.get, table.columns)) for row in rows])


def _figures(table: OutputTable) -> dict[str, str]:
    rows, figures = table.records(), dict(_SHORT)
    if not any(row.get("rented_empty_time") for row in rows):
        del figures["rented_empty_time"]
    if all(row.get("stockout_time") == row.get("cycle_length") for row in rows):
        del figures["stockout_time"]
    return figures


def _shown(table: OutputTable, figures: dict[str, str], *, named: bool) -> OutputTable:
    """Return the few columns that a terminal or a page has room for."""
    shown = []
    for row in table.records():
        cells = {
            name.replace("change_percent_2", "2nd %").replace("change_percent", "%"): row.get(name)
            for name in (["name"] if named else []) + list(_VARIED)
        }
        for name, short in figures.items():
            cells |= {short: row.get(name), f"{short} %": row.get(f"{name}_change_percent")}
        is_base = row["parameter"] == BASE
        region = row["region"] if is_base else f"switches to {row['region']}" * row["switched"]
        shown.append(cells | {"region": row["status"] if row["objective"] is None else region})
    return OutputTable(list(shown[0]), [list(cells.values()) for cells in shown])


def _remarks(table: OutputTable, plans: Sequence[ItemPlan]) -> Iterator[str]:
    rows, moved = table.records(), [name for name in _VARIED if "percent" not in name]
    labels = [" ".join(text.cell("value", row.get(name)) for name in moved).strip() for row in rows]
    faults = [(k, plan.fault) for k, plan in enumerate(plans) if plan.fault]
    yield from text.cause_lines("Not solved:", by_cause(faults, labels))
    warnings = [(k, as_one(plan.warnings)) for k, plan in enumerate(plans) if plan.warnings]
    yield from text.cause_lines("Warnings:", by_cause(warnings, labels))


if __name__ == "__main__":
    raise SystemExit(main())
