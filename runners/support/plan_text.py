"""Many results as one table for a terminal, with what is said of them grouped by cause."""

from collections.abc import Iterable, Iterator, Sequence

from pyomo_models.inputs.entries import Entry
from pyomo_models.inputs.schema.names import NOUNS
from pyomo_models.outputs.advice import measure, policy_names, summary_of
from pyomo_models.outputs.results import HEADLINE, plan_table
from pyomo_models.outputs.table import OutputTable
from pyomo_models.planning.plans import ItemPlan
from pyomo_models.problems.base import OWN_FORM
from pyomo_models.problems.wording import duration, percent
from pyomo_models.registry import POLICY_COLUMNS, merged_columns
from runners.support.text import Remarks, aligned

#: Past this many, invalid rows are only counted under their causes.
_MOST_INVALID = 10


def plan_lines(entries: Sequence[Entry], plans: Iterable[ItemPlan]) -> list[str]:
    labels = [entry.title for entry in entries]
    measures: list[str | None] = []
    remarks = Remarks()
    said: list[str] = []
    #: The names in the policies of a model file.
    own_names: dict[str, None] = {}

    def noting() -> Iterator[ItemPlan]:
        for plan in remarks.taking(plans):
            answer = plan.answer
            measures.append(answer["sense"] and measure(answer).removesuffix(" per unit time"))
            said.extend(f"{answer['name']}: {sentence}" for sentence in summary_of(answer))
            if answer["form"] == OWN_FORM:
                own_names.update(dict.fromkeys(answer["policy"]))
            yield plan

    table = plan_table(noting())
    marks = remarks.marks(labels)
    rows = table.records()
    for number, entry in enumerate(entries):
        for row in (rows[own.position] for own in entry.rows):
            row |= {"sense": measures[number], "warnings": marks.get(number, "")}
            if row["form"] == OWN_FORM:
                continue
            own_cycles = (row.get(f"{noun}_cycle_length") for noun in NOUNS)
            cycle, unit = (
                next(filter(None, own_cycles), row.get("cycle_length")),
                row.get("time_unit"),
            )
            if cycle and unit:
                row["cycle_length"] = duration(cycle, unit)
            if row.get("first_lost_date"):
                row["first_lost_period"] = None
            row["rented_stock"] = row.get("rented_stock") or None
            if row.get("fill_rate") is not None:
                # Half of a min-max rule would mislead, and all of it does not fit.
                row["reorder_point"] = None
                row |= {
                    name: percent(row[name]).rjust(len(name))
                    for name in ("fill_rate", "waste_share")
                }
    if sum(row["status"] == "invalid" for row in rows) > _MOST_INVALID:
        rows = [row for row in rows if row["status"] != "invalid"]
    shown = [*table.columns[: table.columns.index("status")], *HEADLINE]
    shown.insert(shown.index("cycle_length"), "packs")
    own = merged_columns({str(row["model"]) for row in rows}).added_to_terminal
    shown += [*POLICY_COLUMNS.terminal, *own, "saving", "gap", "warnings"]
    if own_names:
        shown = [*shown[: shown.index("sense")], *policy_names([own_names]), "warnings"]
    return [
        *aligned(OutputTable(shown, [list(map(row.get, shown)) for row in rows]), shown),
        *([""] if said else []),
        *said,
        *remarks.lines(labels, is_numbered=True),
    ]
