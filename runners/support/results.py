"""A batch's answers, in the layout that suits their number and the format."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

from pyomo_models.engine.kind import Enumerates
from pyomo_models.errors import InputError
from pyomo_models.inputs.entries import Place
from pyomo_models.outputs.deliveries import DeliverySummary
from pyomo_models.outputs.digest import Digest, orders_of
from pyomo_models.outputs.latex import table_lines
from pyomo_models.outputs.paper_tables import paper_tables
from pyomo_models.outputs.results import plan_records, plan_table
from pyomo_models.outputs.table import OutputTable
from pyomo_models.outputs.workbook import FIRST_SHEET
from pyomo_models.planning.morning import Morning
from pyomo_models.planning.plans import ItemPlan
from pyomo_models.registry import UNCERTAIN_MODEL, kind_answering
from pyomo_models.result import Answer
from runners.support import overview, text
from runners.support.morning_text import MorningText, delivery_lines
from runners.support.output import Output
from runners.support.plan_text import plan_lines


class OutputLayout(NamedTuple):
    enumeration: bool
    evidence: bool
    is_overview: bool
    #: A line for each order, in place of a row for each problem.
    by_order: bool
    #: Whether a morning's orders get their headline, and under uncertain demand their short table.
    is_brief: bool


def collect(
    output: Output,
    morning: Morning,
    unmatched: Sequence[tuple[str, Place, str]],
    plans: Iterable[ItemPlan],
    layout: OutputLayout,
) -> Callable[[], None]:
    """Take in all the plans, and return the step that writes them."""
    if output.format == "table":
        deliveries = DeliverySummary()
        lines = _terminal_lines(morning, deliveries.taking(plans), layout)
        return partial(output.write_lines, [*lines, *delivery_lines(deliveries)])
    if output.format == "json":
        return partial(output.write_records, list(plan_records(plans)))
    if layout.enumeration:
        if not (table := _enumeration_table([plan.answer for plan in plans])):
            raise InputError(
                f"in {output.format} the enumeration replaces the plan; give only problems "
                "that have one"
            )
        return partial(output.write_table, table)
    if output.format == "xlsx":
        digest = Digest.for_a_workbook(morning, unmatched)
        first = plan_table(digest.taking(plans))
        return partial(output.write_workbook, {FIRST_SHEET: first, **digest.sheets()})
    if layout.by_order:
        return partial(output.write_table, orders_of(morning, plans))
    if output.format == "tex":
        return partial(output.write_lines, table_lines(paper_tables(list(plans))))
    return partial(output.write_table, plan_table(plans))


def _terminal_lines(morning: Morning, plans: Iterable[ItemPlan], layout: OutputLayout) -> list[str]:
    if not (layout.is_brief and len(morning.entries) > 1 and morning.is_by_period):
        return _plan_lines(morning, plans, layout)
    brief = MorningText(morning)
    if any(entry.values.get("model") != UNCERTAIN_MODEL for entry in morning.entries):
        lines = _plan_lines(morning, brief.taking(plans), layout)
        return [str(brief.totals), "", *lines]
    for _ in brief.taking(plans):
        pass
    return brief.lines()


def _plan_lines(morning: Morning, plans: Iterable[ItemPlan], layout: OutputLayout) -> list[str]:
    """A plain table of many plans is made without keeping their answers."""
    entries = morning.entries
    has_more = layout.enumeration or layout.evidence or layout.is_overview or layout.by_order
    if not (has_more or len(entries) == 1):
        return plan_lines(entries, plans)
    kept = list(plans)
    answers = [plan.answer for plan in kept]
    units = {answer["time_unit"] for answer in answers if answer["objective"] is not None}
    unit = units.pop() if len(units) == 1 else None
    if layout.is_overview:
        lines = list(overview.overview_lines(answers))
    elif len(entries) == 1:
        has_orders = isinstance(answers[0]["policy"].get("orders"), list)
        orders = text.order_lines(orders_of(morning, kept), (), unit) if has_orders else []
        lines = list(text.advice_lines(answers[0], entries[0].common_extra, orders))
    else:
        lines = plan_lines(entries, kept)
        if layout.by_order:
            orders = text.order_lines(orders_of(morning, kept), morning.shop_labels, unit)
            lines = [*orders, "", *lines]
    for entry, answer in zip(entries, answers, strict=True):
        lines += text.evidence_lines(answer, entry.title if len(entries) > 1 else "")
        if answer["enumeration"] and (table := _enumeration_table([answer])):
            table = text.with_durations(table, ["cycle_length"], answer["time_unit"])
            lines += ["", answer["name"], *text.aligned(table, table.columns[1:])]
    return lines


def _enumeration_table(answers: list[Answer]) -> OutputTable | None:
    kind, *others = {kind_answering(answer) for answer in answers}
    if others or not isinstance(kind, Enumerates):
        return None
    return OutputTable(*kind.enumeration_table(answers))
