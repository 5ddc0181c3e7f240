"""What `runners.solve` can write without solving: the models, their parameters, templates."""

from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pyomo_models.bundled import model_file_text
from pyomo_models.equations.model_file import ModelFile
from pyomo_models.equations.nodes import ZERO
from pyomo_models.equations.statement import Statement
from pyomo_models.errors import InputError
from pyomo_models.inputs.own_models import model_file_in
from pyomo_models.outputs.table import OutputTable
from pyomo_models.outputs.templates import (
    SAMPLES,
    SHOP,
    sample_table,
    shop_files,
    template_table,
    template_text,
)
from pyomo_models.problems.base import describe
from pyomo_models.problems.wording import precise
from pyomo_models.registry import MODELS, model_name
from runners.support.command import tell
from runners.support.output import FORMATS, Output, output_from

TEMPLATE_FORMATS = ("csv", "xlsx", "parquet", "json", "jsonl", "toml", "yaml", "table")


def models_table() -> OutputTable:
    rows = [
        [
            name,
            "corrected" + (", published" if not model.unpublished_because else ""),
            model.source,
            model.summary,
        ]
        for name, model in MODELS.items()
    ]
    return OutputTable(["model", "forms", "paper", "summary"], rows)


def description(model: str) -> OutputTable:
    own = model_file_in(model)
    return _parts_table(own) if own else parameters_table(model_name(model))


def _parts_table(model: ModelFile) -> OutputTable:
    """List a model file's parts as they were understood. One that all cases share has no case."""
    cases = {statement.case: list(_parts(statement)) for statement in model.statements}
    rows: dict[tuple[str, ...], None] = {}
    for case, parts in cases.items():
        for part in parts:
            is_shared = all(part in others for others in cases.values())
            rows["" if is_shared else case, *part] = None
    first = 0 if model.cases else 1
    columns = ["case", "part", "name", "value"]
    return OutputTable(
        columns[first:], [row[first:] for row in sorted(rows, key=lambda r: bool(r[0]))]
    )


def _parts(statement: Statement) -> Iterator[tuple[str, str, str]]:
    yield (
        "objective",
        "maximise" if statement.is_maximised else "minimise",
        str(statement.objective),
    )
    for name, value in statement.parameters.items():
        is_fuzzy = isinstance(value, tuple)
        yield "parameter", name, "fuzzy " * is_fuzzy + ", ".join(map(precise, np.ravel(value)))
    for name, (lower, upper, is_whole, _) in statement.decisions.items():
        yield "decision", name, f"{lower} to {upper}" + ", whole" * is_whole
    for name, formula in statement.formulas.items():
        yield "formula", name, str(formula.args[0])
    for name, phases in statement.stocks.items():
        for until, rate, jump in phases:
            yield (
                "stock",
                name,
                f"jump {jump}, then " * (jump is not ZERO) + f"{rate} until {until}",
            )
    for name, relation in statement.constraints.items():
        yield "constraint", name, str(relation)


def parameters_table(model: str) -> OutputTable:
    columns = ["name", "symbol", "unit", "range", "default", "meaning"]
    rows = [[getattr(d, column) for column in columns] for d in describe(MODELS[model]).values()]
    return OutputTable(columns, rows)


def write_template(args: Namespace) -> None:
    if args.template == SHOP:
        _write_shop(args)
        return
    word, _, paper = args.template.partition(":")
    output = output_from(args, ("toml",) if word == "model" else TEMPLATE_FORMATS)
    if output.path and output.path.exists():
        raise InputError(f"{output.path} exists, and may hold your data; choose another name")
    if word == "model":
        output.write_lines(model_file_text(paper).splitlines())
    elif args.template in SAMPLES:
        if output.format not in FORMATS:
            raise InputError(
                f"the {args.template} is a table; write it as CSV, XLSX, Parquet or JSON"
            )
        output.show(sample_table(args.template))
    elif output.format in ("csv", "xlsx", "parquet", "table"):
        output.show(template_table(model_name(args.template)))
    else:
        output.write_lines(template_text(model_name(args.template), output.format).splitlines())


def _write_shop(args: Namespace) -> None:
    """Write the made-up shop's files into the folder that `--output` names, or else this one."""
    folder = Path(args.output or ".")
    if args.format not in (None, "csv") or folder.suffix or args.output == "-":
        raise InputError("the shop is several CSV files; give --output a folder, or leave it out")
    files = {folder / name: text for name, text in shop_files().items()}
    if taken := next((path for path in files if path.exists()), None):
        raise InputError(f"{taken} exists, and may hold your data; give --output another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for path, text in files.items():
        Output(path, "csv").write_lines(text.splitlines())
    tell(f"a made-up shop is written to {', '.join(map(str, files))}")
