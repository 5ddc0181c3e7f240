"""Draws model files in the style of the literature, and tries to beat each optimum.

The rivals are policies drawn over the decisions' whole ranges and near the optimum. Each is solved
with its decisions fixed, so the checker has confirmed its objective.
"""

import argparse
from collections import Counter
from random import Random
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.timing import judge, timed
from pyomo_models import load_model, solve, solve_many

DEMANDS = ["a", "a + b*t", "a*exp(g*t)", "a*(1 + min(t, mu))", "a + 0.3*max(I, 0)", "a*(t + 0.1)^g"]
DEMANDS += ["a*(1 if t < mu else 1.5 if t < 2*mu else 0.8)", "a*(t/T)^(g - 1)*g"]
#: These hold only while there is stock.
DISPLAYS = ["D", "D", "D", "D*I^0.2/3", "D + 5*sqrt(I)", "D + 0.4*min(I, W)"]
DECAYS = ["0", "theta", "theta*t", "theta*k*t^(k - 1)", "0 if t < mu else theta", "1/(4 - t)"]
DECAYS += ["theta*k*(t - mu)^(k - 1) if t > mu else 0"]
HOLDINGS = ["h*I", "(h + t)*I", "h*I^1.2/3", "h*I*exp(-0.2*t)", "(h if t < M else 1.5*h)*I"]
HOLDINGS += ["h*I*(1 if T <= M else 1.2)", "h*I + h*max(I - W, 0)"]
WAITS = ["1", "0.8", "1/(1 + 2*(T - t))", "exp(-(T - t))"]
PRICES = ["c", "c", "c if Q < W else 0.97*c", "c if Q < W else 0.98*c if Q < 2*W else 0.95*c"]
CREDITS = ["0", "0.15*c*integral(I, M, t1) - 0.1*p*integral(sales*(M - t), 0, min(M, t1))"]
RIVALS = 60


def drawn_model(seed: int) -> dict[str, Any]:
    rng = Random(seed)
    spans = {"a": (200, 3000), "b": (-50, 300), "g": (0.3, 0.9), "mu": (0.03, 0.3), "k": (0.5, 2.5)}
    spans |= {"theta": (0.02, 0.6), "h": (1, 6), "M": (0.05, 0.4), "W": (80, 500), "K": (50, 600)}
    parameters: dict[str, Any] = {name: rng.uniform(*span) for name, span in spans.items()}
    parameters |= {"c": 10, "p": 20, "s": rng.uniform(2, 12)}
    decisions: dict[str, Any] = {"t1": {"min": 0.01, "max": 1.5}, "t2": {"min": 0, "max": 1}}
    demand = rng.choice(DEMANDS)
    if rng.random() < 0.4:
        del parameters["p"]
        decisions["p"], demand = {"min": 11, "max": 39}, f"({demand})*(2 - p/20)"
    if rng.random() < 0.15:
        parameters["h"] = {"fuzzy": [parameters["h"] * share for share in (0.7, 1, 1.6)]}
    formulas = {"T": "t1 + t2", "D": demand, "Q": "I(0) - I(T)", "sales": rng.choice(DISPLAYS)}
    formulas |= {"decay": rng.choice(DECAYS), "waits": rng.choice(WAITS)}
    formulas |= {"price": rng.choice(PRICES), "credit": rng.choice(CREDITS)}
    stocked = f"integral(p*sales - ({rng.choice(HOLDINGS)}), 0, t1)"
    short = "integral(p*D*waits + s*I - 3*D*(1 - waits), t1, T)"
    phases = [{"until": "t1", "rate": "-sales - decay*I"}, {"until": "T", "rate": "-D*waits"}]
    return {
        "maximise": f"({stocked} + {short} - K - price*Q - credit)/T",
        "defuzzify": "graded-mean",
        "parameters": parameters,
        "decisions": decisions,
        "formulas": formulas,
        "stocks": {"I": phases},
        "constraints": {"runs_out": "I(t1) == 0"},
    }


def outcome(seed: int) -> str:
    tables = drawn_model(seed)
    model = load_model(tables)
    seconds, best = timed(solve, {"model": model})
    verdict: str = best.status
    if best.objective is not None:
        rng, rivals = np.random.default_rng(seed), {}
        for name, span in tables["decisions"].items():
            near = best.policy[name] * rng.uniform(0.9, 1.1, RIVALS // 3)
            anywhere = span["min"] + (span["max"] - span["min"]) * rng.random(RIVALS) ** 2
            rivals[name] = np.clip([*near, *anywhere], span["min"], span["max"])
        found = solve_many(pd.DataFrame(rivals), model=model).objective.max()
        verdict = "beaten" if found > best.objective + 1e-6 * abs(best.objective) else verdict
    print(seed, verdict, f"{seconds:.1f} s", len(best.regions), "regions", best.message, flush=True)
    return verdict


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=0)
    args = parser.parse_args()
    counts = Counter(map(outcome, range(args.first_seed, args.first_seed + args.count)))
    print(dict(counts))
    return int(not judge("beaten", counts["beaten"], "0", not counts["beaten"]))


if __name__ == "__main__":
    raise SystemExit(main())
