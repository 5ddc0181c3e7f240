"""Model files: their optima and times on one core, a batch, and a Pyomo.DAE script beside them."""

import argparse
import json
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.dae_scripts import preservation_script, step_holding_script
from benchmarks.timing import judge, python, solve_file, timed, use_one_core
from pyomo_models import load_model, solve
from pyomo_models.bundled import DATA, example_problem

MODELS = Path(__file__).with_name("models")
ROWS = 1000
PAPERS = ("trade-credit", "pricing", "lead-time", "cubic-demand", "vendor-buyers")


class Example(NamedTuple):
    path: Path
    changes: dict[str, str]
    optimum: float


def examples(folder: Path) -> Iterator[Example]:
    """A key of `optima.json` is a file's stem, and then any NAME=VALUE."""
    for key, known in json.loads((folder / "optima.json").read_text(encoding="utf-8")).items():
        stem, *words = key.split()
        changes = dict(word.split("=") for word in words)
        yield Example(folder / f"{stem}.toml", changes, known["objective"])


def papers() -> Iterator[Example]:
    for paper in PAPERS:
        built_in = solve(example_problem(paper)).objective
        assert built_in is not None
        yield Example(DATA / "models" / f"{paper}.toml", {}, built_in)


def one_by_one(listed: list[Example], scratch: Path) -> bool:
    """Each time is that of the whole command, less that of `--version`: medians of three."""
    start_up = statistics.median(
        python("-m", "runners.solve", "--version").seconds for _ in range(3)
    )
    print(f"start-up: {start_up:.2f} s")
    met, output = [], scratch / "result.json"
    for path, changes, optimum in listed:
        settings = [f"--set={name}={value}" for name, value in changes.items()]
        words = ("-m", "runners.solve", "--model", path, *settings, "--output", output)
        seconds = statistics.median(python(*words).seconds for _ in range(3)) - start_up
        error = abs(json.loads(output.read_text(encoding="utf-8"))[0]["objective"] / optimum - 1)
        allowed = 30 if path.stem == "vendor-buyers" else 3
        label = " ".join([path.stem, *settings])
        met.append(judge(f"{label}, seconds", seconds, f"<= {allowed}", seconds <= allowed))
        met.append(judge("  relative error", error, "<= 1e-6", error <= 1e-6))
    return all(met)


def batch(path: Path, scratch: Path) -> bool:
    """Every parameter moves by up to a fifth."""
    parameters = load_model(path).parameters
    factors = np.random.default_rng(0).uniform(0.8, 1.2, (ROWS, len(parameters)))
    rows, plan = scratch / "rows.csv", scratch / "plan.csv"
    (pd.DataFrame(factors, columns=list(parameters)) * parameters).to_csv(rows, index=False)
    run = solve_file(rows, plan, "--model", path)
    optimal, each = (pd.read_csv(plan).status == "optimal").sum(), 1000 * run.seconds / ROWS
    return all(
        [
            judge(f"{ROWS} rows of {path.stem}, optimal", optimal, f"{ROWS}", optimal == ROWS),
            judge("  ms a row", each, "<= 20", each <= 20),
            judge("  MB", run.megabytes, "< 500", run.megabytes < 500),
        ]
    )


def beside_dae() -> None:
    """Both are timed in this process, after a first solve has loaded the libraries."""
    optima = {one.path.stem: one.optimum for one in examples(MODELS)}
    solve({"model": load_model(MODELS / "present-value.toml")})
    scripts = {"preservation": preservation_script, "step-holding": step_holding_script}
    for name, script in scripts.items():
        seconds, result = timed(solve, {"model": load_model(MODELS / f"{name}.toml")})
        assert result.objective is not None
        print(f"{name}: {seconds:.2f} s, error {abs(result.objective / optima[name] - 1):.1e}")
        script(5)
        for elements in (5, 20, 80):
            theirs, objective = timed(script, elements)
            print(
                f"  Pyomo.DAE with {elements} elements: {theirs:.2f} s, {theirs / seconds:.2f} "
                f"times ours, error {abs(objective / optima[name] - 1):.1e}"
            )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=Path, help="another folder, with its optima.json")
    folder = parser.parse_args().models
    use_one_core()
    listed = list(examples(folder)) if folder else [*examples(MODELS), *papers()]
    with tempfile.TemporaryDirectory() as scratch:
        is_met = one_by_one(listed, Path(scratch))
        is_met &= batch((folder or MODELS) / "preservation.toml", Path(scratch))
    beside_dae()
    return int(not is_met)


if __name__ == "__main__":
    raise SystemExit(main())
