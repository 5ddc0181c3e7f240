"""A result's evidence as tables, and as the cells of one row."""

from pyomo_models.engine.presentation import Cells
from pyomo_models.outputs.table import OutputTable
from pyomo_models.result import Answer

#: A table for a reader has no room for the Hessian of more decisions than this.
_WIDEST_HESSIAN = 7


def evidence_tables(answer: Answer) -> dict[str, OutputTable]:
    """Return the derivatives and the binding limits, each under its title, if there are any."""
    if not (evidence := answer.get("evidence")):
        return {}
    tables = {}
    if names := list(evidence["gradient"]):
        shown = names if len(names) <= _WIDEST_HESSIAN else []
        rows = [
            [name, evidence["gradient"][name], *map(evidence["hessian"][name].get, shown), minor]
            for name, minor in zip(names, evidence["minors"], strict=True)
        ]
        columns = ["decision", "gradient", *(f"Hessian, {name}" for name in shown), "leading minor"]
        tables["The derivatives of the objective"] = OutputTable(columns, rows)
    if evidence["active"]:
        columns = ["binding limit", "change in the objective as it rises by 1"]
        tables["The limits that bind"] = OutputTable(columns, list(evidence["active"].items()))
    return tables


def evidence_cells(answer: Answer) -> Cells:
    if not (evidence := answer.get("evidence")):
        return {}
    cells = {f"gradient_{name}": slope for name, slope in evidence["gradient"].items()}
    names = list(evidence["hessian"])
    for k, first in enumerate(names):
        cells |= {
            f"hessian_{first}_{other}": evidence["hessian"][first][other] for other in names[k:]
        }
    cells |= {f"minor_{k}": minor for k, minor in enumerate(evidence["minors"], start=1)}
    cells |= {f"active_{name}": change for name, change in evidence["active"].items()}
    cells["conclusion"] = evidence["conclusion"]
    return {f"evidence_{name}": cell for name, cell in cells.items()}
