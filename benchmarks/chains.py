"""The fast search for delivery counts: against enumeration, as buyers grow, and against Bonmin."""

import argparse
import math
import statistics
from concurrent.futures import ProcessPoolExecutor

from benchmarks.draws import Draw, chain_problem
from benchmarks.timing import judge, timed
from pyomo_models import Result, solve
from pyomo_models.kinds.chain.branching import PROVEN_GAP

#: Buyers, and the most deliveries that keep their enumeration short.
SMALL_CHAINS = ((2, 8), (3, 5), (4, 4))


def both_ways(seed: int) -> tuple[Result, Result]:
    chain = chain_problem(seed, *SMALL_CHAINS[seed % len(SMALL_CHAINS)])
    return solve(chain), solve(chain, search="exhaustive")


def agree(fast: Result, exhaustive: Result) -> bool:
    return (
        fast.status == exhaustive.status == "optimal"
        and fast.policy.deliveries == exhaustive.policy.deliveries
        and math.isclose(fast.objective or 0, exhaustive.objective or 0, rel_tol=1e-9)
    )


def best_neighbour(chain: Draw, result: Result) -> float:
    """The least cost with one delivery more or fewer for one buyer, each solved afresh."""
    counts, costs = result.policy.deliveries, []
    for moved in range(len(counts)):
        for step in (-1, 1) if counts[moved] > 1 else (1,):
            buyers = [
                buyer | {"deliveries": count + step * (k == moved)}
                for k, (buyer, count) in enumerate(zip(chain["buyers"], counts, strict=True))
            ]
            costs.append(solve(chain | {"buyers": buyers}, search="exhaustive").objective or 0.0)
    return min(costs)


def compare_with_enumeration(chains: int) -> bool:
    with ProcessPoolExecutor(2) as pool:
        pairs = list(pool.map(both_ways, range(chains)))
    for fast, exhaustive in pairs:
        if not agree(fast, exhaustive):
            print(f"{fast.name}: fast {fast.objective}, exhaustive {exhaustive.objective}")
    agreed = sum(agree(*pair) for pair in pairs)
    proven = sum(bool(fast.deliveries_proven) for fast, _ in pairs)
    print(f"fast equals exhaustive on {agreed} of {chains} chains; {proven} are proven")
    return agreed == chains


def scale_up(seeds: int, bonmin_seconds: float) -> bool:
    print("buyers seed seconds objective proven neighbour_beats bonmin_seconds bonmin_objective")
    means, sound = {}, True
    for buyers in (5, 50):
        times = []
        for seed in range(1, seeds + 1):
            chain = chain_problem(seed, buyers)
            seconds, fast = timed(solve, chain)
            beaten = best_neighbour(chain, fast) < (fast.objective or 0.0) * (1 - PROVEN_GAP)
            slow, whole = timed(solve, chain, "bonmin", search="whole", time_limit=bonmin_seconds)
            print(
                f"{buyers} {seed} {seconds:.2f} {fast.objective:.4f} {fast.deliveries_proven} "
                f"{beaten} {slow:.2f} {whole.objective or whole.message}",
                flush=True,
            )
            times.append(seconds)
            sound &= not beaten
        means[buyers] = statistics.mean(times)
    ratio = means[50] / means[5]
    return judge("time of 50 buyers ÷ time of 5", ratio, "<= 50", ratio <= 50) and sound


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chains", type=int, default=100)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--bonmin-seconds", type=float, default=120)
    args = parser.parse_args()
    agreed = compare_with_enumeration(args.chains)
    return int(not (scale_up(args.seeds, args.bonmin_seconds) and agreed))


if __name__ == "__main__":
    raise SystemExit(main())
