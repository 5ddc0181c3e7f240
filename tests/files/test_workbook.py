import datetime
import zipfile

import openpyxl
import pytest
import xlsxwriter

from pyomo_models import InputError
from pyomo_models.formats import limits
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.reading import read_files
from pyomo_models.problems.periods import Period
from pyomo_models.problems.units import Stated


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    for row in (["Autumn range"], [], ["SKU", "demand", "Interest earned (%)"], [7, 100, 0.12]):
        book.active.append(row)
    book.active["A4"].number_format, book.active["C4"].number_format = "00000", "0%"
    return book


@pytest.fixture
def read(tmp_path):
    def read(book, **flags):
        book.save(tmp_path / "items.xlsx")
        return read_files([str(tmp_path / "items.xlsx")], Reading(**flags)).entries

    return read


def test_cells_are_read_as_they_are_shown(book, read):
    (entry,) = read(book)
    assert entry.given == {"demand": 100, "interest_earned": 0.12}
    assert entry.rows[0].extra == {"SKU": "00007"}


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ("#DIV/0!", "the error #DIV/0!"),
        ("=50*2", "no saved value"),
        (datetime.date(2026, 5, 1), "date"),
    ],
)
def test_a_cell_with_no_number_is_never_taken_for_empty(book, read, value, words):
    book.active["B4"] = value
    (entry,) = read(book)
    assert "cell B4" in str(entry.fault) and words in str(entry.fault)


def test_a_formula_counts_by_its_saved_value(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "f.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["demand", "order_cost"])
        sheet.write_formula("A2", "=50*2", None, 100)
        sheet.write_formula("A3", "=50*2")
    saved, unsaved = read_files([str(tmp_path / "f.xlsx")], Reading()).entries
    assert saved.given == {"demand": 100}
    assert "no saved value" in str(unsaved.fault)


def test_a_unit_in_the_number_format_counts(book, read):
    book.active["B4"].number_format = '0" a week"'
    assert read(book)[0].given["demand"] == Stated(100, Period("week"))


def test_a_merged_cell_holds_for_each_of_its_rows(book, read):
    book.active.append([8, 200])
    book.active.merge_cells("C4:C5")
    assert [entry.given["interest_earned"] for entry in read(book)] == [0.12, 0.12]


def test_the_sheet_is_found_or_asked_for(book, read):
    book.create_sheet("Read me", 0).append(["Nothing here"])
    assert len(read(book)) == 1
    book.copy_worksheet(book["Sheet"]).append([9, 300])
    with pytest.raises(InputError, match="--sheet"):
        read(book)
    assert len(read(book, sheet="Sheet Copy")) == 2


def test_a_workbook_that_unpacks_too_far_is_refused(book, read, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacked"):
        read(book)


@pytest.mark.parametrize("name", ["a.xlsx", "a.parquet"])
def test_a_damaged_file_is_refused(saved, name):
    with pytest.raises(InputError, match="not a readable"):
        read_files([saved(b"half a file", name)], Reading())


def rewritten(path, member, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old in parts[member]
    parts[member] = parts[member].replace(old, new)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)


@pytest.mark.parametrize("spelling", [b'"true"', b"'1'"])
def test_an_uncalculated_formula_is_found_however_the_workbook_says_so(tmp_path, spelling):
    with xlsxwriter.Workbook(path := tmp_path / "f.xlsx") as book:
        book.add_worksheet().write_column(0, 0, ["decay_rate", "=0.9"])
    rewritten(path, "xl/workbook.xml", b'fullCalcOnLoad="1"', b"fullCalcOnLoad=" + spelling)
    assert "no saved value" in str(read_files([str(path)], Reading()).entries[0].fault)


@pytest.mark.parametrize("is_inline", [False, True])
@pytest.mark.parametrize("text", ["a\rb", "typed _x000D_ and\rreal"])
def test_escaped_characters_are_decoded_once(tmp_path, text, is_inline):
    with xlsxwriter.Workbook(path := tmp_path / "f.xlsx", {"constant_memory": is_inline}) as book:
        book.add_worksheet().write_column(0, 0, ["name", text])
    assert read_files([str(path)], Reading()).entries[0].given == {"name": text}
