"""Other code goes by a message's code and place, and never by its words."""

import re
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest

import pyomo_models as pm
from docs.update import declared_warnings
from pyomo_models.batch.run import Batch
from pyomo_models.inputs.mapping import reading_from
from pyomo_models.inputs.reading import read_files
from pyomo_models.messages import WarningType, fault
from pyomo_models.outputs.causes import by_cause
from pyomo_models.planning.morning import morning_of
from pyomo_models.planning.orders import orders_for
from pyomo_models.problems import validation
from tests.shop import TERMS, poisson, sales_of

DECLARED = [warning for own in declared_warnings().values() for warning in own]


def test_each_code_is_declared_once_and_is_used():
    counts = Counter(warning.code for warning in DECLARED)
    assert len(counts) > 100 and max(counts.values()) == 1
    source = "".join(p.read_text(encoding="utf-8") for p in Path(pm.__file__).parent.rglob("*.py"))
    used = set(re.findall(r"_warnings\.([A-Z_\d]+)", source))
    assert {code.upper().replace("-", "_") for code in counts} == used


def test_the_values_that_tell_causes_apart_are_in_the_sentence():
    missing = [w.code for w in DECLARED for n in w.about.split() if f"{{{n}" not in w.template]
    assert missing == []


def untidy_morning():
    """Return its alerts, groups and places with no words, and then the words."""
    names = list("ABCDEFGHIJ")
    items = pd.DataFrame({"name": names, "shelf_life": [3] * 5 + [-1, -2, -3, -4, "soon"]})
    sales = sales_of({name: poisson(5 + k, 40, k) * (name != "B") for k, name in enumerate(names)})
    stock = pd.DataFrame({"item": names[:5], "qty": [4, 5, 60, 7, 8]})
    choices = {"history": sales, "stock": stock, "defaults": TERMS | {"model": "stochastic"}}
    source = read_files([items], reading_from(choices).with_values_read())
    plans = list(orders_for(morning_of(source.entries), Batch()).plans())
    said = [(k, m) for k, plan in enumerate(plans) for m in (*plan.warnings, plan.fault) if m]
    return (
        [[(alert.kind, alert.stake) for alert in plan.alerts] for plan in plans],
        [cause.rows for cause in by_cause(said, names)],
        [plan.fault.place for plan in plans if plan.fault],
        [plan.answer["warning_codes"] for plan in plans],
    ), [message.sentence for _, message in said]


def test_rewording_every_message_changes_no_alert_no_group_and_no_place(monkeypatch):
    before, sentences = untidy_morning()
    worded, error = WarningType.__call__, pm.InputError.__init__

    def backwards(self, **values):
        message = worded(self, **values)
        return message._replace(sentence=message.sentence[::-1])

    monkeypatch.setattr(WarningType, "__call__", backwards)
    monkeypatch.setattr(
        pm.InputError, "__init__", lambda self, text, **more: error(self, text.upper(), **more)
    )
    monkeypatch.setattr(validation, "fault", lambda code, text, *on: fault(code, text[::-1], *on))
    after, reworded = untidy_morning()
    assert after == before and not set(sentences) & set(reworded)
    _, groups, places, _ = before
    assert [0, 1, 2, 3, 4] in groups and [5, 6, 7, 8] in groups
    assert places == [f"row {k}, column 'shelf_life'" for k in range(5, 10)]


@pytest.mark.parametrize("jobs", [1, 2])
def test_each_warning_has_its_code_beside_it(command, saved, jobs):
    items = saved("name,demand,order_cost,holding_cost,pack_size\nA,100/week,20,0.5,0\nB,9,2,1,\n")
    first, second = command("solve", items, "--format", "json", "--jobs", jobs).json
    assert first["warning_codes"] == ["zero-taken-for-none", "time-unit-assumed"]
    assert "pack_size" in first["warnings"][0] and "week" in first["warnings"][1]
    assert second["warning_codes"] == second["warnings"] == []
