"""Results as a paper tabulates them: the optimum, a line for each case, and the evidence."""

from collections.abc import Sequence

from pyomo_models.inputs.entries import Entry
from pyomo_models.outputs.advice import PUBLISHED
from pyomo_models.outputs.evidence import evidence_tables
from pyomo_models.outputs.results import HEADLINE, plan_table
from pyomo_models.outputs.table import OutputTable
from pyomo_models.problems.base import OWN_FORM
from pyomo_models.result import Answer

#: A table for print has room for only these entries of one of our own models' policies.
_DECISIONS = (*HEADLINE[3:], "stockout_time", "rented_empty_time")
_NOT_FOR_PRINT = ("solver", "message", "warnings")


def paper_tables(
    entries: Sequence[Entry], answers: Sequence[Answer]
) -> dict[str, OutputTable | str]:
    """Return tables and paragraphs by their titles. Only a single problem has its cases listed."""
    parts: dict[str, OutputTable | str] = {"Results": _results(entries, answers)}
    if len(answers) == 1 and len(answers[0]["regions"]) > 1:
        parts["The best policy in each case"] = _cases(answers[0])
    if any(answer["form"] == "published" for answer in answers):
        parts["Published form"] = PUBLISHED
    for number, (entry, answer) in enumerate(zip(entries, answers, strict=True), start=1):
        if evidence := answer.get("evidence"):
            whose = f"{number}. {entry.title}: " if len(answers) > 1 else ""
            parts |= {whose + title: table for title, table in evidence_tables(answer).items()}
            parts[f"{whose}Conclusion"] = evidence["conclusion"]
    return parts


def _results(entries: Sequence[Entry], answers: Sequence[Answer]) -> OutputTable:
    table = plan_table(entries, [answer | {"evidence": None} for answer in answers])
    if len(table.rows) == 1:
        cells = zip(table.columns, table.rows[0], strict=True)
        rows = [
            pair for pair in cells if pair[1] not in (None, "") and pair[0] not in _NOT_FOR_PRINT
        ]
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
