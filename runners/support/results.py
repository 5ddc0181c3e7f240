"""A batch's answers, in the layout that suits their number and the format."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

from pyomo_models.engine.kind import Enumerates
from pyomo_models.errors import InputError
from pyomo_models.inputs.entries import Source, site_labels
from pyomo_models.outputs.digest import Digest, orders_of
from pyomo_models.outputs.morning import is_a_morning
from pyomo_models.outputs.results import plan_records, plan_table
from pyomo_models.outputs.table import OutputTable
from pyomo_models.outputs.workbook import FIRST_SHEET
from pyomo_models.registry import UNCERTAIN_MODEL, kind_named
from pyomo_models.result import Answer
from runners.support import overview, text
from runners.support.morning_text import MorningText
from runners.support.output import Output
from runners.support.plan_text import plan_lines


class OutputLayout(NamedTuple):
    enumeration: bool
    is_overview: bool
    #: A line for each order, in place of a row for each problem.
    by_order: bool
    #: Whether a morning's orders get their headline, and under uncertain demand their short table.
    is_brief: bool


def collect(
    output: Output,
    source: Source,
    answers: Iterable[Answer],
    layout: OutputLayout,
) -> Callable[[], None]:
    """Take in all the answers, and return the step that writes them."""
    entries, (enumeration, is_overview, by_order, is_brief) = source.entries, layout
    if output.format == "xlsx" and not enumeration:
        digest = Digest(entries, source.unmatched)
        plan = plan_table(entries, digest.taking_stock(answers))
        return partial(output.write_workbook, {FIRST_SHEET: plan, **digest.sheets()})
    if output.format == "json":
        return partial(output.write_records, list(plan_records(entries, answers)))
    if output.format != "table" and by_order and not enumeration:
        return partial(output.write_table, orders_of(entries, answers))
    if output.format != "table" and not enumeration:
        return partial(output.write_table, plan_table(entries, answers))
    morning = (
        MorningText(entries) if is_brief and len(entries) > 1 and is_a_morning(entries) else None
    )
    answers = morning.taking(answers) if morning else answers
    is_uncertain = all(entry.values.get("model") == UNCERTAIN_MODEL for entry in entries)
    if morning and is_uncertain and not enumeration:
        for _ in answers:
            pass
        return partial(output.write_lines, morning.lines())
    kept = list(answers) if enumeration or is_overview or by_order or len(entries) == 1 else []
    if output.format != "table":
        if not (table := _enumeration_table(kept)):
            raise InputError(
                f"in {output.format} the enumeration replaces the plan; give only problems "
                "that have one"
            )
        return partial(output.write_table, table)
    if is_overview:
        lines = list(overview.overview_lines(kept))
    elif len(entries) == 1:
        orders = []
        if "orders" in kept[0]["policy"]:
            orders = text.order_lines(orders_of(entries, kept), time_unit=kept[0]["time_unit"])
        lines = list(text.advice_lines(kept[0], entries[0].common_extra, orders))
    else:
        lines = plan_lines(entries, kept or answers)
        if by_order:
            units = {answer["time_unit"] for answer in kept if answer["objective"] is not None}
            unit = units.pop() if len(units) == 1 else None
            orders = text.order_lines(orders_of(entries, kept), site_labels(entries), unit)
            lines = [*orders, "", *lines]
        if morning:
            lines = [str(morning.totals), "", *lines]
    for answer in kept:
        if answer["enumeration"] and (table := _enumeration_table([answer])):
            table = text.with_durations(table, ["cycle_length"], answer["time_unit"])
            lines += ["", answer["name"], *text.aligned(table, table.columns[1:])]
    return partial(output.write_lines, lines)


def _enumeration_table(answers: list[Answer]) -> OutputTable | None:
    kind, *others = {kind_named(answer["model"]) for answer in answers}
    if others or not isinstance(kind, Enumerates):
        return None
    return OutputTable(*kind.enumeration_table(answers))
