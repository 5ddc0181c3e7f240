"""How far a method by simulation falls short of the exact one, on problems that both can solve."""

import argparse
import json
from pathlib import Path
from statistics import fmean, median, quantiles

import pyomo_models as pm
from benchmarks.timing import judge
from benchmarks.uncertain_draws import draw

REGRETS = Path(__file__).parents[1] / "tests" / "regrets.json"


def todays_orders(path: Path, method: str) -> list[bool]:
    """Each state lists the extra cost of each order, as a share of the cost between two orders."""
    means = []
    for case in json.loads(path.read_text(encoding="utf-8")):
        problem, regrets = case["problem"] | {"method": method}, []
        for state in case["states"]:
            stock = {name: value for name, value in state.items() if name != "regret"}
            regrets.append(100 * state["regret"][int(pm.solve(problem | stock).policy.order_now)])
        means.append(fmean(regrets))
    mean, most = fmean(means), 0.5 if method == "quick" else 0.1
    return [
        judge("today's order, mean regret in %", mean, f"< {most}", mean < most),
        judge("the worst case's mean", max(means), "<= 3", max(means) <= 3),
    ]


def whole_policies(seeds: range, method: str) -> list[bool]:
    excesses, failures = [], 0
    for problem in map(draw, seeds):
        best, simulated = pm.solve(problem), pm.solve(problem | {"method": method})
        failures += [best.status, simulated.status].count("failed")
        if best.objective is None or simulated.objective is None:
            continue
        # No excess can be given as a share of an optimum of 0, or of its rounding error.
        if best.status == "optimal" and abs(best.objective) > 1e-9:
            # A profit is compared by its cost, which is what it falls short of the whole margin.
            demand = problem.get("demand") or sum(problem["forecast"])
            margin = (problem["price"] - problem["unit_cost"]) * demand if best.margin else 0.0
            cost = margin - best.objective if best.margin else best.objective
            worse_by = (simulated.objective - best.objective) * (-1 if best.margin else 1)
            excesses.append(100 * worse_by / abs(cost))
    print(
        f"{len(excesses)} proven draws; the simulated policy costs more by a median of "
        f"{median(excesses):.2f}%, a mean of {fmean(excesses):.2f}%, and "
        f"{quantiles(excesses, n=20)[-1]:.1f}% at the 95th percentile"
    )
    return [judge("answers that the checker rejects", failures, "0", not failures)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--draws", type=int, default=500)
    parser.add_argument("--method", choices=["simulation", "quick"], default="simulation")
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.draws)
    met = [*todays_orders(REGRETS, args.method), *whole_policies(seeds, args.method)]
    return int(not all(met))


if __name__ == "__main__":
    raise SystemExit(main())
