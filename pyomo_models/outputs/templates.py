"""A filled-in file to start from: a model's first example, with a place for every parameter."""

import csv
import json
import re
from typing import Any

from pyomo_models.bundled import DATA, example_problem
from pyomo_models.formats.cells import Cell
from pyomo_models.outputs.input_rows import as_rows
from pyomo_models.outputs.table import OutputTable
from pyomo_models.problems.base import describe
from pyomo_models.registry import MODELS

#: The made-up tables in data/.
SAMPLES = ("catalogue", "export", "history", "shelf", "forecast", "stock")
#: This sample is a folder of files, which belong together.
SHOP = "shop"


def shop_files() -> dict[str, str]:
    """Return the text of the made-up shop's files, by name."""
    names = ["items.csv", "sales.csv", "stock.csv", "events.csv", "suppliers.csv", "placed.csv"]
    names += ["count-friday.csv", "count-monday.csv"]
    return {name: (DATA / SHOP / name).read_text(encoding="utf-8") for name in names}


def sample_table(name: str) -> OutputTable:
    """Return a sample table. Its title line becomes a column, so every copy says it is made up."""
    with (DATA / f"{name}.csv").open(encoding="utf-8", newline="") as stream:
        _, header, *rows = csv.reader(stream)
    typed = [[_typed(cell) for cell in row] for row in rows]
    return OutputTable([*header, "origin"], [[*row, "made up"] for row in typed], header)


def template_table(model: str) -> OutputTable:
    rows = as_rows(example_problem(model) | {"form": "corrected"}, MODELS[model].members)
    fixed = ["model", "form", *describe(MODELS[model])]
    columns = list(
        dict.fromkeys(["name", *(name for name in rows[0] if name not in fixed), *fixed])
    )
    return OutputTable(columns, [[row.get(name) for name in columns] for row in rows], columns)


def template_text(model: str, syntax: str) -> str:
    """As JSON, or as TOML or YAML with each parameter explained."""
    example, members = example_problem(model), MODELS[model].members
    key, own = members.key, members.parameters
    if syntax in ("json", "jsonl"):
        return json.dumps(example, indent=2 if syntax == "json" else None) + "\n"
    sign = " = " if syntax == "toml" else ": "
    lines = [f"{name}{sign}{json.dumps(example[name])}" for name in ("name", "model")]
    for name, declared in describe(MODELS[model]).items():
        if name in example or name not in own:
            setting = (
                f"{name}{sign}{_written(example[name], sign)}"
                if name in example
                else f"# {name}{sign}"
            )
            lines.append(f"{setting:35} # {declared.meaning} [{declared.unit or declared.range}]")
    if key in example and syntax == "yaml":
        lines.append(f"{key}:")
    for member in example.get(key, ()):
        lines += _member_lines(key, member, syntax)
    return "\n".join(lines) + "\n"


def _written(value: object, sign: str) -> str:
    """As JSON, but for the sign between a key and its value."""
    return json.dumps(value, separators=(", ", sign))


def _typed(cell: str) -> Cell:
    """Read a cell as a number, unless it is a code such as 00101."""
    return json.loads(cell) if re.fullmatch(r"(0|[1-9]\d*)(\.\d+)?", cell) else cell or None


def _member_lines(key: str, member: dict[str, Any], syntax: str) -> list[str]:
    if syntax == "yaml":
        return [f"  - {json.dumps(member)}"]
    return ["", f"[[{key}]]", *(f"{name} = {json.dumps(value)}" for name, value in member.items())]
