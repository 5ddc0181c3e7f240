"""A filled-in file to start from: a model's first example, with a place for every parameter."""

import json
import re
from typing import Any

from pyomo_models.bundled import DATA, example_problem
from pyomo_models.files.delimited import read_delimited
from pyomo_models.files.writing import Table
from pyomo_models.papers import MODELS
from pyomo_models.problems.base import describe
from pyomo_models.problems.chain import BUYER_PARAMETERS

#: The made-up tables in data/.
SAMPLES = ("catalogue", "export", "history")


def sample_table(name: str) -> Table:
    """Its title line becomes a column, so that every copy says that it is made up."""
    _, header, *rows = read_delimited((DATA / f"{name}.csv").read_text(encoding="utf-8")).rows
    typed = [[_typed(cell) for cell in row] for row in rows]
    return Table([*header, "origin"], [[*row, "made up"] for row in typed], header)


def template_table(model: str) -> Table:
    example = example_problem(model) | {"form": "corrected"}
    buyers: Any = example.pop("buyers", None)
    rows = [example | b | {"name": example["name"], "buyer": b["name"]} for b in buyers or ()]
    columns = ["name", *["buyer"] * bool(buyers), "model", "form", *describe(MODELS[model])]
    return Table(
        columns, [[row.get(name) for name in columns] for row in rows or [example]], columns
    )


def template_text(model: str, syntax: str) -> str:
    """As JSON, or as TOML or YAML with each parameter explained."""
    example = example_problem(model)
    if syntax in ("json", "jsonl"):
        return json.dumps(example, indent=2 if syntax == "json" else None) + "\n"
    sign = " = " if syntax == "toml" else ": "
    lines = [f"{name}{sign}{json.dumps(example[name])}" for name in ("name", "model")]
    for name, declared in describe(MODELS[model]).items():
        if name in example or not (name in BUYER_PARAMETERS and "buyers" in example):
            setting = (
                f"{name}{sign}{json.dumps(example[name])}" if name in example else f"# {name}{sign}"
            )
            unit = f" [{declared.unit}]" if declared.unit else f" [{declared.range}]"
            lines.append(f"{setting:36}# {declared.meaning}{unit}")
    lines += ["buyers:"] * ("buyers" in example and syntax == "yaml")
    for buyer in example.get("buyers", ()):
        lines += _buyer_lines(buyer, syntax)
    return "\n".join(lines) + "\n"


def _typed(cell: str) -> Any:
    """Numbers, but not codes such as 00101."""
    return json.loads(cell) if re.fullmatch(r"(0|[1-9]\d*)(\.\d+)?", cell) else cell or None


def _buyer_lines(buyer: dict[str, Any], syntax: str) -> list[str]:
    if syntax == "yaml":
        return [f"  - {json.dumps(buyer)}"]
    return ["", "[[buyers]]", *(f"{name} = {json.dumps(value)}" for name, value in buyer.items())]
