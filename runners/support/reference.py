"""What `runners.solve` can write without solving: the models, their parameters, templates."""

from argparse import Namespace
from pathlib import Path

from pyomo_models.errors import InputError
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


def parameters_table(model: str) -> OutputTable:
    columns = ["name", "symbol", "unit", "range", "default", "meaning"]
    rows = [[getattr(d, column) for column in columns] for d in describe(MODELS[model]).values()]
    return OutputTable(columns, rows)


def write_template(args: Namespace) -> None:
    if args.template == SHOP:
        _write_shop(args)
        return
    output = output_from(args, TEMPLATE_FORMATS)
    if output.path and output.path.exists():
        raise InputError(f"{output.path} exists, and may hold your data; choose another name")
    if args.template in SAMPLES:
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
        raise InputError("the shop is three CSV files; give --output a folder, or leave it out")
    files = {folder / name: text for name, text in shop_files().items()}
    if taken := next((path for path in files if path.exists()), None):
        raise InputError(f"{taken} exists, and may hold your data; give --output another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for path, text in files.items():
        Output(path, "csv").write_lines(text.splitlines())
    tell(f"a made-up shop is written to {', '.join(map(str, files))}")
