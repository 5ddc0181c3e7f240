import pandas as pd
import pytest

from pyomo_models import InputError, inspect_columns, solve_many
from tests.cases import EOQ, eoq_cost


def understood(heading, cell=2, **choices):
    row = inspect_columns(pd.DataFrame({heading: [cell]}), time_unit="year", **choices).iloc[0]
    return row.read_as, row.converted.split()[0] if row.read_as else row.remark


@pytest.mark.parametrize(
    ("heading", "name", "value"),
    [
        ("Annual Demand", "demand", 2), ("Monthly demand (units)", "demand", 24),
        ("avgDailyDemand", "demand", 730), ("Demand (D)", "demand", 2),
        ("Demand (last 30 days)", "demand", 2 * 365 / 30), ("Demand (units/d)", "demand", 730),
        ("Ordering Cost (S)", "order_cost", 2), ("Cost per order", "order_cost", 2),
        ("MOQ", "min_order", 2), ("Minimum Order Quantity", "min_order", 2),
        ("lead_time_weeks", "lead_time", 14 / 365),
        ("Supplier_Lead_Time_Days", "lead_time", 2 / 365),
        ("Shelf life (d)", "shelf_life", 2 / 365), ("unit_cost_usd", "unit_cost", 2),
        ("holding_cost_rate", "holding_rate", 2),
        ("Holding cost rate (%/month)", "holding_rate", 0.24),
        ("Holding cost (h)", "holding_cost", 2), ("Selling Price", "price", 2),
        ("holding_cost_per_unit_per_week", "holding_cost", 730 / 7),
    ],
)  # fmt: skip
def test_a_heading_that_leaves_no_doubt_is_read(heading, name, value):
    read, shown = understood(heading)
    assert (read, float(shown)) == (name, pytest.approx(value, rel=1e-5))


@pytest.mark.parametrize(
    ("heading", "name", "value"),
    [
        ("Haltbarkeit (Tage)", "shelf_life", 2 / 365), ("Délai en semaines", "lead_time", 14 / 365),
        ("Monatsbedarf", "demand", 24), ("Demanda diaria", "demand", 730),
        ("保质期(天)", "shelf_life", 2 / 365), ("Срок годности, дней", "shelf_life", 2 / 365),
        ("Lagerzins % p.a.", "holding_rate", 0.02), ("Ventes par an", "demand", 2),
        ("Avg daily sales, last 90 days", "demand", 730),
    ],
)  # fmt: skip
def test_a_mapped_heading_still_gives_its_unit(heading, name, value):
    read, shown = understood(heading, columns={name: heading})
    assert (read, float(shown)) == (name, pytest.approx(value, rel=1e-5))


@pytest.mark.parametrize(
    ("heading", "offer"),
    [
        ("Unit Price", "unit_cost"), ("Order Qty", "current_order_quantity"),
        ("Annual Ordering Cost", "order_cost"), ("Spoilage rate (%)", "decay_rate"),
        ("Warehouse capacity", "capacity"), ("Shortage cost", "lost_sale_cost"),
        ("Max lead time", "lead_time"), ("Net demand", "demand"),
    ],
)  # fmt: skip
def test_a_heading_that_only_resembles_a_parameter_is_offered(heading, offer):
    read, remark = understood(heading)
    assert not read and f"--column '{offer}={heading}'" in remark


@pytest.mark.parametrize(
    "heading", ["Demand (std dev)", "Lead time (σ)", "Order Count", "From", "M"]
)
def test_any_other_column_is_only_passed_through(heading):
    plan = solve_many(pd.DataFrame([EOQ | {heading: 2}]))
    assert (plan.objective[0], plan[heading][0]) == (pytest.approx(eoq_cost(**EOQ)), 2)


@pytest.mark.parametrize(
    "heading", ["order_cots", "Holdng Cost", "shelf_lfie (days)", "demnd", "modle"]
)
def test_a_plain_misspelling_stops_the_run(heading):
    with pytest.raises(InputError, match="did you mean"):
        solve_many(pd.DataFrame([EOQ | {heading: 2}]))


def test_an_unused_duplicate_is_passed_through(command, saved):
    text = "SKU,SKU,demand,Annual Demand,order_cost,Order Cost,holding_cost\na,b,1300,9,8,8,0.225"
    ran = command("solve", saved(text), "--format", "json")
    assert ran.json[0]["objective"] == pytest.approx(eoq_cost(**EOQ))
    assert ran.json[0]["extra"] == {
        "SKU": "a",
        "SKU (2)": "b",
        "Annual Demand": "9",
        "Order Cost": "8",
    }
    assert "--column 'demand=Annual Demand'" in ran.err


def test_one_holding_cost_stated_twice_counts_once():
    plan = solve_many(pd.DataFrame([EOQ | {"unit_cost": 1, "Holding Cost Rate": 0.225}]))
    assert plan.objective[0] == pytest.approx(eoq_cost(**EOQ))


def test_a_mapped_column_replaces_the_one_of_that_name():
    frame = pd.DataFrame([EOQ | {"demand": 5, "next": 1300}])
    plan = solve_many(frame, columns={"demand": "NEXT"})
    assert (plan.objective[0], plan.demand[0]) == (pytest.approx(eoq_cost(**EOQ)), 5)


def test_a_unit_that_is_not_known_or_does_not_apply_is_voiced():
    frame = pd.DataFrame([EOQ | {"Lead time (AT)": 0.1, "Capacity (per day)": 900}])
    said = solve_many(frame).warnings[0]
    assert "--unit lead_time=UNIT" in said and "'Capacity (per day)' names a time" in said


FOREIGN = "Lagerliste\nStand: Mai\n\nArtikel;Jahresbedarf;Bestellkosten;Lager\nQuark;1300;8;0,225\n"


def test_the_header_is_found_though_no_heading_is_known(command, saved):
    ran = command("solve", saved(FOREIGN))
    assert ran.status == 2
    assert "'Artikel', 'Jahresbedarf', 'Bestellkosten', 'Lager'" in ran.err
    flags = ["demand=Jahresbedarf", "order_cost=Bestellkosten", "holding_cost=Lager"]
    (result,) = command("solve", "--column", *flags, saved(FOREIGN), "--format", "json").json
    assert (result["objective"], result["time_unit"]) == (pytest.approx(eoq_cost(**EOQ)), "year")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--column demand=Absatz", "no column is headed 'Absatz'; there are 'demand'"),
        ("--column demnd=demand", "did you mean demand"),
        ("--unit demand=parsecs", "not a known unit"),
        ("--unit order_cost=days", "with no time"),
        ("--time-unit decade", "hour, day, week, month, year"),
        ("--default order_cots=2", "did you mean order_cost"),
        ("--default order_cost=lots", "'lots'"),
        ("--on demand", "--on demand"),
    ],
)
def test_a_choice_that_cannot_apply_is_refused(command, saved, flags, words):
    ran = command("solve", saved("demand,order_cost\n1,2"), *flags.split())
    assert (ran.status, words in ran.err) == (2, True), ran.err


def test_a_document_takes_the_same_headings(command, saved):
    record = {"Artikel": "Quark", "Annual Demand": 1300, "Ordering Cost": 8, "h": 0.225, "Stock": 4}
    flags = ["--column", "holding_cost=h", "name=Artikel", "--format", "json"]
    (result,) = command("solve", saved([record]), *flags).json
    assert (result["name"], result["extra"]) == ("Quark", {"Stock": 4})
    assert result["objective"] == pytest.approx(eoq_cost(**EOQ))
