"""What the pictures and the workbook show a reader."""

import datetime

import numpy as np
import openpyxl
import pytest

from pyomo_models.bundled import example_problem
from pyomo_models.plots import plot_objective, plot_stock


@pytest.mark.parametrize(
    ("plot", "model"),
    [(plot_objective, "trade-credit"), (plot_objective, "general")]
    + [
        (plot_stock, model)
        for model in ("general", "vendor-buyers", "horizon", "schedule", "group")
    ],
)
def test_every_legend_lies_inside_its_figure(plot, model):
    figure = plot(example_problem(model))
    figure.draw_without_rendering()
    for legend in figure.legends:
        box = legend.get_window_extent()
        assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max)
    if plot is plot_objective and model == "general":
        curve, *_, today = figure.axes[0].lines
        (days,), (cost,) = today.get_data()
        assert days == pytest.approx(8.4, abs=0.05)
        assert cost == pytest.approx(np.interp(days, *curve.get_data()), rel=0.05)


def test_the_workbooks_orders_start_with_what_a_buyer_needs(command):
    command("solve", "--template", "shop")
    flags = ["items.csv", "--history", "sales.csv", "--stock", "stock.csv", "--by", "store"]
    flags += ["--model", "stochastic", "--where", "name=Whole milk 1 l"]
    command("solve", *flags, "--output", "plan.xlsx")
    headings, first, *_ = openpyxl.load_workbook("plan.xlsx")["Orders"].values
    row = command("solve", *flags, "--format", "csv").rows[0]
    quantity = float(row["order_quantity"])
    assert quantity > 0
    assert dict(list(zip(headings, first, strict=True))[:8]) == {
        "name": "Whole milk 1 l",
        "store": "High Street",
        "supplier": "Hill Dairy",
        "order_quantity": quantity,
        "packs": quantity / 12,
        "value": pytest.approx(quantity * 0.8),
        "order_date": datetime.datetime(2026, 6, 1),
        "delivery_date": datetime.datetime(2026, 6, 3),
    }
    assert set(row) < set(headings)
