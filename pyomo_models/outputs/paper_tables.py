"""Results as a paper tabulates them: the optimum, a line for each case, and the evidence."""

from collections.abc import Sequence

from pyomo_models.outputs.advice import PUBLISHED
from pyomo_models.outputs.evidence import evidence_cells, evidence_tables
from pyomo_models.outputs.results import HEADLINE, plan_table
from pyomo_models.outputs.table import OutputTable
from pyomo_models.planning.plans import ItemPlan
from pyomo_models.problems.base import OWN_FORM
from pyomo_models.result import Answer

#: A table for print has room for only these entries of one of our own models' policies.
_DECISIONS = (*HEADLINE[3:], "stockout_time", "rented_empty_time")
_NOT_FOR_PRINT = ("solver", "message", "warnings")


def paper_tables(plans: Sequence[ItemPlan]) -> dict[str, OutputTable | str]:
    """Return tables and paragraphs by their titles. Only a single problem has its cases listed."""
    answers = [plan.answer for plan in plans]
    parts: dict[str, OutputTable | str] = {"Results": _results(plans)}
    if len(answers) == 1 and len(answers[0]["regions"]) > 1:
        parts["The best policy in each case"] = _cases(answers[0])
    if any(answer["form"] == "published" for answer in answers):
        parts["Published form"] = PUBLISHED
    for number, plan in enumerate(plans, start=1):
        answer = plan.answer
        if evidence := answer.get("evidence"):
            whose = f"{number}. {plan.entry.title}: " if len(answers) > 1 else ""
            parts |= {whose + title: table for title, table in evidence_tables(answer).items()}
            parts[f"{whose}Conclusion"] = evidence["conclusion"]
    return parts


def _results(plans: Sequence[ItemPlan]) -> OutputTable:
    table, answers = plan_table(plans), [plan.answer for plan in plans]
    if len(table.rows) == 1:
        left_out = {*_NOT_FOR_PRINT, *evidence_cells(answers[0])}
        filled = table.filled(name for name in table.columns if name not in left_out)
        rows = list(zip(filled.columns, filled.rows[0], strict=True))
        return OutputTable(["result", "value"], rows)
    shown = table.columns[: table.columns.index("status")]
    if any(answer["form"] == "published" for answer in answers):
        shown.append("form")
    shown += ["status", "objective"]
    shown += dict.fromkeys(name for answer in answers for name in _decisions(answer))
    if any(answer["proof"] == "global" for answer in answers):
        shown.append("proof")
    return table.filled(shown)


def _cases(answer: Answer) -> OutputTable:
    names = [name for name in _decisions(answer) if name not in ("case", "deliveries")]
    rows = [
        [region["name"], region["status"], region["objective"], *map(region["policy"].get, names)]
        for region in answer["regions"]
    ]
    columns = ["region", "status", "objective", *names]
    return OutputTable(columns, rows).filled(columns)


def _decisions(answer: Answer) -> Sequence[str]:
    if answer["form"] != OWN_FORM:
        return _DECISIONS
    policies = [answer["policy"], *(region["policy"] for region in answer["regions"])]
    return list(dict.fromkeys(name for policy in policies for name in policy))
