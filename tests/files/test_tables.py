import pytest

from pyomo_models import InputError
from pyomo_models.formats import limits
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.reading import read_files
from pyomo_models.problems.units import number_of

CLEAN = "name,SKU,demand,order_cost,decay_rate\nCrème,007,5200,1500.5,0.12\n"
GIVEN = {"name": "Crème", "demand": 5200, "order_cost": 1500.5, "decay_rate": 0.12}


@pytest.fixture
def read(saved):
    return lambda content, **flags: read_files([saved(content)], Reading(**flags))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(
            CLEAN.encode(codec)
            for codec in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
        ),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n")),
        *(CLEAN.replace(",", delimiter) for delimiter in ("\t", "|", ", ")),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "name;SKU;demand;order_cost;decay_rate\nCrème;007;5.200;1.500,50 €;12 %\n",
        "Name,SKU,Demand (units/year),Order Cost ($),DecayRate\n"
        'Crème,007,"5,200","$1,500.50",12%\n',
        "name,SKU,demand,order_cost,Decay rate (%)\nCrème,007,5200,1500.5,12\n",
        "Demand, by product\n\n,name,SKU,,demand,order_cost,decay_rate,\n"
        ",,,,,,,\n,Crème,007,,5200,1500.5,0.12,\n",
    ],
)
def test_a_file_as_people_save_it_reads_as_the_clean_one(read, content):
    (entry,) = read(content).entries
    given = {name: number_of(value) for name, value in entry.given.items()}
    assert (given, entry.rows[0].extra, entry.fault) == (GIVEN, {"SKU": "007"}, None)


def test_extra_columns_are_named_once(read):
    (note,) = read(CLEAN + CLEAN.splitlines()[1]).notes
    assert "'SKU'" in note


def test_another_alphabet_needs_its_encoding(read):
    content = CLEAN.replace("Crème", "Молоко").encode("cp1251")
    with pytest.raises(InputError, match=r"line 2.*--encoding"):
        read(content)
    assert read(content, encoding="cp1251").entries[0].given["name"] == "Молоко"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("demand,order_cots\n1,2", "column B .*did you mean order_cost"),
        ("demand,order_cost,h_r\n1,2,3", "did you mean rented_holding_cost"),
        ("demand,order_cost,Order Cost\n1,2,3", "column C .*duplicate of column B"),
        ("lead_time_days,lead_time_weeks\n1,2", "both give lead_time"),
        ("demand (000s),order_cost\n1,2", "multiplier"),
        ("demand,1\norder_cost,2\nholding_cost,3", "down a column"),
        ('name,demand,order_cost\n"a,1,2\nb,1,2', "row 2"),
        ('name,demand,order_cost\n"a,1,2\nb",1,2', "row 2 takes in the rows below"),
        ("demand,order_cost\n", "no problem"),
        ("1,2\n3,4", "header"),
        ("", "empty"),
        ("name,demand\nCrème brûlée,1\n".encode() + b"\xff,1", "line 3"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", "items.csv"),
    ],
)
def test_a_file_that_would_be_misread_is_refused(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)


def test_keep_passes_a_lookalike_through(read):
    (entry,) = read("demand,order_cots,price\n1,2,3", keep=("order_cots", "price")).entries
    assert (entry.given, entry.rows[0].extra) == ({"demand": 1}, {"order_cots": "2", "price": "3"})


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ('a,"1,234",2,3', ["cell B3", "1234 or 1.234", "--decimal"]),
        ("a,lots,2,3", ["row 3, column B (demand)", "'lots'"]),
        ("a,1,234,2,3", ["row 3", "5 cells"]),
        ("a,1,2,20%", ["holding_rate"]),
        ("a,1,$2,€3", ["one currency"]),
        ("Total,1,2,3", ["totals"]),
    ],
)
def test_a_bad_row_is_located_and_spoils_no_other(read, row, words):
    before, bad, after = read(
        f"name,demand,order_cost,holding_cost\nx,1,2,3\n{row}\ny,1,2,3"
    ).entries
    assert not before.fault and not after.fault
    assert all(word in str(bad.fault) for word in words), bad.fault


CHAIN = """name,model,buyer,production_rate,demand,order_cost
juice,vendor-buyers,north,900,10,5
milk,,Ann,,20,6
juice,,south,,30,
"""


def test_rows_with_one_name_form_a_chain(read):
    juice, milk = read(CHAIN).entries
    assert juice.given["buyers"] == [
        {"name": "north", "demand": 10, "order_cost": 5},
        {"name": "south", "demand": 30},
    ]
    assert [row.position for row in juice.rows] == [0, 2]
    assert milk.rows[0].extra == {"buyer": "Ann"}


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("south,,", "south,800,", "800.0 here but 900.0 in row 2"),
        (",,south", ",vendor-byers,south", "model is"),
    ],
)
def test_a_chain_has_one_value_for_the_vendor(read, old, new, words):
    assert words in str(read(CHAIN.replace(old, new)).entries[0].fault)


def test_changes_reach_every_row_and_buyer(read):
    juice, milk = read(CHAIN, changes={"order_cost": 9}).entries
    assert [given["order_cost"] for given in (*juice.given["buyers"], milk.given)] == [9, 9, 9]


@pytest.mark.parametrize("limit", ["FILE_BYTES", "ROWS", "COLUMNS", "CELLS", "CELL_CHARACTERS"])
def test_a_file_past_a_limit_is_refused(read, limit, monkeypatch):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match="past the limit of 2 "):
        read(CLEAN + 3 * CLEAN.partition("\n")[2])
