"""Draws varied problems and files of every kind, and records what the installed code makes of them.

Run it with the release to be recorded first on the path:

    PYTHONPATH=RELEASE:. python -P -m tests.released.record
"""

import gzip
import json
from pathlib import Path
from random import Random

from benchmarks.catalogue import catalogue
from benchmarks.draws import chain_problem, daily_schedule, trade_credit_problem, variant_problem
from benchmarks.schedules import grocers_schedule
from tests.released.replay import replay

HERE = Path(__file__).parent
RECORDED = HERE / "recorded.json.gz"
PAPERS = ("lead-time", "trade-credit", "pricing", "cubic-demand", "vendor-buyers")
MODELS = (*PAPERS, "general", "horizon", "schedule", "group")
EOQ = {"demand": 1300, "order_cost": 8, "unit_cost": 3, "holding_cost": 0.5, "decay_rate": 0.4}
ITEMS = (
    "SKU;Name;Annual Demand;Order Cost (€);Unit Cost;Holding Rate (%);Shelf life (days);Budget\n"
    "001;Müsli;1.200,5;30;2,5;25;90;7\n002;=Käse;800;30;4,25;25;40;8\n003;Öl;-5;30;9;25;;\n"
)
CHAIN = (
    "name,buyer,production_rate,setup_cost,vendor_unit_cost,vendor_holding_rate,demand,order_cost,"
    "unit_cost,holding_rate\nmill,north,900,400,3,0.2,120,30,5,0.3\nmill,south,,,,,200,20,5,0.3\n"
)
TERMS = "--default order_cost=20 unit_cost=2 holding_rate=25%/year"
GERMAN = (
    '--column "unit_cost=Einkaufspreis (€)" "shelf_life=Haltbarkeit (Tage)" pack_size=Karton '
    '"decay_rate=Schwund (% pro Tag)" "current_order_quantity=Bestellmenge heute" '
    "--default order_cost=60 holding_rate=25%/year --time-unit year"
)


def season(seed):
    rng = Random(seed)
    problem = {"model": "horizon", "horizon": rng.uniform(0.5, 2), "demand": rng.uniform(50, 900)}
    problem |= {"demand_linear": rng.uniform(0, 600), "order_cost": rng.uniform(20, 90)}
    problem |= {"unit_cost": 4, "holding_cost": rng.uniform(0.5, 2), "decay_rate": rng.random()}
    features = [
        {"backlog_cost": 9, "impatience": 2, "lost_sale_cost": 3},
        {"shelf_life": 0.2},
        {"capacity": 90, "rented_holding_cost": 3},
        {"price": 9, "objective": "profit", "disposal_cost": 0.5},
        {"deliveries": 3},
        {"credit_period": 0.1, "interest_charged": 0.15},
        {"deliveries": 2, "shelf_life": 0.1},
    ]
    return problem | features[seed % len(features)]


def group(seed):
    rng = Random(seed)
    items = [
        {"name": f"p{k}", "demand": rng.uniform(500, 9000), "order_cost": rng.uniform(5, 60)}
        | {"unit_cost": rng.uniform(1, 6), "holding_rate": 0.25, "decay_rate": rng.uniform(0, 3)}
        | rng.choice([{}, {"pack_size": 12}, {"min_order": 90}, {"current_order_quantity": 400}])
        for k in range(rng.randint(2, 5))
    ]
    shared = [
        {"space_limit": 120 * len(items)},
        {"budget": 500 * len(items)},
        {"joint_order_cost": 80},
        {"space_limit": 140 * len(items), "budget": 450 * len(items)},
        {"joint_order_cost": 60, "space_limit": 150 * len(items)},
        {"space_limit": 10},
    ]
    return {"model": "group", "items": items} | shared[seed % len(shared)]


def solved_cases():
    draws = {
        "variants": [variant_problem(seed) for seed in range(500, 620)],
        "catalogue": catalogue(60, 7),
        "trade credit": [trade_credit_problem(seed) for seed in range(20)],
        "chains": [chain_problem(seed, 2 + seed) for seed in range(8)],
        "independent": [chain_problem(s, 3) | {"coordination": "independent"} for s in range(4)],
        "seasons": [season(seed) for seed in range(14)],
        "schedules": [grocers_schedule(seed) for seed in range(40)],
        "long schedules": [daily_schedule(s, 40, is_stocked=s % 2 == 1) for s in range(6)],
        "groups": [group(seed) for seed in range(18)],
        "unusual": [
            EOQ | changes
            for changes in (
                {"order_cots": 1},
                {"demand": "9 days"},
                {"min_order": 900, "shelf_life": 0.1},
                {"price_elasticity": 0.8},
                {"demand_growth": -2},
                {"decay_rate": None, "current_waste_share": 0.05, "current_order_quantity": 300},
                {"current_cycle_length": 0.5, "shelf_life": 0.2},
                {"model": "schedule", "periods": 9},
            )
        ],
    }
    for name, problems in draws.items():
        for first in range(0, len(problems), 20):
            yield f"{name} from {first}", {"problems": problems[first : first + 20]}
    small = [chain_problem(1, 2, 4), EOQ | {"pack_size": 48}]
    plain = {"model": "schedule", "forecast": [90, 120, 80], "order_cost": 50, "holding_cost": 2}
    for problems, keywords in (
        (small, {"search": "exhaustive", "enumeration": True}),
        ([*small, season(4), group(0), plain], {"solver": "bonmin"}),
        ([EOQ, plain, season(4), group(0)], {"prove": True}),
        ([EOQ, plain], {"solver": "scip"}),
        ([EOQ, plain], {"solver_options": {"max_iter": 200}}),
        ([plain], {"solver": "highs"}),
    ):
        yield f"with {keywords}", {"problems": problems, "keywords": keywords}


