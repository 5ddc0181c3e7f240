"""Chooses the column of units sold where no heading makes it sure, or asks for it."""

from collections.abc import Sequence

from pyomo_models.errors import InputError
from pyomo_models.inputs.dated.tills.evidence import ColumnEvidence
from pyomo_models.inputs.schema.matcher import column_flag, fits, header_of, rivalry

_ONE_A_ROW = "If each row is one unit sold, give --default sold=1"


def units_column(
    evidence: ColumnEvidence, usual: int | None, numeric: Sequence[int], notes: list[str]
) -> int:
    """`usual` is a column with a heading such as "Sales", which may stand over units or money.

    `numeric` are all the columns of numbers that have no other role.
    """
    labels = evidence.table.labels
    if usual is None:
        return _unheaded(evidence, numeric, notes)
    others = [k for k in numeric if k != usual and not _is_surely_no_units(evidence, k)]
    if any(evidence.is_priced(k, usual) for k in numeric):
        return usual
    is_in_money = _is_headed_as_money(labels[usual]) or evidence.has_currency(usual)
    counts = [k for k in others if fits(labels[k], "count")]
    priced = [k for k in others if evidence.is_priced(usual, k)]
    if len(found := priced or (counts if is_in_money else [])) == 1:
        notes.append(
            f"{labels[usual]!r} is money, so the units sold are taken from {labels[found[0]]!r}"
        )
        return found[0]
    if is_in_money or evidence.is_at_list_prices(usual) or _is_like_takings(evidence, usual):
        raise _question(evidence, numeric, f"{labels[usual]!r} holds money", others)
    rivals = [k for k in others if evidence.is_proportional(usual, k)]
    if evidence.has_cents(usual):
        rivals += [k for k in counts if evidence.is_whole(k) and not evidence.has_cents(k)]
    if rivals:
        raise rivalry(labels, [rivals[0], usual], "sold")
    return usual


def _unheaded(evidence: ColumnEvidence, numeric: Sequence[int], notes: list[str]) -> int:
    labels = evidence.table.labels
    doubts = {k: doubt for k in numeric if (doubt := _doubt_of(evidence, k))}
    likely = [k for k in numeric if k not in doubts]
    if len(likely) == 1 and fits(labels[likely[0]], "count"):
        return likely[0]
    if len(likely) == len(numeric) == 1:
        notes.append(
            f"is {labels[likely[0]]!r} the units sold? It is taken so, as it is the only number. "
            f"{column_flag('sold', labels[likely[0]])} confirms that"
        )
        return likely[0]
    reason = "it is not clear which column holds the units sold"
    if doubts and not likely:
        reason = " and ".join(f"{labels[k]!r} {doubt}" for k, doubt in list(doubts.items())[:2])
    # Weights may be written as money is.
    weights = [k for k in doubts if _doubt_of(evidence, k, by_its_look=False) == ""]
    raise _question(evidence, numeric, reason, likely or weights)


def _doubt_of(evidence: ColumnEvidence, column: int, *, by_its_look: bool = True) -> str:
    """Say what a column seems to hold in place of units, or "" if nothing speaks against them."""
    label = evidence.table.labels[column]
    if fits(label, "ticket") or (evidence.is_by_line and evidence.is_running_number(column)):
        return "numbers the sales"
    if fits(label, "void_flag"):
        return "marks void lines"
    is_named_as_units = fits(label, "count") or fits(label, "says_sales")
    if evidence.is_by_line and fits(label, "reference") and not is_named_as_units:
        return "numbers something else"
    is_in_money = _is_headed_as_money(label) or evidence.has_currency(column)
    if is_in_money or evidence.is_at_list_prices(column):
        return "holds money"
    if fits(label, "count") or not by_its_look:
        return ""
    is_price = evidence.is_by_line and evidence.is_fixed_by_item(column)
    is_price &= bool((evidence.values(column) != 1).mean() > 0.5)
    is_written_so = evidence.has_cents(column) and not evidence.is_whole(column)
    if is_price or is_written_so or _is_like_takings(evidence, column):
        return "looks like money"
    is_serial = evidence.is_by_line and evidence.is_drawn_evenly(column)
    return "looks like the number of something" if is_serial else ""


def _is_like_takings(evidence: ColumnEvidence, column: int) -> bool:
    """Whether amounts with cents are multiples of the price, though they are too few to be sure."""
    is_written_so = evidence.has_cents(column) or not evidence.is_whole(column)
    return is_written_so and evidence.is_at_list_prices(column, by_chance=0.15)


def _is_surely_no_units(evidence: ColumnEvidence, column: int) -> bool:
    return bool(_doubt_of(evidence, column, by_its_look=False))


def _is_headed_as_money(label: str) -> bool:
    return fits(label, "takings") and not fits(label, "says_units")


def _question(
    evidence: ColumnEvidence, numeric: Sequence[int], reason: str, offered: Sequence[int]
) -> InputError:
    """Offer only what could be right: no count of rows for daily totals, or for several units."""
    labels, cures = evidence.table.labels, []
    if offered:
        flags = " or ".join(column_flag("sold", labels[k]) for k in offered[:3])
        cures.append(f"If a column holds them, give {flags}, or else --column sold=HEADING")
    money = [k for k in numeric if evidence.is_at_list_prices(k)]
    is_one_each = not money or any(map(evidence.is_fixed_by_item, money))
    if evidence.is_by_line and is_one_each:
        cures.append(_ONE_A_ROW)
    cures = cures or ["Export the sales with a column of units"]
    if not reason.startswith("it is not clear"):
        reason += ", and no heading names the units sold"
    return InputError(f"{reason}. {'. '.join(cures)}. {header_of(labels)}")
