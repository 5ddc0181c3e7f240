import csv
import io

import openpyxl
import pyarrow.parquet as pq
import pytest

from pyomo_models import InputError
from pyomo_models.outputs.table import OutputTable
from pyomo_models.outputs.workbook import write_xlsx
from pyomo_models.outputs.writing import replacing, write_csv, write_parquet

RISKY = ["=1+1", "+1+1", "-1+1", "@SUM(A1)", "\t=1", " =1"]


def test_text_stays_text_in_csv():
    stream = io.StringIO()
    write_csv(OutputTable(["=head"], [[text] for text in [*RISKY, "-5", -5.0, "a\r=1"]]), stream)
    cells = [cell for (cell,) in csv.reader(io.StringIO(stream.getvalue(), newline=""))]
    assert cells == ["'=head", *("'" + text for text in RISKY), "-5", "-5.0", "a\r=1"]


def test_text_stays_text_in_xlsx(tmp_path):
    texts = [*RISKY, "007", "{=A1}", "http://example.com", "<r>&</r>"]
    write_xlsx(
        OutputTable(["=head"], [[text] for text in [*texts, 10**17 + 1]]), tmp_path / "a.xlsx"
    )
    cells = openpyxl.load_workbook(tmp_path / "a.xlsx").active["A"]
    assert [cell.value for cell in cells] == ["=head", *texts, str(10**17 + 1)]
    assert {cell.data_type for cell in cells} == {"s"}


def test_a_heading_stays_text_in_xlsx(tmp_path):
    write_xlsx(OutputTable(["<r>&</r>"], [[1.5]]), tmp_path / "a.xlsx")
    assert openpyxl.load_workbook(tmp_path / "a.xlsx").active["A1"].value == "<r>&</r>"


def test_parquet_keeps_a_mixed_column_as_text(tmp_path):
    write_parquet(OutputTable(["sku", "cost"], [[7, 1.5], ["A-7", None]]), tmp_path / "a.parquet")
    assert pq.read_table(tmp_path / "a.parquet").to_pydict() == {
        "sku": ["7", "A-7"],
        "cost": [1.5, None],
    }


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "plan.csv"
    path.write_text("old")
    with pytest.raises(InputError, match="No space"), replacing(path) as scratch:
        scratch.write_text("half")
        raise OSError(28, "No space left on device")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
