"""The papers' printed figures, as data/ holds them."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from pyomo_models.bundled import example_problem, model_data
from pyomo_models.registry import MODELS
from pyomo_models.study.variations import moved_by

REPRODUCED, MISPRINT = "reproduced", "misprint"
NOT_OPTIMAL, MISSING = "not an optimum", "inputs missing"


class Printed(NamedTuple):
    """One example, or one row of a table."""

    model: str
    label: str
    problem: dict[str, Any]
    #: As text, which shows how many digits were printed.
    figures: Mapping[str, str]
    #: The figures that the verdict rests on.
    judged: list[str]
    expected: str
    #: The entry of the example that it is, or varies.
    example: Mapping[str, Any]
    #: For a table in percent: the problem that its figures are changes from.
    base: dict[str, Any] | None = None
    #: If not given, one unit of the last printed digit.
    tolerance: float | None = None


def printed_figures(model: str) -> Iterator[Printed]:
    data = model_data(model)
    for key, example in data["examples"].items():
        if figures := example.get("printed"):
            judged, expected = (
                example.get("judged", list(figures)),
                example.get("expect", REPRODUCED),
            )
            yield Printed(
                model, example["name"], _problem(model, key), figures, judged, expected, example
            )
    for table in data.get("tables", []):
        example, base = data["examples"][table["example"]], _problem(model, table["example"])
        for row in table["rows"]:
            name = row["vary"]
            value = row["to"] if "to" in row else moved_by(base[name], row["by"])
            yield Printed(
                model,
                f"{table['name']}, {name} " + (f"= {value}" if "to" in row else f"{row['by']:+}%"),
                base | {name: value},
                dict(zip(table["columns"], row["printed"], strict=True)),
                table.get("judged", table["columns"]),
                (example | table | row).get("expect", REPRODUCED),
                example,
                base if table.get("in_percent") else None,
                table.get("tolerance"),
            )


def _problem(model: str, key: str) -> dict[str, Any]:
    form = "corrected" if MODELS[model].unpublished_because else "published"
    return example_problem(model, key) | {"form": form}
