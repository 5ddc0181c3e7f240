"""`--prove` on the papers, on model files and on drawn items, with SCIP and MAiNGO beside it."""

import argparse
import math
import multiprocessing
import os
import statistics
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.direct_search import best_gains
from benchmarks.draws import Draw, chain_problem, variant_problem
from benchmarks.own_models import MODELS, PAPERS
from benchmarks.timing import judge, python, timed, use_one_core
from pyomo_models import General, load_model, solve
from pyomo_models.bundled import example_problem, model_data

SECONDS, GAP = 30.0, 1e-4
#: No proof of this closes, so its boxes pile up for as long as it runs.
ENDLESS = (
    'minimise = "1 + 1000*(x1*x2*x3*x4*x5*x6 - exp(log(x1*x2*x3) + log(x4*x5*x6)))"\n[decisions]\n'
    + "".join(f"x{k} = {{ min = 1, max = 9 }}\n" for k in range(1, 7))
)


def ours(problem: Draw) -> bool:
    return solve(problem, prove=True, time_limit=SECONDS).proof == "global"


def scip(problem: Draw) -> bool:
    return solve(problem, "scip", time_limit=SECONDS).proof == "global"


def maingo(problem: Draw) -> bool:
    from benchmarks.maingo import closes

    return closes(problem, SECONDS, GAP)


def seconds_to_close(method: Callable[[Draw], bool], problem: Draw) -> float:
    """Run a method in a process of its own, so that one which hangs or crashes only loses."""

    def run() -> None:
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        sys.exit(0 if method(problem) else 1)

    process = multiprocessing.get_context("fork").Process(target=run)
    process.start()
    seconds, _ = timed(process.join, SECONDS)
    process.kill()
    return seconds if process.exitcode == 0 else math.inf


def compared(title: str, problems: dict[str, Draw], rivals_on: int) -> dict[str, float]:
    """Return our seconds for each problem. The rivals take only the first few."""
    times: dict[Callable[[Draw], bool], list[float]] = {ours: [], scip: [], maingo: []}
    for k, (name, problem) in enumerate(problems.items()):
        for method in times if k < rivals_on else [ours]:
            times[method].append(seconds_to_close(method, problem))
        if k < rivals_on:
            print(f"  {name}: " + ", ".join(f"{m.__name__} {t[k]:.1f}" for m, t in times.items()))
    for method, own in (pair for pair in times.items() if pair[1]):
        closed = [seconds for seconds in own if seconds < math.inf]
        figures = (
            f"; median {statistics.median(closed):.2f} s, most {max(closed):.1f} s"
            if closed
            else ""
        )
        print(
            f"{title}, {method.__name__}: closes {len(closed)} of {len(own)}{figures}", flush=True
        )
    return dict(zip(problems, times[ours], strict=True))


def paper_examples() -> Iterator[tuple[str, Draw]]:
    for paper in PAPERS:
        for key in model_data(paper)["examples"]:
            problem = example_problem(paper, key) | {"form": "corrected"}
            if problem.get("coordination") != "independent":
                yield str(problem["name"]), problem


def most_beaten(problems: list[Draw]) -> float:
    """Return the largest share by which a direct search passes a proven bound."""
    results = [solve(problem, prove=True, time_limit=SECONDS) for problem in problems]
    proven = [k for k, result in enumerate(results) if result.proof == "global"]
    lots = [General.model_validate(problems[k]) for k in proven]
    gains = best_gains(lots, [results[k] for k in proven])
    return max(gain - (results[k].gap or 0.0) for k, gain in zip(proven, gains, strict=True))


def endless_megabytes(seconds: float) -> float:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "endless.toml")
        path.write_text(ENDLESS)
        words = "-m", "runners.solve", "--model", path, "--prove", "--time-limit", seconds
        return python(*words).megabytes


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=Path, default=MODELS, help="a folder of model files")
    parser.add_argument("--problems", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=700_000)
    parser.add_argument("--rivals", type=int, default=12, help="on so many of each set")
    args = parser.parse_args()
    use_one_core()
    # The processes are forked, so they inherit the libraries that this loads.
    ours(example_problem("pricing"))

    papers = compared("papers", dict(paper_examples()), args.rivals)
    chain = papers.pop("vendor-buyers, integrated")
    paths = sorted(args.models.glob("*.toml"))
    files = compared("model files", {p.stem: {"model": load_model(p)} for p in paths}, args.rivals)
    seeds = range(args.first_seed, args.first_seed + args.problems)
    drawn = {f"seed {seed}": variant_problem(seed) for seed in seeds}
    items = compared("drawn items", drawn, args.rivals)
    for buyers in (2, 3, 4):
        compared(f"chains of {buyers}", {str(s): chain_problem(s, buyers) for s in range(4)}, 0)

    share_of_files = statistics.mean(seconds < math.inf for seconds in files.values())
    share_of_items = statistics.mean(seconds < math.inf for seconds in items.values())
    beaten, megabytes = most_beaten(list(drawn.values())), endless_megabytes(120)
    slowest = max(papers.values())
    met = [
        judge("the slowest item of a paper, s", slowest, "<= 5", slowest <= 5),
        judge("vendor-buyers, s", chain, "<= 30", chain <= 30),
        judge("model files closed", share_of_files, ">= 0.75", share_of_files >= 0.75),
        judge("drawn items closed", share_of_items, ">= 0.9", share_of_items >= 0.9),
        judge("a direct search passes a bound by", beaten, "<= 0", beaten <= 0),
        judge("MB for a proof that never closes", megabytes, "<= 1000", megabytes <= 1000),
    ]
    return int(not all(met))


if __name__ == "__main__":
    raise SystemExit(main())
