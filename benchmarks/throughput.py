"""Rows per second on one core: against two hand-written scripts, and for each model."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.baselines import pyomo_script, scipy_script
from benchmarks.draws import Draw, trade_credit_problem, varied
from benchmarks.timing import judge, solve_file, timed, use_one_core
from pyomo_models import solve_many
from pyomo_models.bundled import example_problem
from pyomo_models.registry import MODELS

ROWS = 5000
#: Each script, the rows that it is timed on, and how many times faster we should be.
BASELINES = ((scipy_script, 500, 8), (pyomo_script, 150, 40))
PLAIN = {"demand": 5200, "order_cost": 150, "unit_cost": 4, "holding_cost": 1.2, "decay_rate": 0.9}


def against_baselines() -> bool:
    """Ours is the whole command, from start-up to the written file. Theirs is the loop alone."""
    rows = [trade_credit_problem(seed) for seed in range(ROWS)]
    with tempfile.TemporaryDirectory() as folder:
        items, plan = Path(folder, "items.csv"), Path(folder, "plan.csv")
        pd.DataFrame(rows).to_csv(items, index=False)
        ours = solve_file(items, plan).seconds / ROWS
        objectives = pd.read_csv(plan).objective
    print(f"runners.solve: {1000 * ours:.2f} ms a row")
    met = []
    for script, sample, target in BASELINES:
        script(rows[0])
        seconds, found = timed(np.fromiter, map(script, rows[:sample]), float)
        print(f"{script.__name__}: {1000 * seconds / sample:.1f} ms a row")
        ratio, difference = seconds / sample / ours, (objectives[:sample] / found - 1).abs().max()
        met.append(judge("  times slower", ratio, f">= {target}", ratio >= target))
        met.append(
            judge("  largest relative difference", difference, "<= 1e-6", difference <= 1e-6)
        )
    return all(met)


def rows_per_second(label: str, example: Draw) -> None:
    """The batch grows until it takes a few seconds."""
    count, seconds = 4, 0.0
    while seconds < 3:
        count *= 3
        frame = pd.DataFrame(varied(example, seed) for seed in range(count))
        seconds, plan = timed(solve_many, frame)
    optimal = (plan.status == "optimal").sum()
    print(
        f"{label}: {count / seconds:.3g} rows a second ({optimal} of {count} optimal)", flush=True
    )


def main() -> int:
    use_one_core()
    is_met = against_baselines()
    for model in (name for name, kind in MODELS.items() if kind.source or name == "general"):
        rows_per_second(model, example_problem(model))
    rows_per_second("general, constant decay only", PLAIN)
    return int(not is_met)


if __name__ == "__main__":
    raise SystemExit(main())
