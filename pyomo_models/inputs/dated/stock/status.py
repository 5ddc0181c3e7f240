"""Finds the stock that cannot be sold: quarantined, blocked, expired and the like."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from pyomo_models.formats.cells import Cell, is_amount, label_of
from pyomo_models.inputs.dated.sites import is_site
from pyomo_models.inputs.vocabulary import fits, words_of

_UNFIT = (
    r"quarant\w*|blocked|expired|damaged|(on )?hold|held|reject\w*|recall\w*|scrap(ped)?|disposed"
    r"|discard\w*|destroyed|spoil(ed|t)|defect\w*|(quality )?inspection|qc|qi|restricted|unusable"
    r"|unsell?able|unsale?able|unavailable|not (available|released|usable|for sale)|withdrawn"
    r"|locked"
    r"|gesperrt|sperr\w+|abgelaufen|bloque\w*|perime\w*|caducad\w+|cuarentena|vencid\w+"
)
#: As the status of a lot on hand, these mean that it is gone or promised.
_GONE = (
    r"issued|transfused|consumed|used|sold|reserved|allocated|crossmatched|returned|lost|missing"
    r"|stolen|not found|(written|write) off|shrink(age)?|wasted?|donated|shipped|dispatched"
    r"|verloren|fehlt|schwund|perdu|perdido"
)
#: As a status, these mean that a lot can be sold. Beside one of them, an unknown status is in
#: doubt.
_SOUND = re.compile(
    r"\b(ok(ay)?|good|fine|available|released|unrestricted( use)?|usable|sell?able|sale?able"
    r"|in stock|on hand|active|approved|passed|normal|fresh|received|frei|verfugbar)\b"
)
#: As a status, these may mean that a lot is not yet released.
_UNSETTLED = re.compile(r"[qbhsx]|.*\b(pending|awaiting|waiting|unreleased|untested|testing)\b.*")
_VOID = r"cancell?ed|void|deleted"
_CLEARED = re.compile(
    r"\b(not|non|no|nicht) (?!available|released|usable|for sale)|\b(passed|approved|ok)\b"
    r"|^released"
)
_STATUS = (
    r".*\b(status|state|condition|disposition|quality|stock type|stock category|zustand"
    r"|estado|statut)\b.*"
)
_FIT = r"(is )?(available|usable|released|sell?able|sale?able)"
_UNDER_WAY = re.compile(r"on order|ordered|in transit|inbound|incoming")
_IS_UNFIT = re.compile(rf"\b({_UNFIT})\b")
_COUNTABLE = r"(damaged|expired|spoil\w+|defect\w*|reject\w*).*"
_YES, _NO = ("y", "yes", "true", "x", "ja"), ("n", "no", "false", "nein")


class Verdict(NamedTuple):
    #: The cell and its column, as in "'Quarantine' under 'Status'".
    evidence: str
    #: Whether it is plain enough to leave the lot out. Otherwise it counts, with a warning.
    is_sure: bool


class CellFinding(NamedTuple):
    """What a cell says against a lot that is on hand, and against one that is under way."""

    if_on_hand: Verdict | None = None
    if_under_way: Verdict | None = None
    says_on_order: bool = False


class StatusColumn:
    """What one column that has no other role says about each lot."""

    def __init__(self, label: str, cells: Sequence[Cell]) -> None:
        self.label = label
        self.is_status = fits(label, _STATUS)
        self._heads_unfit = bool(_IS_UNFIT.search(" ".join(words_of(label))))
        self._heads_fit = fits(label, _FIT)
        statuses = (" ".join(words_of(label_of(cell))) for cell in cells) if self.is_status else ()
        self._has_sound_status = any(map(_SOUND.fullmatch, statuses))
        self._is_binary = {label_of(cell) for cell in cells} <= {"0", "1", ""}

    @property
    def is_amount_held_apart(self) -> bool:
        """Whether it lists how much of each lot is blocked, and not whether the lot is."""
        return self._heads_unfit and not self._is_binary

    def finding(self, cell: Cell) -> CellFinding:
        text = label_of(cell)
        if not text or (is_amount(cell) and not self._heads_unfit):
            return CellFinding()
        words, evidence = " ".join(words_of(text)), f"{text!r} under {self.label!r}"
        if self.is_status and re.fullmatch(_GONE, words):
            return CellFinding(if_on_hand=Verdict(evidence, True))
        if self.is_status and _UNSETTLED.fullmatch(words) and not _IS_UNFIT.search(words):
            return CellFinding(if_on_hand=Verdict(evidence, False))
        is_sure = self._is_unfit(cell, words)
        if is_sure is not None:
            return CellFinding(Verdict(evidence, is_sure), Verdict(evidence, is_sure))
        if self.is_status and _UNDER_WAY.fullmatch(words):
            return CellFinding(says_on_order=True)
        is_known = _SOUND.search(words) or _CLEARED.search(words)
        is_doubtful = self._has_sound_status and not is_known
        return CellFinding(if_on_hand=Verdict(evidence, False) if is_doubtful else None)

    def _is_unfit(self, cell: Cell, words: str) -> bool | None:
        """Return True if the lot surely cannot be sold, False if that is in doubt, or else None."""
        if (self._heads_fit and words in _NO) or (self._heads_unfit and words in _YES):
            return True
        if self._heads_unfit and is_amount(cell):
            # A 1 under "Damaged" may be one unit, and not the whole lot.
            is_flag = self._is_binary and not fits(self.label, _COUNTABLE)
            return is_flag if re.search("[1-9]", words) else None
        if self.is_status and re.fullmatch(_VOID, words):
            return True
        if _IS_UNFIT.search(words) and not _CLEARED.search(words):
            return self.is_status or is_site(self.label)
        return None
