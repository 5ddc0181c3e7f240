"""The files in format_3/ were written by commit 3b830d8, from a part of its made-up shop.

The orders come from a simulation, so another NumPy may move one by a pack.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

HERE = Path(__file__).with_name("format_3")
SHEETS = pd.read_excel(HERE / "orders.xlsx", sheet_name=None)
THEN = SHEETS["Sheet1"]
PACKS = SHEETS["Inputs"].pack_size.fillna(1)


def assert_the_same_plan(ran):
    now = pd.DataFrame(ran.rows)
    assert ran.status == 0 and set(THEN) - {"supplier"} <= set(now)
    assert now[["name", "store"]].equals(THEN[["name", "store"]].astype(now.name.dtype))
    assert (np.abs(now.order_now.astype(float) - THEN.order_now) <= PACKS).all()
    return now


def test_a_shops_mapping_gives_the_same_plan(command):
    flags = "--mapping", HERE / "shop.toml", "--no-orders", "--format", "csv"
    assert_the_same_plan(command("solve", HERE / "items.csv", *flags))


@pytest.mark.parametrize(
    "words",
    [
        [f"{HERE / 'orders.xlsx'}#Inputs"],
        [HERE / "items.csv", "--forecast", HERE / "forecast.csv", "--stock", HERE / "stock.csv"],
    ],
    ids=["workbook", "forecast"],
)
def test_a_written_forecast_opens_whole(command, words):
    flags = ["--by", "store", "--model", "stochastic"] if len(words) > 1 else []
    now = assert_the_same_plan(command("solve", *words, *flags, "--no-orders", "--format", "csv"))
    for column in ("forecast", "forecast_sd"):
        for ours, theirs in zip(now[column], THEN[column], strict=True):
            assert json.loads(ours) == pytest.approx(json.loads(theirs))
