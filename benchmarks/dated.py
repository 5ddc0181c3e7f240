"""Schedules against HiGHS alone and against stockpyl, and both dated kinds as they grow."""

import argparse
from random import Random
from statistics import median

from benchmarks.draws import Draw, daily_schedule
from benchmarks.timing import judge, timed, use_one_core
from pyomo_models import Result, build, solve
from pyomo_models.solvers.backends.highs import Highs
from pyomo_models.solvers.backends.interface import Effort
from pyomo_models.solvers.milp import solve_milp
from pyomo_models.solvers.time_limit import Clock

SECONDS = 20


def typical(problem: Draw) -> tuple[float, Result]:
    runs = [timed(solve, problem) for _ in range(3)]
    assert runs[0][1].objective is not None, runs[0][1].message
    return median(seconds for seconds, _ in runs), runs[0][1]


def against_highs(seeds: int) -> list[bool]:
    """HiGHS gets the whole model, and no start."""
    excesses, ratios = [], []
    for seed, is_stocked in ((seed, own) for own in (False, True) for seed in range(seeds)):
        problem = daily_schedule(seed, 91, is_stocked=is_stocked)
        ours, result = typical(problem)
        model, clock = build(problem), Clock(SECONDS)
        clock.start()
        theirs, outcome = timed(solve_milp, model, Highs(clock=clock), Effort(1e-4))
        excesses.append(result.objective / model.objective() - 1)
        ratios.append(theirs / ours)
        print(
            f"{problem['name']}{', stocked' * is_stocked}: {ours:.3f} s, gap {result.gap:.2%}, "
            f"{excesses[-1]:+.3%} on HiGHS's after {theirs:.1f} s ({outcome.termination})",
            flush=True,
        )
    return [
        judge("largest excess", max(excesses), "<= 0.001", max(excesses) <= 1e-3),
        judge("fewest times as fast", min(ratios), ">= 100", min(ratios) >= 100),
    ]


def plain(periods: int) -> Draw:
    rng = Random(1)
    forecast = [rng.randint(20, 200) for _ in range(periods)]
    return {"model": "schedule", "forecast": forecast, "order_cost": 500, "holding_cost": 1}


def against_stockpyl() -> list[bool]:
    from stockpyl.wagner_whitin import wagner_whitin

    problem = plain(365)
    ours, result = typical(problem)
    theirs, (_, cost, *_) = timed(wagner_whitin, 365, 1, 500, problem["forecast"])
    print(
        f"365 plain periods: {ours:.3f} s for {result.objective}, against {theirs:.2f} s for {cost}"
    )
    is_met = theirs / ours >= 20 and abs(result.objective / cost - 1) < 1e-9
    return [judge("times as fast as stockpyl", theirs / ours, ">= 20", is_met)]


def growth() -> list[bool]:
    def season(weeks: int) -> Draw:
        curve = {"demand": 200, "demand_linear": 3000 / weeks, "demand_quadratic": -3000 / weeks**2}
        costs = {"order_cost": 140, "unit_cost": 5.5, "holding_cost": 0.08, "decay_rate": 0.12}
        return {"model": "horizon", "horizon": weeks, **curve, **costs}

    pairs = {
        "plain schedule, 365 and 3,650 periods": (plain(365), plain(3650)),
        "packs, 91 and 910 periods": (daily_schedule(0, 91), daily_schedule(0, 910)),
        "season, 16 and 160 weeks": (season(16), season(160)),
    }
    met = []
    for label, pair in pairs.items():
        (few, small), (many, large) = map(typical, pair)
        orders = f"{small.policy.deliveries} and {large.policy.deliveries} orders"
        label += f", {orders}: {many:.2f} s ÷ {few:.3f} s"
        met.append(judge(label, many / few, "<= 20", many / few <= 20))
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    seeds = parser.parse_args().seeds
    use_one_core()
    return int(not all([*against_stockpyl(), *growth(), *against_highs(seeds)]))


if __name__ == "__main__":
    raise SystemExit(main())
