"""Finds the stock that cannot be sold: quarantined, blocked, expired and the like."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from pyomo_models.formats.cells import Cell, is_amount, label_of
from pyomo_models.formats.words import words_in
from pyomo_models.inputs.schema.matcher import column_flag, fits


class Verdict(NamedTuple):
    #: The cell and its column, as in "'Quarantine' under 'Status'".
    evidence: str
    #: Whether it is plain enough to leave the lot out. Otherwise it counts, with a warning.
    is_sure: bool
    cure: str = "leave its rows out with --where"


class CellFinding(NamedTuple):
    """What a cell says against a lot that is on hand, and against one that is under way."""

    if_on_hand: Verdict | None = None
    if_under_way: Verdict | None = None
    says_on_order: bool = False


class StatusColumn:
    """What one column that has no other role says about each lot."""

    def __init__(self, label: str, cells: Sequence[Cell]) -> None:
        self.label = label
        self.is_status = fits(label, "status")
        self._heads_unfit = fits(label, "unfit")
        self._heads_fit = fits(label, "fit_flag")
        self._has_sound_status = self.is_status and any(fits(label_of(c), "sound") for c in cells)
        self._is_binary = {label_of(cell) for cell in cells} <= {"0", "1", ""}

    @property
    def is_amount_held_apart(self) -> bool:
        """Whether it lists how much of each lot is blocked, and not whether the lot is."""
        return self._heads_unfit and not self._is_binary

    def finding(self, cell: Cell) -> CellFinding:
        text = label_of(cell)
        if not text or (is_amount(cell) and not self._heads_unfit):
            return CellFinding()
        evidence = f"{text!r} under {self.label!r}"
        if self.is_status and fits(text, "gone"):
            return CellFinding(if_on_hand=Verdict(evidence, True))
        if self.is_status and fits(text, "unsettled") and not fits(text, "unfit"):
            return CellFinding(if_on_hand=Verdict(evidence, False))
        is_sure = self._is_unfit(cell, text)
        if is_sure is False and self._heads_unfit:
            # Only that many units are unfit, and leaving the row out would drop the rest too.
            cure = f"take it off with {column_flag('reserved', self.label)}"
            return CellFinding(Verdict(evidence, False, cure), Verdict(evidence, False, cure))
        if is_sure is not None:
            return CellFinding(Verdict(evidence, is_sure), Verdict(evidence, is_sure))
        if self.is_status and fits(text, "under_way"):
            return CellFinding(says_on_order=True)
        is_doubtful = self._has_sound_status and not fits(text, "known_status")
        return CellFinding(if_on_hand=Verdict(evidence, False) if is_doubtful else None)

    def _is_unfit(self, cell: Cell, text: str) -> bool | None:
        """Return True if the lot surely cannot be sold, False if that is in doubt, or else None."""
        words = words_in(text)
        if (self._heads_fit and fits(words, "no")) or (self._heads_unfit and fits(words, "yes")):
            return True
        if self._heads_unfit and is_amount(cell):
            # A 1 under "Damaged" may be one unit, and not the whole lot.
            is_flag = self._is_binary and not fits(self.label, "unfit_units")
            return is_flag if re.search("[1-9]", words) else None
        if self.is_status and fits(text, "void"):
            return True
        if fits(text, "unfit") and not fits(text, "cleared"):
            return self.is_status or fits(self.label, "location")
        return None
