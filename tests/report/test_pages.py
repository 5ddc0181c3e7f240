import os
import re
import subprocess
from pathlib import Path

import pytest

from pyomo_models import InputError, plots
from tests.cases import CHAIN, CREDIT, EOQ, eoq_cost
from tests.report.browser import BROWSER, MARKUP, needs_browser

#: Appended to a copy of the page, to tell what the browser made of it.
PROBE = """<script>onload = () => { const drawn = [...document.images].filter(i => i.naturalWidth);
document.body.dataset.seen = `${drawn.length} of ${document.images.length} images, `
  + `${document.scripts.length} script`; }</script>"""


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


@needs_browser
def test_in_a_browser_the_images_load_and_markup_stays_text(command, saved, tmp_path):
    assert command("report", saved(CREDIT | {"name": MARKUP})).status == 0
    # Without the page's own policy, so that the escaping alone is put to the test.
    page = re.sub("<meta http-equiv.*", "", Path("report.html").read_text())
    Path("probed.html").write_text(page + PROBE)
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync" + " --no-sandbox" * (os.geteuid() == 0)
    call = [BROWSER, *flags.split(), f"--user-data-dir={tmp_path}/profile", "--dump-dom"]
    seen = subprocess.run(
        [*call, (tmp_path / "probed.html").as_uri()], capture_output=True, text=True, timeout=90
    ).stdout
    assert 'data-seen="4 of 4 images, 1 script"' in seen
    assert "<h1>&lt;img src=x" in seen


def test_a_page_is_self_contained_and_its_plots_can_be_saved(command, saved):
    assert command("report", saved(EOQ), "--plots", "plots").status == 0
    page = Path("report.html").read_text()
    assert "Order 304 units" in page and "unaccounted" in page
    assert all(link.startswith("data:") for link in re.findall('(?:src|href)="(.*?)"', page))
    assert [path.read_bytes()[1:4] for path in Path("plots").iterdir()] == [b"PNG"] * 4


def test_a_catalogue_has_totals_savings_and_failures(command, saved):
    rows = [EOQ | {"name": MARKUP, "current_order_quantity": 100}, EOQ, EOQ | {"demand": -1}]
    assert command("report", saved([*rows, CREDIT | {"form": "published"}])).status == 1
    page = Path("report.html").read_text()
    assert f"Total cost per unit time: {2 * eoq_cost(**EOQ):.0f} (2 of" in page
    assert f"{115.25 - eoq_cost(**EOQ):.2f}" in page
    assert "problem 3: demand is -1" in page
    assert "<script" not in page


def test_a_problem_with_no_optimum_gets_a_page_that_says_why(command, saved):
    assert command("report", saved(EOQ | {"holding_cost": 0})).status == 1
    assert "no finite optimum" in Path("report.html").read_text()
    with pytest.raises(InputError, match="no optimum"):
        plots.plot_stock(EOQ | {"holding_cost": 0})


def test_the_stock_plot_marks_its_events():
    short = CREDIT | {"model": "general", "backlog_cost": 20}
    assert legend(plots.plot_stock(short)) == [
        "rented warehouse",
        "own warehouse",
        "shortage",
        "backlog",
        "supplier paid",
    ]
    assert "impossible jump from 113 to 867.9 units" in legend(
        plots.plot_stock(CREDIT | {"form": "published"})
    )
    titles = [panel.get_title("left") for panel in plots.plot_stock(CHAIN).axes]
    assert titles == ["vendor", "buyer north", "buyer south"]


def test_the_objective_plot_shades_what_the_terms_rule_out():
    assert legend(plots.plot_objective(EOQ | {"shelf_life": 0.1}))[1:] == [
        "own-only: all stock is in your own space",
        "ruled out",
    ]


def test_axes_carry_the_unit_and_the_curve_marks_todays_order():
    milk = EOQ | {"time_unit": "year", "current_order_quantity": 100}
    (stock,), (curve,) = plots.plot_stock(milk).axes, plots.plot_objective(milk).axes
    assert stock.get_xlabel().endswith("(days)")
    assert stock.lines[0].get_xdata()[-1] == pytest.approx(365 * 304.047 / 1300, rel=1e-5)
    assert curve.get_ylabel() == "cost a year"
    (today,) = (line for line in curve.lines if line.get_label() == "today's order: 100")
    assert today.get_xydata().ravel().tolist() == pytest.approx([100, 115.25])


def test_the_tornado_has_the_classical_widths():
    widths = sorted(bar.get_width() for bar in plots.plot_tornado(EOQ).axes[0].patches)
    assert widths == pytest.approx([eoq_cost(**EOQ) * (f**0.5 - 1) for f in [0.8] * 3 + [1.2] * 3])
