import pytest

from tests.cases import CREDIT, EOQ, eoq_cost


def test_percentages_and_values(command, saved):
    words = ["--vary", "demand", "--vary", "order_cost=2,32", "--percent", "-75", "300"]
    rows = command("sensitivity", saved(EOQ), *words, "--format", "json").json
    assert [row["objective"] / eoq_cost(**EOQ) for row in rows] == pytest.approx(
        [1, 0.5, 2, 0.5, 2]
    )


def test_the_table_shows_switches_and_marks_invalid_rows(command, saved):
    ran = command("sensitivity", saved(CREDIT), "--vary", "capacity=-1,5000")
    assert ran.status == 0
    assert "switches to own-only" in ran.out
    assert "capacity is -1" in ran.out


def test_an_invalid_problem_keeps_its_row(command, saved):
    ran = command("sensitivity", saved([EOQ | {"demand": -1}, EOQ]), "--format", "csv")
    assert ran.status == 1
    assert [row["status"] for row in ran.rows] == ["invalid"] + ["optimal"] * 13


def test_a_thousands_separator_is_not_taken_for_two_values(command, saved):
    assert command("sensitivity", saved(EOQ), "--vary", "demand=1,000").status == 2