def command_cases():
    yield "overview", {"commands": ["solve", "solve --list", "reproduce"]}
    for model in MODELS:
        commands = [f"solve --model {model}", f"solve --describe {model}"]
        for ending in ("csv", "xlsx", "parquet", "json", "toml", "yaml"):
            commands.append(f"solve --template {model} --output t.{ending}")
        commands += ["solve t.xlsx t.parquet --output plan.xlsx", "solve t.csv t.toml t.yaml"]
        yield f"the {model} example", {"commands": [*commands, "export t.json --format gams"]}
    for model in ("pricing", "schedule"):
        commands = [f"report --model {model}", f"sensitivity --model {model} --vary order_cost"]
        yield f"studies of {model}", {"commands": commands}
    commands = [f"solve --template {n} --output {n}.csv" for n in ("shelf", "forecast", "stock")]
    commands += [f"solve --template {n} --output {n}.parquet" for n in ("forecast", "stock")]
    commands += ["solve shelf.csv --forecast forecast.parquet --stock stock.parquet --output p.csv"]
    dated = "shelf.csv --forecast forecast.csv --stock stock.csv"
    commands += [f"solve {dated}", f"solve {dated} --output p.xlsx", f"solve {dated} --inspect"]
    yield "dated files", {"commands": [*commands, f"report {dated}"]}
    commands = [f"solve --template {n} --output {n}.xlsx" for n in ("export", "history")]
    commands += [f"solve export.xlsx --history history.xlsx --inspect --output m.toml {GERMAN}"]
    mapped = "export.xlsx --mapping m.toml"
    commands += [f"solve {mapped} --output p.xlsx", f"report {mapped}"]
    commands += [
        f"solve {mapped} --together --set space_limit=3000 {f}" for f in ("", "--output g.csv")
    ]
    yield "a mapped export", {"commands": commands}
    commands = [
        f"solve i.csv {flags}" for flags in ("", "--inspect", "--format json", "--output p.csv")
    ]
    for encoding in ("utf-8", "utf-16", "cp1252"):
        yield encoding, {"files": {"i.csv": ITEMS}, "encoding": encoding, "commands": commands}
    yield "a chain in rows", {"files": {"i.csv": CHAIN}, "commands": commands}
    for path in sorted((HERE.parent / "files" / "planners").glob("*.csv")):
        yield (
            path.stem,
            {"files": {"i.csv": path.read_text(encoding="utf-8")}, "commands": commands},
        )
    for name, text in dated_tables().items():
        commands = [f"solve --{role} d.csv {TERMS}" for role in ("history", "forecast")]
        yield name, {"files": {"d.csv": text}, "commands": commands}


def dated_tables():
    days = [(month, day) for month in (3, 4, 5) for day in range(1, 29)]
    return {
        "long": "date,sku,sold\n"
        + "".join(f"2026-{m:02}-{d:02} 09:30,{s},{d + m}\n" for m, d in days for s in "ab"),
        "day first": "Datum;Artikel;Menge\n" + "".join(f"{d}.{m}.2026;a;{d},5\n" for m, d in days),
        "wide": "item,Nov 2025,Dec 2025,Jan 2026\na,30,40,50\nb,,7,9\nTotal,30,47,59\n",
        "weeks": "year,week,item,units\n2025,51,a,9\n2025,52,a,x\n2026,1,b,7\n2026,2,b,8\n",
        "ambiguous": "date,item,sold\n01/02/2026,a,5\n02/03/2026,a,6\n",
    }


if __name__ == "__main__":
    cases = dict([*solved_cases(), *command_cases()])
    recorded = {name: case | {"outcome": replay(case)} for name, case in cases.items()}
    RECORDED.write_bytes(gzip.compress(json.dumps(recorded).encode(), mtime=0))
