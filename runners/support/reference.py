"""What `runners.solve` can write without solving: the models, their parameters, templates."""

from argparse import Namespace

from pyomo_models.errors import InputError
from pyomo_models.outputs.table import OutputTable
from pyomo_models.outputs.templates import SAMPLES, sample_table, template_table, template_text
from pyomo_models.problems.base import describe
from pyomo_models.registry import MODELS
from runners.support.inputs import model_name
from runners.support.output import FORMATS, output_from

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
