import shutil
from collections import Counter

import pytest

from pyomo_models import bundled


def test_the_verdicts(command):
    ran = command("reproduce", "--format", "json")
    checks = {(check["model"], check["label"]): check for check in ran.json}

    def verdicts(model, start):
        chosen = (c for (m, label), c in checks.items() if m == model and label.startswith(start))
        return Counter(check["verdict"] for check in chosen if "stock_share" not in check["label"])

    assert ran.status == 0
    assert verdicts("lead-time", "Table") == {"reproduced": 27, "misprint": 3}
    assert verdicts("pricing", "Table 1") == {"reproduced": 27, "misprint": 1}
    assert verdicts("pricing", "Table 2") == {"not an optimum": 24}
    assert verdicts("trade-credit", "trade") == {"reproduced": 1, "inputs missing": 1}
    assert verdicts("vendor-buyers", "Table") == {"inputs missing": 21}
    misprints = " ".join(c["evidence"] for c in checks.values() if c["verdict"] == "misprint")
    assert all(right in misprints for right in ("97.327", "182750.9", "652460.2", "-45.9663"))
    assert "42889.92" in checks["cubic-demand", "cubic-demand, no shortage"]["evidence"]
    conclusions = {c["model"]: c for c in checks.values() if c["kind"] == "conclusion"}
    assert [c["verdict"] for c in conclusions.values()] == ["does not hold", "holds", "holds"]
    assert conclusions["pricing"]["computed"]["gain_percent"] == pytest.approx(0.35, abs=0.005)


def test_a_figure_that_should_reproduce_and_does_not_exits_1(command, tmp_path, monkeypatch):
    data = shutil.copytree(bundled.DATA, tmp_path / "data") / "lead-time.toml"
    data.write_text(data.read_text().replace("653838.9", "653839.9"))
    monkeypatch.setattr(bundled, "DATA", data.parent)
    ran = command("reproduce", "--model", "lead-time")
    assert ran.status == 1
    assert "holding_cost = 0.3: misprint" in ran.err
    assert "26 reproduced, 4 misprint" in ran.out
