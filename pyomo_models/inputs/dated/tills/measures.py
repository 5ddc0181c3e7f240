"""Brings the lines of one item to one measure, where a column gives each line's own."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats, numbered_values
from pyomo_models.formats.cells import label_of
from pyomo_models.formats.words import words_in
from pyomo_models.inputs.dated.files import DatedFile
from pyomo_models.inputs.schema.matcher import fits
from pyomo_models.messages import Message, fault, sales_warnings
from pyomo_models.problems.units import measure_named
from pyomo_models.problems.wording import some_of

#: Each measure in kilograms or in litres. A gallon has two sizes, and so is not converted.
_WEIGHTS = {"g": 0.001, "oz": 0.028349523125, "lb": 0.45359237, "kg": 1.0}
_VOLUMES = {"ml": 0.001, "cl": 0.01, "litres": 1.0}
_PIECES = "pieces"


class Measured(NamedTuple):
    amounts: Floats
    #: The column of measures, if there is one.
    column: int | None
    #: By series: that its measures were converted, or why they cannot be.
    warnings: dict[int, Message]
    faults: dict[int, Message]


def in_one_measure(file: DatedFile) -> Measured:
    records, is_used = file.records, (file.series >= 0) & np.isfinite(file.records.amounts)
    column = next((k for k in records.other_columns() if _holds_measures(file, k)), None)
    found = Measured(records.amounts, column, {}, {})
    if column is None:
        return found
    label, (codes, cells) = records.table.labels[column], records.by_record(column)
    measures = [_measure_in(label_of(cell)) for cell in cells]
    pairs, pair_of = numbered_values(file.series[is_used] * len(cells) + codes[is_used])
    by_series: dict[int, dict[int, int]] = defaultdict(dict)
    for number, pair in enumerate(pairs.tolist()):
        series, code = divmod(pair, len(cells))
        if measures[code]:
            by_series[series][number] = code
    factors = np.ones(len(pairs))
    for series, own in by_series.items():
        used = {measures[code] for code in own.values()}
        if len(used) == 1:
            continue
        typed = [label_of(cells[code]) for code in own.values()]
        shown = f"{some_of(map(repr, typed), 3)} under {label!r}"
        if not (sizes := next((k for k in (_WEIGHTS, _VOLUMES) if used <= k.keys()), None)):
            found.faults[series] = fault(
                "measures-differ",
                f"{file.name} counts it in {shown}, which cannot be added up; write all its "
                "lines in one of them",
            )
            continue
        largest = max(used, key=sizes.__getitem__)
        for number, code in own.items():
            factors[number] = sizes[measures[code]] / sizes[largest]
        found.warnings[series] = sales_warnings.MEASURES_CONVERTED(
            file=file.name, shown=shown, measure=largest
        )
    if not found.warnings:
        return found
    amounts = records.amounts.copy()
    amounts[is_used] *= factors[pair_of]
    return found._replace(amounts=amounts)


def _holds_measures(file: DatedFile, column: int) -> bool:
    table = file.records.table
    texts = {words_in(label_of(cell)) for cell in table.excerpt(column)} - {""}
    known = [text for text in texts if measure_named(text) or fits(text, "piece")]
    # "L" and "g" may also be a size or a grade.
    is_plain = len(known) == len(texts) and any(len(text) > 1 for text in texts)
    return bool(known) and (is_plain or fits(table.labels[column], "measure"))


def _measure_in(text: str) -> str:
    words = words_in(text)
    return _PIECES if fits(words, "piece") else measure_named(words) or words
