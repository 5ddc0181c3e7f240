"""Random well-posed problems over all features: how many end optimal, and can any be beaten?"""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from benchmarks.direct_search import best_gains
from benchmarks.draws import variant_problem
from benchmarks.timing import judge
from pyomo_models.api import solve_all
from pyomo_models.batch.chunks import cut
from pyomo_models.engine.settings import Settings
from pyomo_models.kinds.item.problem import General

BEATEN = 1e-6


def trials(seeds: list[int]) -> list[tuple[int, str, float, str]]:
    """Each seed with its status, the share by which it was beaten, and what the result says."""
    lots = [General.model_validate(variant_problem(seed)) for seed in seeds]
    results = solve_all(lots, Settings())
    won = [k for k, result in enumerate(results) if result.status == "optimal"]
    found = best_gains([lots[k] for k in won], [results[k] for k in won], seeds[0])
    gains = dict(zip(won, found.tolist(), strict=True))
    return [
        (seed, result.status, gains.get(k, -1.0), result.message or " ".join(result.warnings))
        for k, (seed, result) in enumerate(zip(seeds, results, strict=True))
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=20_000)
    parser.add_argument("--first-seed", type=int, default=100_000)
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.problems)
    statuses: Counter[str] = Counter()
    gains = []
    chunks = cut([variant_problem(seed) for seed in seeds], Settings())
    with ProcessPoolExecutor(args.jobs) as pool:
        for block in pool.map(trials, ([seeds[k] for k in chunk] for chunk in chunks)):
            for seed, status, gain, text in block:
                statuses[status] += 1
                gains.append(gain)
                if status != "optimal" or gain > BEATEN:
                    print(f"seed {seed}: {status}, beaten by {gain:.2g}. {text}", flush=True)
            print(f"{len(gains):,} done", flush=True)
    print(f"{dict(statuses)}; the search came within 1e-4 of {sum(g > -1e-4 for g in gains):,}")
    unsolved = 100 * (1 - statuses["optimal"] / args.problems)
    met = [
        judge("not solved, %", unsolved, "<= 0.05", unsolved <= 0.05),
        judge("largest gain of the search", max(gains), f"<= {BEATEN:g}", max(gains) <= BEATEN),
    ]
    return int(not all(met))


if __name__ == "__main__":
    raise SystemExit(main())
