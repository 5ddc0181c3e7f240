"""Random well-posed problems over all features: how many end optimal, and can any be beaten?"""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from benchmarks.direct_search import best_gain
from benchmarks.draws import general_problem
from pyomo_models import solve
from pyomo_models.kinds.item.problem import General

BEATEN = 1e-6


def trial(seed: int) -> tuple[str, float, str]:
    problem = General.model_validate(general_problem(seed))
    result = solve(problem)
    if result.status != "optimal":
        return result.status, 0.0, result.message
    return "optimal", best_gain(problem, result, seed), " ".join(result.warnings)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=5000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.problems)
    statuses: Counter[str] = Counter()
    gains = []
    with ProcessPoolExecutor(args.jobs) as pool:
        for seed, (status, gain, text) in zip(
            seeds, pool.map(trial, seeds, chunksize=10), strict=True
        ):
            statuses[status] += 1
            gains.append(gain)
            if status != "optimal" or gain > BEATEN:
                print(f"seed {seed}: {status}, beaten by {gain:.2g}. {text}", flush=True)
    share = statuses["optimal"] / args.problems
    print(f"{dict(statuses)}: {share:.2%} optimal (target 99.9%)")
    print(f"beaten by more than {BEATEN:g}: {sum(gain > BEATEN for gain in gains)} (target 0)")
    print(f"largest gain {max(gains):.2g}; came within 1e-4 of {sum(g > -1e-4 for g in gains)}")
    return int(share < 0.999 or max(gains) > BEATEN)


if __name__ == "__main__":
    raise SystemExit(main())
