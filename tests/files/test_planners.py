"""The files that planners bring. 3,650 a year at 80 an order and 0.5 to hold is 1,080.74."""

from pathlib import Path

import pytest

HERE = Path(__file__).with_name("planners")
ECONOMIC = pytest.approx((2 * 3650 * 80 / 0.5) ** 0.5)


@pytest.fixture
def solved(command):
    def solve(name, *flags):
        ran = command("solve", HERE / f"{name}.csv", *flags, "--format", "json")
        return [
            r | r["policy"] | {"said": " ".join(r["warnings"]), "err": ran.err} for r in ran.json
        ]

    return solve


def test_days_beside_years(solved):
    (guessed,) = solved("days-beside-years")
    assert all(word in guessed["said"] for word in ("demand", "holding_cost", "day", "--time-unit"))
    (row,) = solved("days-beside-years", "--time-unit", "year")
    assert (row["order_quantity"], row["reorder_point"]) == pytest.approx((70, 20))
    assert (row["said"], row["time_unit"]) == ("", "year")


def test_plain_days(solved):
    assert "spans 24 cycles" in solved("plain-days")[0]["said"]
    (row,) = solved("plain-days", "--time-unit", "year", "--unit", "lead_time=days")
    assert (row["reorder_point"], row["said"]) == (pytest.approx(70), "")


def test_two_units(solved):
    (row,) = solved("two-units")
    assert row["status"] == "invalid"
    assert "holding_cost" in row["message"] and "--time-unit" in row["message"]
    assert solved("two-units", "--time-unit", "year")[0]["order_quantity"] == pytest.approx(70)


def test_usual_headings(solved):
    assert solved("usual-headings")[0]["order_quantity"] == ECONOMIC


def test_suffixed(solved):
    (row,) = solved("suffixed", "--default", "holding_rate=25%/year")
    assert (row["order_quantity"], row["reorder_point"]) == (ECONOMIC, pytest.approx(70))
    assert row["extra"] == {"sku": "A1"}


def test_dropped_terms(solved):
    (row,) = solved("dropped-terms", "--set", "order_cost=0.01")
    assert row["order_quantity"] == 96
    assert "--column 'shelf_life=Expiry days'" in row["err"]
    assert "--column 'pack_size=Case qty'" in row["err"]
    flags = ["--column", "shelf_life=Expiry days", "pack_size=Case qty", "--time-unit", "year"]
    assert solved("dropped-terms", *flags, "--set", "min_order=")[0]["order_quantity"] == 48


def test_false_alarm(solved):
    (row,) = solved("false-alarm")
    assert row["order_quantity"] == ECONOMIC
    assert "--column 'current_order_quantity=Reorder Quantity'" in row["err"]
    assert "production_rate" not in row["err"]


def test_fixed_order(solved):
    (row,) = solved("fixed-order")
    assert row["order_quantity"] == 100
    assert all(words in row["said"] for words in ("Order Quantity", "1,081", "540", "2,945"))
    assert solved("fixed-order", "--set", "order_quantity=100")[0]["said"] == ""


def test_spread_as_demand(solved):
    assert "demand is missing" in solved("spread-as-demand")[0]["message"]
    (row,) = solved("spread-as-demand", "--column", "demand=Avg daily sales")
    assert (round(row["order_quantity"], 2), row["time_unit"]) == (195.96, "day")


def test_bottle_as_pack(solved):
    assert "pack_size is a volume (ml), and demand is not" in solved("bottle-as-pack")[0]["said"]


def test_fraction_under_pct(solved):
    assert all("--unit holding_rate=share" in row["said"] for row in solved("fraction-under-pct"))
    cream, _ = solved("fraction-under-pct", "--unit", "holding_rate=share")
    assert (round(cream["order_quantity"], 2), cream["said"]) == (341.76, "")
    assert solved("fraction-under-pct", "--unit", "holding_rate=%")[0]["said"] == ""


def test_free_spoilage(solved):
    assert "Spoilage costs nothing" in solved("free-spoilage")[0]["said"]
    (row,) = solved("free-spoilage", "--column", "unit_cost=cost_price")
    assert (round(row["order_quantity"]), row["said"]) == (86, "")


def test_zero_for_none(solved):
    salt, sugar, dead = solved("zero-for-none", "--default", "shelf_life=1", "pack_size=7")
    assert "shelf_life is 0" in salt["said"] and "pack_size is 0" in sugar["said"]
    assert (salt["order_quantity"], sugar["order_quantity"]) == (1078, ECONOMIC)
    assert "needs no order" in dead["message"]


def test_blanks(solved):
    rows = solved("blanks", "--default", "order_cost=20")
    assert [round(row["order_quantity"], 2) for row in rows] == [1080.74, 540.37]


def test_history(solved, command):
    costs = ["--set", "order_cost=80", "holding_cost=0.5"]
    assert "--history" in solved("history", *costs)[0]["err"]
    (row,) = command("solve", "--history", HERE / "history.csv", *costs, "--format", "json").json
    assert (row["name"], row["time_unit"], row["policy"]["price"]) == ("Cream", "day", 3)
    assert row["policy"]["order_quantity"] == pytest.approx((2 * 11 * 80 / 0.5) ** 0.5)
