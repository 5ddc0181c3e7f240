"""Records what the installed code makes of a shop's commands. See `record.py` for how to run it.

The figures of a simulation change with NumPy's version, so only the exit status and the columns
are kept of the commands that simulate.
"""

import gzip
import json
from pathlib import Path

from tests.released.replay import columns, replay

RECORDED = Path(__file__).with_name("recorded_shop.json.gz")
SALES = "items.csv --history sales.csv --by store"
MORNING = f"{SALES} --stock stock.csv --model stochastic"
FORECAST = "items.csv --forecast forecast.csv --by store"
SMALL = "name,demand,unit_cost,price,shelf_life,lead_time,method\nbuns,3,1,2.5,2,1,exact\n"
UNTIDY_STOCK = (
    "store,item,On hand,Reserved,Status,Best before,Note\n"
    "Station,Whole milk 1 l,30,4,OK,2026-06-03,\nStation,Whole milk 1 l,12,,Blocked,2026-06-09,\n"
    "Station,Lemon tart,-2,,OK,2026-06-01,\nHigh Street,Salad bag 200 g,9,,Pending,,box damaged\n"
    "High Street,Lemon tart,x,,OK,2026-06-02,\nStation,Caviar,1,,OK,2026-07-01,\n"
)
ON_UNTIDY_STOCK = f"{FORECAST} --stock untidy.csv --set order_cost=5"
SIMPLE_RULES = f"backtest {SALES} --from 2026-05-18 --rule textbook current"
EXACT = "solve small.csv --model stochastic"
CASES = {
    "inspecting": [f"solve {MORNING} --inspect --output shop.toml"],
    "a mean rate": [f"solve {SALES} --set order_cost=5 --output p.csv"],
    "the simple rules": [SIMPLE_RULES, f"{SIMPLE_RULES} --output ledger.xlsx"],
    "an exact policy": [EXACT, f"{EXACT} --output p.xlsx"],
    "schedules on the written forecast": [
        f"solve {MORNING} --write-forecast forecast.csv --output simulated.xlsx",
        f"solve {FORECAST} --stock stock.csv --set order_cost=5 --output p.xlsx",
        f"solve {ON_UNTIDY_STOCK}",
        f"report {ON_UNTIDY_STOCK}",
    ],
    "our rule": [f"backtest {SALES} --from 2026-05-28 --output simulated.csv"],
}


def outcome_of(name, shop_files):
    """Leave out what a simulation gave. Its commands write a file called `simulated`."""
    files = shop_files | {"small.csv": SMALL, "untidy.csv": UNTIDY_STOCK}
    outcome = replay({"files": files, "commands": CASES[name]}, ["--verbose"])
    printed = [ran[:2] if "simulated" in ran[0] else ran for ran in outcome["printed"]]
    written = {file: own for file, own in outcome["written"].items() if "simulated" not in file}
    return {"printed": printed, "written": written, "columns": sorted(columns(outcome["written"]))}


if __name__ == "__main__":
    # The template's sales are drawn at random, so they are kept with the outcomes.
    template = replay({"commands": ["solve --template shop"]})["written"]
    files = {name: "\n".join(lines) for name, lines in template.items()}
    recorded = {"files": files, "outcomes": {name: outcome_of(name, files) for name in CASES}}
    RECORDED.write_bytes(gzip.compress(json.dumps(recorded).encode(), mtime=0))
